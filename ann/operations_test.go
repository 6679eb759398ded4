package ann_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/rankseek/rankseek/ann"
)

func TestBadRequestsFailAlone(t *testing.T) {
	q, absent, text := point(0), ann.IntID(77), ann.StringID("a")
	first := func(q ann.Query) ann.Request { return ann.Request{Op: ann.OpAt, Query: q, Ranks: []int{1}} }
	filtered := func(f *ann.Filter) ann.Query { return ann.Query{Vector: q.Vector, Filter: f} }
	cases := []struct {
		request ann.Request
		kind    error
		says    string
	}{
		{first(point(1, 2)), ann.ErrInvalid, "2 dimensions, but the index has 1"},
		{first(ann.Query{}), ann.ErrInvalid, "0 dimensions"},
		{first(point(float32(math.NaN()))), ann.ErrInvalid, "NaN in column 1"},
		{first(ann.Query{Values: []float64{math.Inf(-1)}}), ann.ErrInvalid, "-Inf in column 1"},
		{first(ann.Query{Values: []float64{1e39}}), ann.ErrInvalid, "beyond float32"},
		{first(ann.Query{Vector: q.Vector, Like: &absent}), ann.ErrInvalid, "only one of"},
		{first(ann.Query{Vector: q.Vector, Threads: -1}), ann.ErrInvalid, "threads"},
		{first(ann.Query{Like: &absent}), ann.ErrNotFound, "id 77"},
		{first(ann.Query{Like: &text}), ann.ErrInvalid, "is a string"},
		{first(filtered(ann.Only(text))), ann.ErrInvalid, "is a string"},
		{first(filtered(ann.Only())), ann.ErrInvalid, "the 0 rows"},
		{ann.Request{Query: q}, ann.ErrInvalid, "not an operation"},
		{ann.Request{Op: ann.OpAt, Query: q}, ann.ErrInvalid, "at least one"},
		{ann.Request{Op: ann.OpAt, Query: q, Ranks: []int{1, 0}}, ann.ErrInvalid, "no rank 0"},
		{ann.Request{Op: ann.OpAt, Query: q, Ranks: []int{11}}, ann.ErrInvalid, "the 10 rows"},
		{ann.Request{Op: ann.OpAt, Query: q, Ranks: []int{math.MinInt}}, ann.ErrInvalid, "the 10 rows"},
		{ann.Request{Op: ann.OpQuantile, Query: q, Quantiles: []float64{math.NaN()}}, ann.ErrInvalid, "between 0 and 1"},
		{ann.Request{Op: ann.OpPage, Query: q, Limit: -1}, ann.ErrInvalid, "negative"},
		{ann.Request{Op: ann.OpBand, Query: q, Offset: -1}, ann.ErrInvalid, "negative"},
		{ann.Request{Op: ann.OpBand, Query: q, Min: 2, Max: 1}, ann.ErrInvalid, "above max"},
		{ann.Request{Op: ann.OpCount, Query: q, Min: math.NaN()}, ann.ErrInvalid, "NaN"},
		{ann.Request{Op: ann.OpRank, Query: q, ID: absent}, ann.ErrNotFound, "id 77"},
		{ann.Request{Op: ann.OpRank, Query: filtered(ann.Exclude(ann.IntID(0)))}, ann.ErrNotFound, "filter leaves out id 0"},
		{ann.Request{Op: ann.OpAround, Query: q, Rank: 1}, ann.ErrInvalid, "kappa 0"},
		{ann.Request{Op: ann.OpAround, Query: q, Rank: 1, Eps: 2}, ann.ErrInvalid, "eps 2"},
		{ann.Request{Op: ann.OpAround, Query: q, Rank: 1, Kappa: 1, Eps: 1}, ann.ErrInvalid, "not both"},
		{ann.Request{Op: ann.OpEstimate, Query: q, Rank: 11}, ann.ErrInvalid, "the 10 rows"},
		{ann.Request{Op: ann.OpGap, Query: q, From: -1, To: 10}, ann.ErrInvalid, "two rows"},
	}
	var requests []ann.Request
	for _, c := range cases {
		requests = append(requests, c.request, first(q))
	}
	results, err := indexOfLine(t, oneTo(10)...).Batch(t.Context(), requests)
	noError(t, err)
	for i, c := range cases {
		if err := results[2*i].Err; !errors.Is(err, c.kind) || !strings.Contains(err.Error(), c.says) {
			t.Errorf("case %d: got %v, want %q of kind %q", i, err, c.says, c.kind)
		}
		wantRows(t, rowAt(1, 0, 1))(results[2*i+1].Rows, results[2*i+1].Err)
	}
}

