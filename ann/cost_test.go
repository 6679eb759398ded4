package ann_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/internal/testrows"
)

// A costly is an index beside its rows, whose ids are their positions.
type costly struct {
	*ann.Index
	metric ann.Metric
	rows   [][]float64
	ids    []ann.ID
}

func newCostly(t *testing.T, metric ann.Metric, n, dim int, cell func(row, column int) float64) *costly {
	t.Helper()
	c, records := &costly{metric: metric}, make([]ann.Record, n)
	for i := range n {
		row := make([]float64, dim)
		for j := range row {
			row[j] = asStored(metric, cell(i, j))
		}
		c.rows, c.ids = append(c.rows, row), append(c.ids, ann.IntID(int64(i)))
		records[i] = ann.Record{ID: c.ids[i], Values: row}
	}
	c.Index = indexOfRecords(t, ann.Options{Metric: metric}, records)
	return c
}

// ask checks the answers to some requests of one query, in a batch, and returns their work together.
func (c *costly) ask(t *testing.T, query []float64, order []ann.Row, requests ...ann.Request) (work ann.Stats) {
	t.Helper()
	stats := make([]ann.Stats, len(requests))
	for i := range requests {
		requests[i].Query = ann.Query{Values: query, Explain: &stats[i]}
	}
	results, err := c.Batch(t.Context(), requests)
	noError(t, err)
	for i, s := range stats {
		if problem := resultMismatch(results[i], expectedResult(order, requests[i])); problem != "" {
			t.Fatalf("operation %d: %s", requests[i].Op, problem)
		}
		work.Balls, work.Narrowed, work.BytesRead = work.Balls+s.Balls, work.Narrowed+s.Narrowed, work.BytesRead+s.BytesRead
		work.Refined, work.Scored, work.Sorted = work.Refined+s.Refined, work.Scored+s.Scored, work.Sorted+s.Sorted
		for k, rows := range s.Codes {
			work.Codes[k] += rows
		}
	}
	return work
}

func spreadRanks(n, count int) (ranks []int) {
	for k := range count {
		ranks = append(ranks, 1+(2*k+1)*(n-1)/(2*count))
	}
	return ranks
}

// hardRequests are those whose parts could each go over the same rows.
func hardRequests(rng *rand.Rand, order []ann.Row) map[string][]ann.Request {
	n := len(order)
	a, b := order[rng.IntN(n/2)].Score, order[n/2+rng.IntN(n/2)].Score
	low, high := min(a, b), max(a, b)
	requests := map[string][]ann.Request{
		"three close ranks":   {{Op: ann.OpAt, Ranks: []int{n / 2, n/2 + n/20, n/2 + n/10}}},
		"an open band":        {{Op: ann.OpBand, Min: low, Max: math.Inf(1), Limit: 40}},
		"the other open band": {{Op: ann.OpBand, Min: math.Inf(-1), Max: high, Offset: 7, Limit: 40}},
		"deep in a band":      {{Op: ann.OpBand, Min: low, Max: high, Offset: n / 10, Limit: 40}},
		"a count":             {{Op: ann.OpCount, Min: low, Max: high}},
		"a gap":               {{Op: ann.OpGap, From: 1, To: n}},
	}
	for _, count := range []int{1, 3, 8, 15, 999, n / 10} {
		requests[fmt.Sprint(count, " ranks")] = []ann.Request{{Op: ann.OpAt, Ranks: spreadRanks(n, count)}}
	}
	for _, count := range []int{1, 8, 200} {
		name := fmt.Sprint("the ranks of ", count, " ids")
		for range count {
			requests[name] = append(requests[name], ann.Request{Op: ann.OpRank, ID: order[rng.IntN(n)].ID})
		}
	}
	return requests
}

