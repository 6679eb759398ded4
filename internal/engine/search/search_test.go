package search

import (
	"context"
	"errors"
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rankseek/rankseek/internal/engine/key"
	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/oracle"
	"github.com/rankseek/rankseek/internal/storage/vfs"
	"github.com/rankseek/rankseek/internal/testrows"
	"github.com/rankseek/rankseek/lift"
)

var moreSeed = flag.Uint64("seed", 0, "added to the seeds of the property tests")

// A world is two segments and a tail in memory, some of whose rows are dead, beside the live rows as plain values.
type world struct {
	metric lift.Metric
	parts  []segment.View
	rows   [][]float64
	ids    []int64
	refs   []segment.Ref
}

func newWorld(t *testing.T, rng *rand.Rand, metric lift.Metric, dim int, values []float64, opt segment.Options, liveShares ...float64) *world {
	t.Helper()
	w, n, dir := &world{metric: metric}, len(values)/dim, t.TempDir()
	cuts := []int{0, n * 3 / 4, n * 19 / 20, n}
	for i := range 3 {
		rows := segment.NewRows(segment.Shape{Metric: metric, Dim: dim})
		for row := cuts[i]; row < cuts[i+1]; row++ {
			record := segment.Record{ID: key.ID{Int: int64(n - row)}, Values: values[row*dim:][:dim]}
			if metric != lift.Linear {
				record.Vector, record.Values = testrows.Narrow(record.Values), nil
			}
			rows.Append(record)
		}
		part := segment.View{Segment: segment.InMemory(rows, opt.Seed)}
		if i < 2 && rows.N > 0 {
			name := string(rune('a' + i))
			info, err := segment.Build(t.Context(), vfs.OS, dir, name, rows, opt)
			if err != nil {
				t.Fatal(err)
			}
			if part.Segment, err = segment.Open(vfs.OS, dir, rows.Shape, info); err != nil {
				t.Fatal(err)
			}
			t.Cleanup(func() { _ = part.Segment.Close() })
		}
		share := liveShares[rng.IntN(len(liveShares))]
		if share < 1 {
			part.Live = segment.NewMask(rows.N, true)
		}
		for row := range rows.N {
			if rng.Float64() >= share {
				part.Live.Set(row, false)
				continue
			}
			id, _ := part.Segment.ID(row)
			w.rows, w.ids = append(w.rows, values[(n-int(id.Int))*dim:][:dim]), append(w.ids, id.Int)
			w.refs = append(w.refs, segment.Ref{Segment: i, Row: row})
		}
		w.parts = append(w.parts, part)
	}
	return w
}

func (w *world) order(query []float64) oracle.Order[int64] {
	return oracle.SortIDs(w.metric.String(), query, w.rows, w.ids)
}

func sameHits(got []Hit, want oracle.Order[int64]) bool {
	return slices.EqualFunc(got, want, func(a Hit, b oracle.Hit[int64]) bool {
		return a.Rank == b.Rank && a.ID.Int == b.ID && math.Float64bits(a.Score) == math.Float64bits(b.Score)
	})
}

