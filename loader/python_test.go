package loader

import (
	"encoding/json"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rankseek/rankseek/internal/testenv"
	"github.com/rankseek/rankseek/loader/internal/shards"
)

// A pythonCase is a file that a real library wrote, with what it must give.
type pythonCase struct {
	Name, Error, Notice string
	Attributes          json.RawMessage
	Options             Options
	Rows                [][]float64
	IDs                 []string
	path                string
	content             []byte
}

func pythonCases(t testing.TB) []pythonCase {
	dir := t.TempDir()
	if out, err := exec.Command(testenv.Python(t), "-B", "testdata/generate.py", dir).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	var cases []pythonCase
	list, err := os.ReadFile(filepath.Join(dir, "cases.json"))
	if err == nil {
		err = json.Unmarshal(list, &cases)
	}
	for i := 0; err == nil && i < len(cases); i++ {
		cases[i].path = filepath.Join(dir, cases[i].Name)
		if filepath.Ext(cases[i].Name) != "" { // the others are directories
			cases[i].content, err = os.ReadFile(cases[i].path)
		}
	}
	if err != nil || len(cases) == 0 {
		t.Fatalf("%d cases: %v", len(cases), err)
	}
	return cases
}

func TestFilesFromPython(t *testing.T) {
	for _, c := range pythonCases(t) {
		t.Run(c.Name, func(t *testing.T) {
			// By name, and then with no name at all, compressed and not seekable.
			results := []result{readAll(c.Options, c.path)}
			if c.content != nil {
				results = append(results, readBytes(c.Options, zstdOf(c.content)))
			}
			for _, got := range results {
				if c.Error != "" {
					got.wantError(t, c.Error)
				} else {
					got.want(t, c.Rows, c.IDs...)
					got.wantNotice(t, c.Notice)
					got.wantAttributes(t, string(c.Attributes))
				}
			}
			binary := slices.Contains([]string{"npy", "npz", "h5", "parquet", "arrow", "feather", "safetensors", "faiss"}, shards.Extension(c.Name))
			if !binary || c.Error != "" || len(c.content) > 1<<16 {
				return
			}
			checkFaults(t, c.Options, c.path)
			readAll(c.Options, writeFile(t, "cut", c.content[:len(c.content)-11])).wantError(t, "cut short")

			// Damage may go unnoticed where a format has no checksum, but it must not crash or hang.
			random := rand.New(rand.NewPCG(1, uint64(len(c.content))))
			for i := 0; i < 20 && !strings.HasSuffix(c.Name, ".npy"); i++ {
				damaged := slices.Clone(c.content)
				damaged[random.IntN(len(damaged))] = byte(random.Uint32())
				checkAnyInput(t, c.Options, damaged)
			}
		})
	}
}