func TestScoresAndGapsNeverOverflow(t *testing.T) {
	index := indexOfVectors(t, ann.Options{Metric: ann.Linear}, []float32{-1}, []float32{1})
	wantRows(t, rowAt(1, 1, 1e290))(index.At(t.Context(), ann.Query{Values: []float64{1e290}}, 1))
	if gap, err := index.Gap(t.Context(), ann.Query{Values: []float64{1e308}}, 1, 2); !errors.Is(err, ann.ErrInvalid) {
		t.Errorf("got %v, %v; want ErrInvalid", gap, err)
	}
}

func TestQuantilesMeanTheirDecimals(t *testing.T) {
	index := indexOfLine(t, oneTo(100)...)
	for k := 1; k <= 100; k++ {
		p := float64(k) / 100
		wantRows(t, lineRows(k, k)[0], lineRows(k, k)[0])(index.Quantile(t.Context(), point(0), p, p-0.0099))
	}
}

func TestValuesAreRoundedToTheStoredType(t *testing.T) {
	wantRows(t, rowAt(1, 0, 0))(indexOfLine(t, 0.1).At(t.Context(), ann.Query{Values: []float64{0.1}}, 1))
}

func TestBatchLongerThanARound(t *testing.T) {
	filters := []*ann.Filter{nil, ann.Exclude(ann.IntID(0))}
	requests := make([]ann.Request, 5000)
	for i := range requests {
		requests[i] = ann.Request{Op: ann.OpAt, Query: ann.Query{Vector: []float32{0}, Filter: filters[i%2]}, Ranks: []int{1 + i%97}}
	}
	results, err := indexOfLine(t, oneTo(100)...).Batch(t.Context(), requests)
	noError(t, err)
	for i, result := range results {
		rank := 1 + i%97
		wantRows(t, rowAt(rank, rank-1+i%2, float64(rank+i%2)))(result.Rows, result.Err)
	}
}

func TestFilterFollowsUpdatesAndIndexes(t *testing.T) {
	near, far, ctx := indexOfLine(t, 1, 2, 3), indexOfLine(t, 30, 20, 10), t.Context()
	q := ann.Query{Vector: []float32{0}, Filter: ann.Only(ann.IntID(0), ann.IntID(2), ann.IntID(9))}
	var readers sync.WaitGroup
	for range 4 {
		readers.Go(func() {
			wantRows(t, rowAt(1, 0, 1), rowAt(2, 2, 3))(near.Page(ctx, q, 0, 9))
			wantRows(t, rowAt(1, 2, 10), rowAt(2, 0, 30))(far.Page(ctx, q, 0, 9))
		})
	}
	readers.Wait()
	noError(t, near.Apply(ctx, []ann.Record{{ID: ann.IntID(9), Vector: []float32{7}}}, []ann.ID{ann.IntID(0)}))
	wantRows(t, rowAt(1, 2, 3), rowAt(2, 9, 7))(near.Page(ctx, q, 0, 9))
	noError(t, near.Compact(ctx))
	wantRows(t, rowAt(1, 2, 3), rowAt(2, 9, 7))(near.Page(ctx, q, 0, 9))
}