// check runs a job of each kind, alone or as a batch, and returns how many brackets missed.
func (w *world) check(t *testing.T, rng *rand.Rand, query []float64) (retries int) {
	t.Helper()
	order, n := w.order(query), len(w.rows)
	var windows []Window
	var picked oracle.Order[int64]
	for first := 1 + rng.IntN(2)*rng.IntN(n); first <= n; first += 40 + rng.IntN(1+n/(1+rng.IntN(20))) {
		windows = append(windows, Window{first, min(first+rng.IntN(2)*rng.IntN(40), n)})
		picked = append(picked, order[first-1:windows[len(windows)-1].Last]...)
	}
	ends := []float64{order[rng.IntN(n)].Score, order[rng.IntN(n)].Score, math.Inf(-1), math.Inf(1)}
	rng.Shuffle(3+rng.IntN(2), func(i, j int) { ends[i], ends[j] = ends[j], ends[i] })
	low, high, known := min(ends[0], ends[1]), max(ends[0], ends[1]), rng.IntN(n)
	jobs := []Job{
		{Query: query, Kind: Select, Windows: windows},
		{Query: query, Kind: Band, Min: low, Max: high, Offset: rng.IntN(5), Limit: rng.IntN(20) - 5},
		{Query: query, Kind: Count, Min: low, Max: high},
		{Query: query, Kind: Rank, Rows: w.refs[known : known+1]},
	}
	for batch := range slices.Chunk(jobs, 1+3*rng.IntN(2)) {
		if err := Run(t.Context(), w.parts, batch, 1+rng.IntN(2)); err != nil {
			t.Fatal(err)
		}
	}
	band := order.Band(low, high)
	hit, best, worst := order.Find(w.ids[known])
	switch {
	case !sameHits(jobs[0].Hits, picked):
		t.Fatalf("windows %v: got %v, want %v", windows, jobs[0].Hits, picked)
	case !sameHits(jobs[1].Hits, band.Page(jobs[1].Offset, jobs[1].Limit)) || jobs[1].Count != len(band):
		t.Fatalf("band: got %+v, want %d rows", jobs[1], len(band))
	case jobs[2].Count != len(band):
		t.Fatalf("count in [%v, %v]: got %d, want %d", low, high, jobs[2].Count, len(band))
	case !sameHits(jobs[3].Hits, oracle.Order[int64]{hit}) || jobs[3].Best != best || jobs[3].Worst != worst:
		t.Fatalf("rank: got %+v, want %v from %d to %d", jobs[3], hit, best, worst)
	}
	return jobs[0].Stats.Retries
}

func checkAllShapes(t *testing.T, seed uint64) (retries int) {
	seed += *moreSeed
	rng := rand.New(rand.NewPCG(seed, 0))
	for _, shape := range testrows.Shapes {
		for _, metric := range []lift.Metric{lift.L2, lift.Cosine, lift.IP, lift.Linear} {
			t.Run(shape.Name+"/"+metric.String(), func(t *testing.T) {
				dim := 1 + rng.IntN(40)
				values := shape.Rows(rng, 1+rng.IntN([]int{20, 3000, 9000}[rng.IntN(3)]), dim)
				w := newWorld(t, rng, metric, dim, values, segment.Options{LeafSize: rng.IntN(2) * rng.IntN(3000), Seed: seed}, 1, 1, 0.7, 0.005)
				for range min(4, len(w.rows)) {
					retries += w.check(t, rng, shape.Query(rng, values, dim))
				}
			})
		}
	}
	return retries
}

func TestJobsEqualTheOracle(t *testing.T) { checkAllShapes(t, 1) }

func TestBadBracketsAreCaughtByCounting(t *testing.T) {
	defer func(kept []float64) { sigmas = kept }(sigmas)
	sigmas = []float64{0.01, 0.01}
	if retries := checkAllShapes(t, 2); retries < 50 {
		t.Errorf("only %d brackets missed", retries)
	}
}

func TestPilotsKeepAnswersExact(t *testing.T) {
	defer func(rows int) { pilotRows = rows }(pilotRows)
	pilotRows = 0
	rng := rand.New(rand.NewPCG(5, 0))
	var retries int
	for i, shape := range testrows.Shapes[:6] {
		dim := 1 + i%3
		values := shape.Rows(rng, 30_000, dim)
		w := newWorld(t, rng, lift.Linear, dim, values, segment.Options{LeafSize: 16}, 1, 0.8)
		query := testrows.Shapes[0].Rows(rng, 1, dim)
		order := w.order(query)
		for range 30 {
			rank := 1 + rng.IntN(len(order))
			jobs := []Job{{Query: query, Windows: []Window{{rank, rank}}}}
			if err := Run(t.Context(), w.parts, jobs, 1); err != nil || !sameHits(jobs[0].Hits, order[rank-1:rank]) {
				t.Fatalf("%s, rank %d: got %v, %v", shape.Name, rank, jobs[0].Hits, err)
			}
			retries += jobs[0].Stats.Retries
		}
	}
	if retries > 6 {
		t.Errorf("%d brackets missed", retries)
	}
}

