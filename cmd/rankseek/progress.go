package main

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"
)

// progress is the one bar on the terminal's last line.
var progress struct {
	sync.Mutex
	bar   *progressbar.ProgressBar
	stage string
	total int64
}

// newProgress returns a function, safe for concurrent use, that shows how far a stage of long work has come.
// It draws only when standard error is a terminal. A total of 0 or less is unknown.
func newProgress(cmd *cobra.Command) func(stage string, done, total int64) {
	stderr := cmd.ErrOrStderr()
	if parentID() != 0 {
		return progressForParent(stderr)
	}
	if !isTerminal(stderr) {
		return func(string, int64, int64) {}
	}
	return func(stage string, done, total int64) {
		progress.Lock()
		defer progress.Unlock()
		if total <= 0 {
			total = -1
		}
		if progress.bar == nil || stage != progress.stage || total != progress.total {
			eraseBar()
			progress.stage, progress.total = stage, total
			progress.bar = progressbar.NewOptions64(total,
				progressbar.OptionSetWriter(stderr),
				progressbar.OptionSetDescription(stage),
				progressbar.OptionSetWidth(24),
				progressbar.OptionShowCount(),
				progressbar.OptionThrottle(100*time.Millisecond),
				progressbar.OptionSetSpinnerChangeInterval(0),
				progressbar.OptionClearOnFinish())
		}
		_ = progress.bar.Set64(done) // a bar that cannot be drawn is no reason to stop the work
	}
}

// endProgress erases the bar, if there is one. Call it before printing anything else.
func endProgress() {
	progress.Lock()
	defer progress.Unlock()
	eraseBar()
}

func eraseBar() {
	if progress.bar != nil {
		_ = progress.bar.Clear()
		progress.bar = nil
	}
}

// notef prints one line for the user on standard error.
func notef(cmd *cobra.Command, format string, args ...any) {
	endProgress()
	fmt.Fprintf(cmd.ErrOrStderr(), format+"\n", args...)
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}
