package store

import (
	"encoding/binary"
	"errors"
	"flag"
	"fmt"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/rankseek/rankseek/internal/storage/vfs"
	"github.com/rankseek/rankseek/internal/testenv"
)

var long = flag.Bool("long", false, "write a table of 9 GB")

const readLargeWithPyarrow = `
import sys, pyarrow as pa
table = pa.ipc.open_file(pa.memory_map(sys.argv[1])).read_all()
table.validate()
assert table.num_rows == 66000
for row in (0, 32768, 65536, 65999):
    assert table["text"][row].as_py() == "%08d" % row + "\0" * 65528
    assert bytes(table["list"][row].as_py()[:8]) == b"%08d" % row
`

// Both columns have more than 2^32 bytes, and the list more than 2^32 values.
func TestColumnsPast4GB(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
	const rows, width = 66_000, 1 << 16
	dir := t.TempDir()
	path := filepath.Join(dir, "large.arrow")
	w := must(Create(vfs.OS, path, rows, Field{Name: "list", Kind: Uint8, Width: width}, Field{Name: "text", Kind: String, TextBytes: rows * width}))
	value := make([]byte, width)
	for row := range int64(rows + 1) {
		must(w.Buffer("text.offsets").Write(binary.LittleEndian.AppendUint64(nil, uint64(row*width))))
		if row < rows {
			_ = fmt.Appendf(value[:0], "%08d", row)
			must(w.Buffer("list").Write(value))
			must(w.Buffer("text").Write(value))
		}
	}
	table := must(Open(vfs.OS, dir, must(w.Finish())))
	defer table.Close()
	if out, err := exec.Command(testenv.Python(t), "-c", readLargeWithPyarrow, path).CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
	text := must(table.Buffer("text"))
	last := text.Len() - width
	if err := errors.Join(table.Verify(t.Context()), text.Check(last, last+8)); err != nil || string(View[byte](text)[last:][:8]) != "00065999" {
		t.Errorf("the last row reads %q, %v", View[byte](text)[last:][:8], err)
	}
	flip(t, path, text.extent.Offset+int64(last))
	if err := table.Verify(t.Context()); !errors.Is(err, ErrDamaged) {
		t.Errorf("a byte flipped past 8 GB: %v", err)
	}
}
