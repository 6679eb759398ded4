package loader

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/rankseek/rankseek/loader/internal/input"
)

var errDisk = errors.New("the disk failed")

// A flaky file fails one of its reads, and works again afterwards.
type flaky struct {
	*os.File
	countdown *int
}

func (f flaky) fails() bool {
	*f.countdown--
	return *f.countdown == -1
}

func (f flaky) Read(p []byte) (int, error) {
	if f.fails() {
		return 0, errDisk
	}
	return f.File.Read(p)
}

func (f flaky) ReadAt(p []byte, at int64) (int, error) {
	if f.fails() {
		return 0, errDisk
	}
	return f.File.ReadAt(p, at)
}

// checkFaults fails reads of a file in turn. Each failure must be reported as what it is: never as an
// empty or damaged file, and never by going on with fewer rows or other columns.
func checkFaults(t *testing.T, opt Options, path string) {
	t.Helper()
	for read := 0; ; read += 1 + read/8 {
		countdown := read
		opt.openFile = func(path string) (input.Raw, error) {
			file, err := os.Open(path)
			return flaky{file, &countdown}, err
		}
		got := readAll(opt, path)
		if countdown >= 0 {
			return // there are not so many reads
		}
		if !errors.Is(got.err, errDisk) {
			t.Fatalf("with read %d failing: got %d rows and the error %v", read, len(got.rows), got.err)
		}
	}
}

func TestFailedReadsOfText(t *testing.T) {
	for _, cases := range []map[string]textCase{textCases, jsonCases, documentCases, wordCases, svmlightCases, marketCases} {
		for _, c := range cases {
			checkFaults(t, c.opt, writeFile(t, "input", c.text))
		}
	}
	checkFaults(t, Options{}, writeTree(t, "1.csv.gz", string(gzipOf([]byte("1,2\n"))), "2.csv", "3,4\n"))
}

// A pipe that breaks must not pass for one that has ended, even if its error says so.
func TestBrokenStream(t *testing.T) {
	for format, stream := range streams() {
		for _, rows := range []int{0, 3, 2 * input.HeadBytes / len(stream[1])} {
			for _, cause := range []error{errDisk, io.ErrUnexpectedEOF, fmt.Errorf("closed: %w", io.EOF)} {
				content := strings.NewReader(stream[0] + strings.Repeat(stream[1], rows))
				got := readAll(Options{Stdin: io.MultiReader(content, iotest.ErrReader(cause))}, "-")
				if got.err == nil || errors.Is(got.err, io.EOF) || !strings.Contains(got.err.Error(), "cannot read it: "+cause.Error()) {
					t.Errorf("%s, %v after %d rows: got %v", format, cause, rows, got.err)
				}
			}
		}
	}
}
