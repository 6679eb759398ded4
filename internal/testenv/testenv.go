// Package testenv finds the outside programs that tests need.
package testenv

import (
	"os"
	"path/filepath"
	"testing"
)

// Missing ends a test that lacks something from outside: it is skipped locally, and fails when CI is set.
func Missing(t testing.TB, why string) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatalf("needed in CI: %s", why)
	}
	t.Skip(why)
}

// Python returns an interpreter that has the packages of requirements-dev.txt: RANKSEEK_PYTHON, or else the
// one that `make .venv` installs.
func Python(t testing.TB) string {
	t.Helper()
	python := os.Getenv("RANKSEEK_PYTHON")
	if python == "" {
		python = filepath.Join(Root(t), ".venv", "bin", "python")
	}
	if _, err := os.Stat(python); err != nil {
		Missing(t, "no Python at "+python+": run `make .venv`, or set RANKSEEK_PYTHON")
	}
	return python
}

// start is the package's directory, noted before any test can leave it.
var start, _ = os.Getwd()

// Root returns the top directory of the checkout.
func Root(t testing.TB) string {
	t.Helper()
	for dir := start; ; dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		if dir == filepath.Dir(dir) {
			t.Fatalf("no go.mod above %q", start)
		}
	}
}
