// Serveload measures `rankseek serve` from outside, over loopback.
//
//	serveload [flags] speed DATA.hdf5   one HTTP query against the library, and many clients against one
//	serveload [flags] soak DATA.hdf5    a steady mix of queries and writes, watching for errors and growth in memory
package main

import (
	"bufio"
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/rankseek/rankseek/loader"
)

var (
	binary   = flag.String("binary", "rankseek", "the program to measure")
	built    = flag.String("index", "", "an index of DATA to use instead of building one; soak changes it")
	period   = flag.Duration("period", 400*time.Millisecond, "speed: the length of one measurement of throughput")
	duration = flag.Duration("duration", 10*time.Minute, "soak: how long to run")
	rate     = flag.Float64("rate", 20, "soak: requests a second")
)

func main() {
	flag.Parse()
	mode := map[string]func(context.Context, *subject) error{"speed": speed, "soak": soak}[flag.Arg(0)]
	if mode == nil || flag.NArg() != 2 || *rate <= 0 {
		fmt.Fprintln(os.Stderr, "usage: serveload [flags] speed|soak DATA.hdf5")
		flag.PrintDefaults()
		os.Exit(2)
	}
	if err := run(mode, flag.Arg(1)); err != nil {
		fmt.Fprintln(os.Stderr, "serveload:", err)
		os.Exit(1)
	}
}

// A subject is a running server with one index, and queries to ask it.
type subject struct {
	client
	dir     string
	queries [][]float32
}

func run(mode func(context.Context, *subject) error, data string) (err error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	flat, info, err := loader.ReadMatrix(data, loader.Options{Queries: true}, 1000)
	if err != nil {
		return err
	}
	s := &subject{dir: *built, queries: slices.Collect(slices.Chunk(flat, info.Dim))}
	if s.dir == "" {
		scratch, err := os.MkdirTemp("", "serveload")
		if err != nil {
			return err
		}
		defer os.RemoveAll(scratch)
		s.dir = filepath.Join(scratch, "index")
		if out, err := exec.CommandContext(ctx, *binary, "build", data, "-o", s.dir).CombinedOutput(); err != nil {
			return fmt.Errorf("building the index: %w: %s", err, out)
		}
	}

	server := exec.Command(*binary, "serve", s.dir, "--listen", "127.0.0.1:0", "--log-level", "warn")
	server.Env, server.Stderr = append(os.Environ(), "RANKSEEK_TOKEN="), os.Stderr
	stdout, err := server.StdoutPipe()
	if err != nil {
		return err
	}
	if err := server.Start(); err != nil {
		return err
	}
	defer func() {
		if server.Process.Signal(syscall.SIGTERM) != nil {
			_ = server.Process.Kill() // Windows has no signals; otherwise it has ended already
		}
		err = errors.Join(err, server.Wait())
	}()
	url, err := bufio.NewReader(stdout).ReadString('\n')
	if err != nil {
		return errors.New("the server did not start")
	}
	s.client = newClient(strings.TrimSpace(url), filepath.Base(s.dir))
	defer s.http.CloseIdleConnections()
	return mode(ctx, s)
}
