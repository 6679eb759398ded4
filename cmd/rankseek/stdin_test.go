//go:build unix

package main

import (
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
)

func TestSignalEndsABuildThatWaitsForInput(t *testing.T) {
	var stderr strings.Builder
	build := exec.CommandContext(t.Context(), "rankseek", "build", "-", "-o", "index", "--metric", "l2")
	build.Dir, build.Stderr = t.TempDir(), &stderr
	input, err := build.StdinPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := build.Start(); err != nil {
		t.Fatal(err)
	}
	// This is more than the pipe holds, so the build is reading by the time that it is written. The pipe stays open.
	if _, err := input.Write([]byte(strings.Repeat("1.5,2.5,3.5\n", 300_000))); err != nil {
		t.Fatal(err)
	}
	if err := build.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	if err := build.Wait(); build.ProcessState.ExitCode() != 1 || !strings.HasSuffix(stderr.String(), "rankseek: interrupted\n") {
		t.Errorf("got %v and %q, want status 1 and a message", err, stderr.String())
	}
	if left, err := os.ReadDir(build.Dir); err != nil || len(left) > 0 {
		t.Errorf("the build left %v (%v)", left, err)
	}
}