func TestBadNarrowingIsCaughtByCounting(t *testing.T) {
	defer func(rows int, z float64) { holdRows, holdSigmas = rows, z }(holdRows, holdSigmas)
	holdRows, holdSigmas = 0, 0.01
	if retries := checkAllShapes(t, 3); retries < 5 {
		t.Errorf("only %d brackets missed", retries)
	}
}

// Only many rows make many spans, between which brackets tighten and passes are relieved.
func TestLargeBatchesEqualTheOracle(t *testing.T) {
	defer func(rows int) { passRows = rows }(passRows)
	passRows = 100_000
	rng := rand.New(rand.NewPCG(4, 0))
	for i, shape := range testrows.Shapes {
		if !slices.Contains([]string{"normal", "ties", "distant clusters", "outliers"}, shape.Name) {
			continue
		}
		const dim = 24
		values := shape.Rows(rng, 120_000, dim)
		w := newWorld(t, rng, lift.Metric(1+i%4), dim, values, segment.Options{}, 1, 0.9)
		query := values[:dim]
		order, n := w.order(query), len(w.rows)
		jobs := make([]Job, 70)
		for j := range jobs {
			rank := []int{1 + j, n - j, 1 + rng.IntN(n)}[j%3]
			jobs[j] = Job{Query: query, Windows: []Window{{rank, min(rank+j%4, n)}}}
		}
		for _, batch := range [][]Job{jobs[:1], jobs[1:2], jobs[2:3], jobs[3:]} {
			if err := Run(t.Context(), w.parts, batch, 1+i%2); err != nil {
				t.Fatal(err)
			}
		}
		for _, job := range jobs {
			if window := job.Windows[0]; !sameHits(job.Hits, order[window.First-1:window.Last]) {
				t.Errorf("%s, %v: got %v", shape.Name, window, job.Hits)
			}
		}
	}
}

func TestBracketsSeldomMissAndEstimatesHold(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 0))
	const dim, queries = 12, 300
	values := testrows.Shapes[0].Rows(rng, 40_000, dim)
	w := newWorld(t, rng, lift.L2, dim, values, segment.Options{}, 0.7)
	var retries, outside int
	for i := range queries {
		rank := 1 + rng.IntN(len(w.rows))>>rng.IntN(12)
		query, windows := testrows.Shapes[0].Rows(rng, 1, dim), []Window{{rank, rank}}
		jobs := []Job{{Query: query, Windows: windows}, {Query: query, Windows: windows, Kind: Estimate}}
		if err := Run(t.Context(), w.parts, jobs, 1); err != nil {
			t.Fatal(err)
		}
		retries += jobs[0].Stats.Retries
		if estimate := jobs[1]; i < 40 {
			hit, _, _ := w.order(query).Find(estimate.Hits[0].ID.Int)
			if hit.Score != estimate.Hits[0].Score || estimate.RankError > len(w.rows)/8 {
				t.Fatalf("estimate %+v, oracle %+v", estimate, hit)
			}
			outside += one(max(hit.Rank-rank, rank-hit.Rank) > estimate.RankError)
		}
	}
	if retries > queries/50 || outside > 1 {
		t.Errorf("%d brackets missed, and %d estimates were outside their error", retries, outside)
	}
}

func TestOverflowFailsOnlyItsJob(t *testing.T) {
	rows := segment.NewRows(segment.Shape{Metric: lift.Linear, Dim: 1})
	rows.Append(segment.Record{Values: []float64{1e308}})
	rows.Append(segment.Record{ID: key.ID{Int: 1}, Values: []float64{-1e308}})
	parts := []segment.View{{Segment: segment.InMemory(rows, 0)}}
	jobs := []Job{{Query: []float64{10}, Windows: []Window{{1, 1}}}, {Query: []float64{-1}, Windows: []Window{{1, 1}}}}
	if err := Run(t.Context(), parts, jobs, 1); err != nil || !errors.Is(jobs[0].Err, ErrOverflow) || jobs[1].Hits[0].Score != 1e308 {
		t.Errorf("got %v and %+v", err, jobs)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := Run(ctx, parts, jobs, 1); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled run gave %v", err)
	}
}
