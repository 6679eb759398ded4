package main

import (
	"encoding/json"
	"io"
	"os"
	"os/signal"
	"runtime"
	"strconv"
	"sync"
	"syscall"
	"time"
)

// A program that runs rankseek as its child, as the Python package does, puts its own process id in RANKSEEK_PARENT.
// The command is then interrupted when that program dies, and reports progress in lines that a program can read.

// parentInterval is how often the parent is looked for, and told of progress.
const parentInterval = 100 * time.Millisecond

// parentID returns the process that asked to be treated as the parent, or 0.
func parentID() int {
	id, _ := strconv.Atoi(os.Getenv("RANKSEEK_PARENT")) // anything else names no process
	return id
}

// watchParent calls interrupt once the parent has died. A pipe alone would not tell: a process that the parent forked
// may still hold its other end.
func watchParent(interrupt func()) {
	id := parentID()
	if id == 0 {
		return
	}
	signal.Ignore(syscall.SIGPIPE) // a note to a dead parent must not cut the cleaning up short
	go func() {
		defer interrupt()
		if runtime.GOOS == "windows" { // where an orphan keeps its parent's id, but any process can be waited for
			if parent, err := os.FindProcess(id); err == nil {
				_, _ = parent.Wait()
			}
			return
		}
		// RANKSEEK_BINARY may be a wrapper, which then stands between the two.
		for first := os.Getppid(); os.Getppid() == first && (first == id || isAlive(id)); {
			time.Sleep(parentInterval)
		}
	}()
}

func isAlive(id int) bool {
	process, err := os.FindProcess(id)
	if err != nil {
		return false
	}
	defer process.Release() //nolint:errcheck // it only closes a handle
	return process.Signal(syscall.Signal(0)) == nil
}

// progressForParent is [newProgress] as JSON lines.
func progressForParent(stderr io.Writer) func(stage string, done, total int64) {
	type step struct {
		Stage string `json:"stage"`
		Done  int64  `json:"done"`
		Total int64  `json:"total"`
	}
	var (
		mu   sync.Mutex
		last step
		told time.Time
	)
	return func(stage string, done, total int64) {
		mu.Lock()
		defer mu.Unlock()
		if stage != last.Stage || time.Since(told) >= parentInterval {
			last, told = step{stage, done, total}, time.Now()
			_ = json.NewEncoder(stderr).Encode(last) // progress that cannot be told is no reason to stop
		}
	}
}
