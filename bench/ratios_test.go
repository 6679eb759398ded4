package bench

import (
	"maps"
	"slices"
	"testing"

	"github.com/rankseek/rankseek/bench/internal/result"
)

func TestRatiosAreOfTheRun(t *testing.T) {
	const n = 1_000_000
	s := &result.Set{Name: "s", Metric: "l2", Rows: n, RawBytes: 100, Threads: 1, Bandwidth: [2]float64{80, 100}}
	s.Builds = []result.Build{
		{Method: ours, Kind: "proven", Seconds: 10, Bytes: 170},
		{Method: "float-pass", Kind: "floor"}, {Method: "faiss-pass", Kind: "floor"},
		{Method: "scan-select", Kind: "exact"}, {Method: "faiss-flat", Kind: "exact", Peer: true},
		{Method: "faiss-hnsw", Kind: "approximate", Peer: true, Seconds: 60},
	}
	add := func(method string, work result.Work, seconds map[int]float64) {
		for rank, median := range seconds {
			s.Cells = append(s.Cells, result.Cell{Method: method, Work: work, Rank: rank, Queries: 1, Median: median})
		}
	}
	add(ours, result.Single, map[int]float64{10: 2, n / 128: 4, n / 32: 100, n / 2: 8, 3 * n / 4: 5})
	add("float-pass", result.Single, map[int]float64{10: 18, n / 128: 18, n / 32: 18, n / 2: 18, 3 * n / 4: 18})
	add("faiss-pass", result.Single, map[int]float64{n / 128: 20, n / 2: 16})
	add("faiss-flat", result.Single, map[int]float64{10: 20, n / 2: 200})
	add("scan-select", result.Single, map[int]float64{10: 19})
	add("faiss-hnsw", result.Single, map[int]float64{10: 0.1})
	add(ours, result.Batch, map[int]float64{10: 4})
	add("faiss-flat", result.Batch, map[int]float64{10: 2, n / 2: 200})
	add(ours, result.Page, map[int]float64{n / 2: 10})
	add(ours, result.Estimate, map[int]float64{n / 2: 0.25})
	add(ours, result.TwoThreads, map[int]float64{n / 2: 5})

	got := map[string]float64{}
	for _, r := range ratios(s) {
		got[r.Name] = r.Value
	}
	want := map[string]float64{
		"ranks up to n/128: fastest float scan / rankseek": 4.5,
		"n/8 to 3n/4: fastest float scan / rankseek":       2,
		"rank 10: fastest exact method / rankseek":         9.5,
		"batch, rank 10: fastest exact method / rankseek":  0.5,
		"n/2: fastest exact method / rankseek":             25,
		"n/2: one thread / two":                            1.6,
		"n/2: page of 100 / one row":                       1.25,
		"n/2: fastest float scan / estimate":               64,
		"build: FAISS HNSW / rankseek":                     6,
		"index size / raw vectors":                         1.7,
	}
	if !maps.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestRanks(t *testing.T) {
	got, err := resolveRanks([]string{"3n/4", "10", "n/2^9", "n", "500", "n/2", "n/8192"}, 1000)
	if want := []rank{{1, "n/8192"}, {10, "10"}, {500, "n/2"}, {750, "3n/4"}, {1000, "n"}}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v", got, err)
	}
	for _, text := range []string{"", "0", "-1", "n/0", "half", "2n", "1001", "99999999999999999", "999999999n"} {
		if got, err := resolveRanks([]string{text}, 1000); err == nil {
			t.Errorf("%q gave %v", text, got)
		}
	}
}