// Scoring and sorting every row once would count n rows scored, n sorted by score and n by id. A bracket that misses,
// or the two passes of a band, may double that.
func TestNoRequestCostsMuchMoreThanSortingEverything(t *testing.T) {
	const n = 20_000
	rng := rand.New(rand.NewPCG(11, 0))
	for i, name := range []string{"stars", "ties", "equal", "outliers", "distant clusters", "sparse", "normal", "far"} {
		metric, dim := allMetrics[(i+3)%len(allMetrics)], 16+rng.IntN(16)
		cell := func(int, int) float64 { return float64(1 + rng.IntN(5)) }
		if name != "stars" {
			values := testrows.Named(name).Rows(rng, n, dim)
			cell = func(row, column int) float64 { return values[row*dim+column] }
		}
		c, axis := newCostly(t, metric, n, dim, cell), make([]float64, dim)
		axis[rng.IntN(dim)] = 1
		for kind, query := range [][]float64{make([]float64, dim), axis, c.rows[rng.IntN(n)], c.rows[7]} {
			order := bruteOrder(metric, query, c.rows, c.ids)
			for what, requests := range hardRequests(rng, order) {
				work := c.ask(t, query, order, requests...)
				if work.Scored > 9*n/4 || work.Refined > 9*n/4 || work.Sorted > 13*n/4 || work.Narrowed > 3*n ||
					work.BytesRead > int64(4*n*8*dim) {
					t.Errorf("%s, %v, query %d, %s: %+v", name, metric, kind, what, work)
				}
			}
		}
	}
}

func normalCells(seed uint64) func(int, int) float64 {
	rng := rand.New(rand.NewPCG(seed, 0))
	return func(int, int) float64 { return rng.NormFloat64() }
}

func TestOrdinaryRequestsStayCheap(t *testing.T) {
	const n, dim = 30_000, 24
	for _, metric := range allMetrics {
		normal := normalCells(12)
		c := newCostly(t, metric, n, dim, func(row, column int) float64 {
			if row == 0 && column == 3 { // the first row is in every sample of the build
				return 1e9
			}
			return normal(row, column)
		})
		query := c.rows[5]
		order := bruteOrder(metric, query, c.rows, c.ids)
		for _, rank := range []int{10, n / 2} {
			if work := c.ask(t, query, order, ann.Request{Op: ann.OpAt, Ranks: []int{rank}}); work.Scored+work.Refined > n/200 {
				t.Errorf("%v: beside an outlier, rank %d took %+v", metric, rank, work)
			}
		}

		band := ann.Request{Op: ann.OpBand, Min: order[n/5].Score, Max: math.Inf(1), Limit: 40}
		if metric.Descending() {
			band.Min, band.Max = math.Inf(-1), band.Min
		}
		if work := c.ask(t, query, order, band); work.Narrowed+work.Codes[2]+work.Scored > n/5 {
			t.Errorf("%v: a page of an open band took %+v", metric, work)
		}

		requests := make([]ann.Request, 1000)
		for i := range requests {
			requests[i] = ann.Request{Op: ann.OpRank, ID: c.ids[i*7]}
		}
		if work := c.ask(t, query, order, requests...); work.BytesRead > int64(3*n*4*dim) {
			t.Errorf("%v: the ranks of 1000 ids took more than one pass: %+v", metric, work)
		}
	}
}

func TestShortListsTakeMemoryInProportionToTheirIDs(t *testing.T) {
	const n, queries, each = 200_000, 2000, 20
	c := newCostly(t, ann.L2, n, 2, normalCells(13))
	heap := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC() // and the pools
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	requests, before := make([]ann.Request, queries), heap()
	for i := range requests {
		own := c.ids[i*each:][:each]
		filter := []*ann.Filter{ann.Only(own...), ann.Exclude(own...)}[i%2]
		requests[i] = ann.Request{Op: ann.OpAt, Ranks: []int{1}, Query: ann.Query{Values: c.rows[i*each], Filter: filter}}
	}
	results, err := c.Batch(t.Context(), requests)
	noError(t, err)
	for i, result := range results {
		if self := result.Rows[0].ID == c.ids[i*each]; self != (i%2 == 0) || result.Total != []int{each, n - each}[i%2] {
			t.Fatalf("query %d: got %+v", i, result)
		}
	}
	// A mask for each would take 1,250 bytes an id.
	if live := heap() - before; live > 150*queries*each {
		t.Errorf("%d bytes stay live for %d ids", live, queries*each)
	}
	runtime.KeepAlive(requests)
	runtime.KeepAlive(c)
}
