package main

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/rankseek/rankseek/ann"
)

// A child is `rankseek serve --child`, as its parent sees it.
type child struct {
	sidecar
	stdin               io.Closer
	Socket, Error, Code string
}

func startChild(t *testing.T, dir string, environment ...string) *child {
	t.Helper()
	c := &child{sidecar: sidecar{t: t, process: exec.Command("rankseek", "serve", dir, "--child"), url: "http://localhost", name: "index"}}
	c.process.Env, c.process.Stderr = append(os.Environ(), environment...), t.Output()
	stdout, outErr := c.process.StdoutPipe()
	stdin, inErr := c.process.StdinPipe()
	if err := errors.Join(outErr, inErr, c.process.Start()); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = c.end(os.Kill) })
	if err := json.NewDecoder(stdout).Decode(c); err != nil {
		t.Fatal(err)
	}
	c.stdin, c.client = stdin, &http.Client{Transport: &http.Transport{
		DialContext: func(context.Context, string, string) (net.Conn, error) { return net.Dial("unix", c.Socket) },
	}}
	return c
}

func TestChild(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs a Unix socket")
	}
	dir := filepath.Join(t.TempDir(), "any name?")
	if c := startChild(t, dir); c.Code != "not_found" || !strings.Contains(c.Error, "any name?") || c.process.Wait() == nil {
		t.Errorf("without an index: %+v", c)
	}
	if err := ann.Build(t.Context(), dir, [][]float32{{1}, {2}}, ann.Options{Metric: ann.L2}); err != nil {
		t.Fatal(err)
	}
	deep := filepath.Join(t.TempDir(), strings.Repeat("d", 120)) // too long for a socket
	if err := os.Mkdir(deep, 0o700); err != nil {
		t.Fatal(err)
	}
	first, second := startChild(t, dir), startChild(t, dir, "TMPDIR="+deep)
	if info, err := os.Stat(filepath.Dir(first.Socket)); err != nil || info.Mode().Perm() != 0o700 {
		t.Errorf("the socket's directory is open to others: %v, %v", info, err)
	}

	// The first to write is the writer, and the other sees its rows at once.
	if err := first.process.Process.Signal(os.Interrupt); err != nil { // which is for the parent
		t.Fatal(err)
	}
	first.expect("upsert", `{"rows":[{"id":5,"vector":[3]}]}`, `"total":3`)
	second.expect("count", `{"like":5}`, `"count":3`)
	_, state, _ := strings.Cut(first.post("", "snapshot", ""), `"state":`)
	second.expect("snapshot", "", `"state":`+state[:34])
	second.expect("delete", `{"ids":[5]}`, `"code":"locked"`)
	second.expect("backup", `{"name":"`+dir+`.copy"}`, `"total":3`)

	if err := errors.Join(first.stdin.Close(), first.process.Wait()); err != nil {
		t.Errorf("once its input ended: %v", err)
	}
	if _, err := os.Stat(filepath.Dir(first.Socket)); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("the socket's directory remains: %v", err)
	}
	second.expect("delete", `{"ids":[5]}`, `"deleted":1`)

	if err := errors.Join(second.stdin.Close(), second.process.Wait()); err != nil {
		t.Error(err)
	}
}
