package ann_test

import (
	"encoding/json"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rankseek/rankseek/ann"
)

// These are small inputs that other systems get wrong, with answers worked out by hand.

func indexOfVectors(t testing.TB, options ann.Options, vectors ...[]float32) *ann.Index {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "index")
	noError(t, ann.Build(t.Context(), dir, vectors, options))
	index, err := ann.Open(dir)
	noError(t, err)
	t.Cleanup(func() { noError(t, index.Close()) })
	return index
}

// indexOfLine holds one point on a line for each value, under l2.
func indexOfLine(t testing.TB, values ...float32) *ann.Index {
	t.Helper()
	return indexOfVectors(t, ann.Options{Metric: ann.L2}, slices.Collect(slices.Chunk(values, 1))...)
}

// oneTo returns 1, 2, ..., n.
func oneTo(n int) []float32 {
	values := make([]float32, n)
	for i := range values {
		values[i] = float32(i + 1)
	}
	return values
}

func point(values ...float32) ann.Query { return ann.Query{Vector: values} }

func rowAt(rank, id int, score float64) ann.Row {
	return ann.Row{Rank: rank, ID: ann.IntID(int64(id)), Score: score}
}

// wantRows checks what an operation returned: wantRows(t, rows...)(index.At(...)).
func wantRows(t *testing.T, want ...ann.Row) func([]ann.Row, error) {
	return func(got []ann.Row, err error) {
		t.Helper()
		if problem := resultMismatch(ann.Result{Rows: got, Err: err}, ann.Result{Rows: want}); problem != "" {
			t.Error(problem)
		}
	}
}

// lineRows are ranks first..last of the points 1, 2, ..., seen from 0.
func lineRows(first, last int) (rows []ann.Row) {
	for rank := first; rank <= last; rank++ {
		rows = append(rows, rowAt(rank, rank-1, float64(rank)))
	}
	return rows
}

func TestDeepWindowsOfALine(t *testing.T) {
	index, ctx := indexOfLine(t, oneTo(100_000)...), t.Context()
	wantRows(t, lineRows(99_901, 100_000)...)(index.Page(ctx, point(0), 99_900, 500))
	wantRows(t)(index.Page(ctx, point(0), 100_000, 5))
	wantRows(t)(index.Page(ctx, point(0), math.MaxInt, math.MaxInt))
	wantRows(t, lineRows(1, 20_000)...)(index.Band(ctx, point(0), math.Inf(-1), 20_000, 0, -1))
	if count, err := index.Count(ctx, point(0), math.Inf(-1), 20_000); count != 20_000 || err != nil {
		t.Errorf("count inside the radius = %d, %v; want 20000", count, err)
	}
}

func TestPagesOfCopiesShowEveryIDOnce(t *testing.T) {
	var values []float32
	var want, got []ann.Row
	for i := range 100 {
		values = append(values, float32(i%10))
		want = append(want, rowAt(i+1, i%10*10+i/10, float64(i/10)))
	}
	index := indexOfLine(t, values...)
	for offset := 0; offset < 100; offset += 3 {
		page, err := index.Page(t.Context(), point(0), offset, 3)
		noError(t, err)
		got = append(got, page...)
	}
	wantRows(t, want...)(got, nil)
}

func TestPagesOfIdenticalRowsGoByID(t *testing.T) {
	index := indexOfVectors(t, ann.Options{Metric: ann.L2}, slices.Repeat([][]float32{{3, 4}}, 20)...)
	for _, offset := range []int{0, 5} {
		var want []ann.Row
		for id := offset; id < offset+5; id++ {
			want = append(want, rowAt(id+1, id, 5))
		}
		wantRows(t, want...)(index.Page(t.Context(), point(0, 0), offset, 5))
	}
}

func TestBandIncludesBothEnds(t *testing.T) {
	wantRows(t, lineRows(3, 7)...)(indexOfLine(t, oneTo(10)...).Band(t.Context(), point(0), 3, 7, 0, -1))
}

