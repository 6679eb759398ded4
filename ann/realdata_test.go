package ann_test

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/lift"
	"github.com/rankseek/rankseek/loader"
)

// TestRealData checks 100 queries at seven ranks on each ann-benchmarks file in the directory RANKSEEK_DATA.
func TestRealData(t *testing.T) {
	dir := os.Getenv("RANKSEEK_DATA")
	if dir == "" {
		t.Skip("set RANKSEEK_DATA to a directory of ann-benchmarks files")
	}
	paths, err := filepath.Glob(filepath.Join(dir, "*.hdf5"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no .hdf5 file in %s", dir)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) { checkRealData(t, path) })
	}
}

func checkRealData(t *testing.T, path string) {
	train, info, err := loader.ReadMatrix(path, loader.Options{}, 0)
	noError(t, err)
	test, _, err := loader.ReadMatrix(path, loader.Options{Queries: true}, 100)
	noError(t, err)
	metric, err := lift.ParseMetric(info.Metric)
	noError(t, err)
	vectors := slices.Collect(slices.Chunk(train, info.Dim))
	index := indexOfVectors(t, ann.Options{Metric: metric}, vectors...)

	n := len(vectors)
	ids := make([]ann.ID, n)
	for i := range ids {
		ids[i] = ann.IntID(int64(i))
	}
	var requests []ann.Request
	var wants []ann.Result
	for query := range slices.Chunk(test, info.Dim) {
		order := bruteOrder(metric, query, vectors, ids)
		for _, rank := range []int{1, 10, n / 128, n / 8, n / 2, 3 * n / 4, n} {
			request := ann.Request{Op: ann.OpAt, Query: ann.Query{Vector: query}, Ranks: []int{min(max(rank, 1), n)}}
			requests, wants = append(requests, request), append(wants, expectedResult(order, request))
		}
	}
	results, err := index.Batch(t.Context(), requests)
	noError(t, err)
	for i, request := range requests {
		q := question{request: request, want: wants[i]}
		q.check(t, "in a batch", results[i])
		q.check(t, "alone", askAlone(t.Context(), index, request, q.want))
	}
	t.Logf("%d rows: %d answers exact, alone and in a batch, under kernel %s", n, len(requests), index.Info().Kernel)
}
