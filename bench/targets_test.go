package bench

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/rankseek/rankseek/bench/internal/result"
)

func TestTargetsAreRatiosOfTheRun(t *testing.T) {
	const half = million / 2
	s := &result.Set{Name: "s", Metric: "l2", Rows: million, RawBytes: 100, Threads: 1, Bandwidth: [2]float64{80, 100}}
	s.Builds = []result.Build{
		{Method: ours, Kind: "proven", Seconds: 10, Bytes: 170}, {Method: floatPass, Kind: "floor"},
		{Method: "scan-select", Kind: "exact"}, {Method: "faiss-flat", Kind: "exact", Peer: true},
		{Method: "faiss-hnsw", Kind: "approximate", Peer: true, Seconds: 60},
	}
	add := func(method string, work result.Work, seconds map[int]float64) {
		for rank, median := range seconds {
			s.Cells = append(s.Cells, result.Cell{
				Method: method, Work: work, Rank: rank, Label: "r", Queries: 1, Median: median, PerSecond: 1 / median, BytesRead: 190,
			})
		}
	}
	add(ours, result.Single, map[int]float64{10: 2, million / 128: 4, million / 32: 100, half: 8, 3 * million / 4: 5})
	add(floatPass, result.Single, map[int]float64{10: 18, million / 128: 18, million / 32: 18, half: 18, 3 * million / 4: 18})
	add("faiss-flat", result.Single, map[int]float64{10: 20, half: 200})
	add("scan-select", result.Single, map[int]float64{10: 19})
	add("faiss-hnsw", result.Single, map[int]float64{10: 0.1})
	add(ours, result.Batch, map[int]float64{10: 1, half: 2})
	add("faiss-flat", result.Batch, map[int]float64{10: 2, half: 200})
	add(ours, result.Page, map[int]float64{half: 10})
	add(ours, result.Estimate, map[int]float64{half: 0.25})
	add(ours, result.TwoThreads, map[int]float64{10: 2, half: 5})
	add(ours, result.AVX2, map[int]float64{10: 2.5, half: 9})

	want := []struct {
		ratio float64
		met   bool
	}{
		{4.5, true}, {2.25, false}, {25, true}, {9.5, true}, {2, false}, {100, true}, {1.25, false}, {72, true},
		{1, true}, // at 95% of the memory limit
		{1.6, false}, {1.25, true}, {6, true}, {1.7, false},
	}
	got := targets(s)
	if len(got) != len(want) {
		t.Fatalf("got %+v", got)
	}
	for i, w := range want {
		if math.Abs(got[i].Ratio-w.ratio) > 1e-9 || got[i].Met != w.met {
			t.Errorf("got %+v, want %+v", got[i], w)
		}
	}

	s.Builds = s.Builds[:3]
	if slices.ContainsFunc(targets(s), func(t result.Target) bool { return strings.Contains(t.Name, "rival") }) {
		t.Error("a goal against outside peers was scored without one")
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
