package loader

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// A result is all that an input gave. An id is written with its type, as "int 7" or "str a".
type result struct {
	info       Info
	rows       [][]float64
	ids        []string
	attributes map[string][]any // by "name type"
	notices    string
	err        error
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
		for i, a := range got.info.Attributes {
			if got.attributes == nil {
				got.attributes = map[string][]any{}
			}
			key := a.Name + " " + string(a.Type)
			got.attributes[key] = append(got.attributes[key], row.Attributes[i])
		}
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

// wantAttributes compares the attributes with JSON, which tells all their types apart but for numbers.
func (got result) wantAttributes(t *testing.T, want string) {
	t.Helper()
	if text, _ := json.Marshal(got.attributes); !cmp.Equal(decodeExactly(t, text), decodeExactly(t, []byte(want))) {
		t.Errorf("got the attributes %.2000s (error: %v), want %.2000s", text, got.err, want)
	}
	for key, values := range got.attributes {
		kind := AttributeType(key[strings.LastIndexByte(key, ' ')+1:])
		if i := slices.IndexFunc(values, func(value any) bool { return !isOfType(value, kind) }); i >= 0 {
			t.Errorf("%s holds %#v", key, values[i])
		}
	}
}

func isOfType(value any, kind AttributeType) bool {
	return value == nil || fmt.Sprintf("%T", value) == map[AttributeType]string{
		AttrInt64: "int64", AttrFloat64: "float64", AttrBool: "bool", AttrString: "string",
		AttrTimestamp: "time.Time", AttrInt64List: "[]int64", AttrStringList: "[]string",
	}[kind]
}

// decodeExactly keeps all the digits of integers, and lets 80.0 equal 80.
func decodeExactly(t *testing.T, text []byte) (value any) {
	d := json.NewDecoder(bytes.NewReader(regexp.MustCompile(`(\d)\.0\b`).ReplaceAll(text, []byte("$1"))))
	d.UseNumber()
	if err := d.Decode(&value); err != nil {
		t.Fatal(err)
	}
	return value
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