func TestCancelledQueryStops(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := indexOfLine(t, 1).At(ctx, point(0), 1); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want context.Canceled", err)
	}
}

func gaussianVectors(seed uint64, n, dim int) [][]float32 {
	r, values := rand.New(rand.NewPCG(seed, 0)), make([]float32, n*dim)
	for i := range values {
		values[i] = float32(r.NormFloat64())
	}
	return slices.Collect(slices.Chunk(values, dim))
}

func TestEstimateIsAsNearAsItClaims(t *testing.T) {
	const n, sample, queries = 10_000, 500, 30
	vectors := gaussianVectors(1, n, 8)
	misses, allowed := 0, 0.0
	for seed := range uint64(4) {
		index := indexOfVectors(t, ann.Options{Metric: ann.L2, SampleSize: sample, Seed: seed + 1}, vectors...)
		for i, vector := range gaussianVectors(2+seed, queries, 8) {
			var stats ann.Stats
			rank := []int{1, n / 100, n / 2, n - n/8, n}[i%5]
			e, err := index.Estimate(t.Context(), ann.Query{Vector: vector, Explain: &stats}, rank)
			noError(t, err)
			if e.Rank != rank || e.RankError > n/8 || stats.Sampled+stats.Scored > 3*sample {
				t.Fatalf("rank %d: %+v is too loose, or %+v is more than the sample", rank, e, stats)
			}
			truth, err := index.Rank(t.Context(), ann.Query{Vector: vector}, e.ID)
			noError(t, err)
			if max(truth.Rank-rank, rank-truth.Rank) > e.RankError {
				misses++
			}
			allowed += 1 - e.Confidence
		}
	}
	if limit := allowed + 3*math.Sqrt(allowed) + 1; float64(misses) > limit {
		t.Errorf("%d estimates were farther than stated; their confidence allows about %.1f", misses, allowed)
	}
}

func TestWarmQueryAllocatesNextToNothing(t *testing.T) {
	if testing.Short() {
		t.Skip("-short goes with the race detector, under which pools drop what they hold")
	}
	vectors := gaussianVectors(3, 20_000, 24)
	index, ctx := indexOfVectors(t, ann.Options{Metric: ann.L2}, vectors...), t.Context()
	q := ann.Query{Vector: vectors[0], Threads: 1}
	for name, ask := range map[string]func() error{
		"At":    func() error { _, err := index.At(ctx, q, 10_000); return err },
		"Page":  func() error { _, err := index.Page(ctx, q, 10_000, 100); return err },
		"Count": func() error { _, err := index.Count(ctx, q, 6, 7); return err },
	} {
		allocations := testing.AllocsPerRun(20, func() { noError(t, ask()) })
		if t.Logf("%s: %v allocations", name, allocations); allocations > 16 {
			t.Errorf("%s allocates %v times a call", name, allocations)
		}
	}
}

func TestFilesCutShortWhileOpenAreAnError(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows refuses to shorten a mapped file")
	}
	dir, ctx, id := filepath.Join(t.TempDir(), "index"), t.Context(), ann.IntID(4000)
	noError(t, ann.Build(ctx, dir, gaussianVectors(1, 5000, 8), ann.Options{Metric: ann.L2}))
	index, err := ann.Open(dir)
	noError(t, err)
	defer index.Close()
	_, err = index.At(ctx, ann.Query{Like: &id}, 2500)
	noError(t, err)
	files, err := filepath.Glob(filepath.Join(dir, "*.arrow"))
	noError(t, err)
	for _, file := range files {
		noError(t, os.Truncate(file, 0))
	}
	vector := make([]float32, 8)
	for _, q := range []ann.Query{{Like: &id}, {Vector: vector}, {Vector: vector, Filter: ann.Exclude(id)}} {
		if _, err := index.At(ctx, q, 2500); !errors.Is(err, ann.ErrDamaged) {
			t.Errorf("%+v: got %v, want ErrDamaged", q, err)
		}
	}
}
