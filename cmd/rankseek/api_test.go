package main

import (
	"flag"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/rankseek/rankseek/cmd/internal/apicheck"
	"github.com/rankseek/rankseek/cmd/internal/server"
	"github.com/rankseek/rankseek/internal/testenv"
)

var updateAPI = flag.Bool("update-api", false, "rewrite the API baseline")

// TestAPI fails on a breaking change to the Go API, the flags or the HTTP API. Additions pass.
func TestAPI(t *testing.T) {
	const path = "testdata/api.txt"
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	library, err := apicheck.Module(testenv.Root(t))
	check(err)
	description, err := server.OpenAPI()
	check(err)
	endpoints, err := apicheck.OpenAPI(description)
	check(err)
	current := slices.Concat(apicheck.Commands(newRootCommand()), library, endpoints)
	if *updateAPI {
		check(os.WriteFile(path, []byte(strings.Join(current, "\n")+"\n"), 0o644))
	}

	baseline, err := os.ReadFile(path)
	check(err)
	if breaks := apicheck.Breaks(strings.Split(strings.TrimSpace(string(baseline)), "\n"), current); len(breaks) > 0 {
		t.Errorf("these changes break callers; if they are meant, run `make api`:\n%s", strings.Join(breaks, "\n"))
	}
}
