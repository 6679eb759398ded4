package main

import (
	"errors"
	"os/exec"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/rankseek/rankseek/internal/testenv"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"rankseek": main})
}

// scriptCommands are the commands that transcripts may use beside testscript's own. A test file adds to them from init.
var scriptCommands = map[string]func(ts *testscript.TestScript, neg bool, args []string){
	"status": scriptStatus,
	"python": scriptPython,
}

// testKey finds a transcript's own test among its values.
type testKey struct{}

// TestScript runs the transcripts in testdata/script.
func TestScript(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:  "testdata/script",
		Cmds: scriptCommands,
		Setup: func(env *testscript.Env) error {
			env.Values[testKey{}] = env.T()
			return nil
		},
	})
}

// scriptStatus is `status N PROGRAM ARGS`: it runs the program and wants exactly that exit status.
func scriptStatus(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) < 2 {
		ts.Fatalf("usage: status N PROGRAM ARGS")
	}
	want, err := strconv.Atoi(args[0])
	ts.Check(err)
	got := 0
	var exit *exec.ExitError
	if err := ts.Exec(args[1], args[2:]...); errors.As(err, &exit) {
		got = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if got != want {
		ts.Fatalf("exit status %d, want %d", got, want)
	}
}

// scriptPython is `python ARGS`: it runs the pinned interpreter.
func scriptPython(ts *testscript.TestScript, neg bool, args []string) {
	if neg {
		ts.Fatalf("usage: python ARGS")
	}
	ts.Check(ts.Exec(testenv.Python(ts.Value(testKey{}).(testing.TB)), args...))
}
