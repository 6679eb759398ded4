package store

import (
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/rankseek/rankseek/internal/testenv"
)

const readWithPyarrow = `
import sys, pyarrow as pa
n = int(sys.argv[2])
table = pa.ipc.open_file(pa.memory_map(sys.argv[1])).read_all()
table.validate(full=True)
assert table.to_pydict() == {
    "small": [i % 256 for i in range(n)],
    "word": [i + 2**31 for i in range(n)],
    "id": [-i << 40 for i in range(n)],
    "vector": [[i, 0.5, -1] for i in range(n)],
    "value": [i / 4 for i in range(n)],
    "name": ["\u00e9" * (i % 3) for i in range(n)],
}
`

func TestPyarrowReadsTheFile(t *testing.T) {
	python := testenv.Python(t)
	for _, rows := range []int{0, 5000} {
		dir := t.TempDir()
		file, _ := writeTable(t, dir, rows)
		out, err := exec.Command(python, "-c", readWithPyarrow, filepath.Join(dir, file.Name), strconv.Itoa(rows)).CombinedOutput()
		if err != nil {
			t.Errorf("%d rows: %v\n%s", rows, err, out)
		}
	}
}
