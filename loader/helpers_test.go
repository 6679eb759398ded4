package loader

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// A result is all that an input gave. An id is written with its type, as "int 7" or "str a".
type result struct {
	info    Info
	rows    [][]float64
	ids     []string
	notices string
	err     error
}

func readAll(opt Options, paths ...string) (got result) {
	opt.Notice = func(text string) { got.notices += text + "\n" }
	r, err := Open(paths, opt)
	if err != nil {
		got.err = err
		return got
	}
	defer func() { got.err = errors.Join(got.err, r.Close()) }()
	for got.info = r.Info(); ; {
		row, err := r.Next()
		if err == io.EOF { //nolint:errorlint // the end must be exactly io.EOF
			if got.info.Rows >= 0 && got.info.Rows != int64(len(got.rows)) {
				got.err = fmt.Errorf("Info promised %d rows, but %d came", got.info.Rows, len(got.rows))
			}
			return got
		}
		if got.err = err; err != nil {
			return got
		}
		id := fmt.Sprint("int ", row.IntID)
		if got.info.IDs == StringIDs {
			id = "str " + row.StringID
		}
		got.rows, got.ids = append(got.rows, slices.Clone(row.Values)), append(got.ids, id)
	}
}

func readBytes[T string | []byte](opt Options, content T) result {
	opt.Stdin = bytes.NewReader([]byte(content))
	return readAll(opt, "-")
}

func writeFile[T string | []byte](t testing.TB, name string, content T) string {
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// want checks the rows, and the ids if any are given.
func (got result) want(t *testing.T, rows [][]float64, ids ...string) {
	t.Helper()
	if got.err != nil {
		t.Fatal(got.err)
	}
	if !slices.EqualFunc(rows, got.rows, slices.Equal) {
		t.Errorf("rows (-want +got):\n%.2000s\n%s", cmp.Diff(rows, got.rows), got.notices)
	}
	if len(ids) > 0 && !slices.Equal(ids, got.ids) {
		t.Errorf("got the ids %q, want %q\n%s", got.ids, ids, got.notices)
	}
}

func (got result) wantError(t *testing.T, part string) {
	t.Helper()
	if got.err == nil || !strings.Contains(got.err.Error(), part) {
		t.Errorf("got %d rows and the error %v, want an error with %q", len(got.rows), got.err, part)
	}
}

func (got result) wantNotice(t *testing.T, part string) {
	t.Helper()
	if !strings.Contains(got.notices, part) {
		t.Errorf("got the notices %q, want one with %q", got.notices, part)
	}
}