func TestLastRankIsTheFarthest(t *testing.T) {
	wantRows(t, rowAt(3, 0, 7))(indexOfLine(t, -1, 2, 10).At(t.Context(), point(6), -1))
}

func TestRankOfEqualRowsSpansThemAll(t *testing.T) {
	index := indexOfLine(t, slices.Repeat([]float32{2}, 11)...)
	for id := range 11 {
		got, err := index.Rank(t.Context(), point(0), ann.IntID(int64(id)))
		if want := (ann.Standing{Row: rowAt(id+1, id, 2), Best: 1, Worst: 11}); got != want || err != nil {
			t.Errorf("got %v, %v; want %v", got, err, want)
		}
	}
}

func TestRankInvertsAt(t *testing.T) {
	var vectors [][]float32
	for i := range 700 {
		vectors = append(vectors, []float32{float32(i % 7), float32(i % 11), float32(i % 3)})
	}
	for _, metric := range allMetrics {
		index, query := indexOfVectors(t, ann.Options{Metric: metric}, vectors...), point(1, 2, -1)
		for rank := 1; rank <= len(vectors); rank++ {
			rows, err := index.At(t.Context(), query, rank)
			noError(t, err)
			if got, err := index.Rank(t.Context(), query, rows[0].ID); got.Row != rows[0] || got.Rank != rank || err != nil {
				t.Fatalf("%v: At(%d) = %v, but its Rank = %v, %v", metric, rank, rows[0], got, err)
			}
		}
	}
}

func TestDistancesSurviveAMoveFarFromTheOrigin(t *testing.T) {
	index := indexOfLine(t, 1e6, 1e6+5, 1e6+100)
	check := wantRows(t, rowAt(1, 0, 0), rowAt(2, 1, 5), rowAt(3, 2, 100))
	check(index.Page(t.Context(), point(1e6), 0, 3))
	results, err := index.Batch(t.Context(), slices.Repeat([]ann.Request{{Op: ann.OpPage, Query: point(1e6), Limit: 3}}, 40))
	noError(t, err)
	for _, result := range results {
		check(result.Rows, result.Err)
	}
}

func TestZeroVectorIsAtCosineDistanceOne(t *testing.T) {
	index := indexOfVectors(t, ann.Options{Metric: ann.Cosine}, []float32{1, 0}, []float32{0, 0}, []float32{-1, 0})
	wantRows(t, rowAt(1, 0, 0), rowAt(2, 1, 1), rowAt(3, 2, 2))(index.Page(t.Context(), point(1, 0), 0, 3))
	wantRows(t, rowAt(1, 0, 1), rowAt(2, 1, 1), rowAt(3, 2, 1))(index.Page(t.Context(), point(0, 0), 0, 3))
}

func TestHugeProductsCancel(t *testing.T) {
	rows, err := indexOfVectors(t, ann.Options{Metric: ann.IP}, []float32{3e38, 3e38}).At(t.Context(), point(3e38, -3e38), 1)
	wantRows(t, rowAt(1, 0, 0))(rows, err)
	if text, err := json.Marshal(rows); err != nil || !strings.Contains(string(text), `"score":0}`) {
		t.Errorf("as JSON: %s, %v", text, err)
	}
}

func TestSnapshotPagesIgnoreANearerRow(t *testing.T) {
	index, ctx := indexOfLine(t, oneTo(10)...), t.Context()
	snapshot, err := index.Snapshot()
	noError(t, err)
	defer snapshot.Close()
	wantRows(t, lineRows(1, 5)...)(snapshot.Page(ctx, point(0), 0, 5))
	noError(t, index.Upsert(ctx, []ann.Record{{ID: ann.IntID(99), Vector: []float32{0.5}}}))
	wantRows(t, lineRows(6, 10)...)(snapshot.Page(ctx, point(0), 5, 5))
	wantRows(t, rowAt(1, 99, 0.5))(index.At(ctx, point(0), 1))
}
