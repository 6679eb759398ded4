package bench

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rankseek/rankseek/annbench"
	"github.com/rankseek/rankseek/bench/internal/result"
	"github.com/rankseek/rankseek/internal/testenv"
)

// generate writes a small set with the script that makes the wide ones.
func generate(t *testing.T, name string) string {
	path := filepath.Join(t.TempDir(), name+".hdf5")
	script := filepath.Join(testenv.Root(t), "bench", "sets", "make_set.py")
	cmd := exec.Command(testenv.Python(t), script, "spectrum", path, "--rows=400", "--queries=8", "--dim=25")
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	return path
}

func TestANamedSetIsDownloadedAndMeasured(t *testing.T) {
	const name = "glove-25-angular"
	server := httptest.NewServer(http.FileServer(http.Dir(filepath.Dir(generate(t, name)))))
	defer server.Close()
	opt := Options{
		Data: []string{name}, Download: annbench.DownloadOptions{Dir: t.TempDir(), Source: server.URL},
		Methods: []string{ours}, Budget: time.Millisecond, Out: t.TempDir(),
	}
	if err := Run(t.Context(), io.Discard, opt); err != nil {
		t.Fatal(err)
	}
	results, err := result.Read(filepath.Join(opt.Out, resultsFile))
	if err != nil {
		t.Fatal(err)
	}
	if s := results.Sets[0]; s.Name != name || s.Rows != 400 || s.Metric != "cosine" || s.Cell(ours, result.Batch, 200).Hit != 1 {
		t.Errorf("got %+v", s)
	}
}

func TestAnInterruptedRunKeepsWhatItFinished(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	opt := Options{
		Data: []string{generate(t, "first"), generate(t, "second")}, Methods: []string{ours}, Ranks: []string{"7"},
		Budget: time.Millisecond, Out: t.TempDir(),
		Progress: func(stage string, _, _ int64) {
			if strings.HasPrefix(stage, "second: timing") {
				cancel()
			}
		},
	}
	if err := Run(ctx, io.Discard, opt); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v, want a cancellation", err)
	}
	results, err := result.Read(filepath.Join(opt.Out, resultsFile))
	if err != nil || len(results.Sets) != 1 || results.Sets[0].Name != "first" {
		t.Errorf("got %+v, %v", results, err)
	}
	if left, _ := os.ReadDir(opt.Out); len(left) != 2 {
		t.Errorf("the directory holds %v", left)
	}
}
