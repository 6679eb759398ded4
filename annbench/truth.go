// Package annbench follows the conventions of ann-benchmarks: its data sets by name, its rule for recall, and
// ground truth deeper than the 100 neighbours that its files hold.
package annbench

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/rankseek/rankseek/lift"
)

// A Neighbour is a row, by its position, with its reference score.
type Neighbour struct {
	Row   int
	Score float64
}

// Truth returns, for each query, the rows at the given ranks (from 1), by scoring every row in float64.
// Equal scores are ordered by position. The rows lie one after another. Zero threads means every core.
func Truth[T lift.Float](
	ctx context.Context, metric lift.Metric, rows []T, queries [][]float64, ranks []int, threads int,
) ([][]Neighbour, error) {
	if len(queries) == 0 {
		return nil, nil
	}
	dim := len(queries[0])
	if dim == 0 || len(rows)%dim != 0 || slices.ContainsFunc(queries, func(q []float64) bool { return len(q) != dim }) {
		return nil, fmt.Errorf("the queries must have one dimension, which divides the rows' %d values", len(rows))
	}
	n := len(rows) / dim
	for _, rank := range ranks {
		if rank < 1 || rank > n {
			return nil, fmt.Errorf("rank %d is outside 1 to %d", rank, n)
		}
	}
	if threads <= 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	truth := make([][]Neighbour, len(queries))
	group, ctx := errgroup.WithContext(ctx)
	for first := range min(threads, len(queries)) {
		group.Go(func() error {
			scores := make([]float64, n)
			for q := first; q < len(queries) && ctx.Err() == nil; q += threads {
				for row := range scores {
					scores[row] = lift.Score(metric, queries[q], rows[row*dim:])
					if math.IsNaN(scores[row]) || math.IsInf(scores[row], 0) {
						return fmt.Errorf("the score of row %d for query %d is not finite", row, q)
					}
				}
				truth[q] = atRanks(scores, ranks, metric.Descending())
			}
			return ctx.Err()
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return truth, nil
}

// atRanks spreads the scores over buckets of equal width, and sorts only the buckets that hold a wanted rank.
func atRanks(scores []float64, ranks []int, descending bool) []Neighbour {
	const buckets = 1 << 14
	// Halving keeps the differences finite. Each step is monotonic, so the buckets are in order.
	best, worst := slices.Min(scores)/2, slices.Max(scores)/2
	sign := 1.0
	if descending {
		best, worst, sign = worst, best, -1
	}
	width := cmp.Or(worst-best, 1)
	bucket := func(score float64) int { return int((score/2 - best) / width * (buckets - 1)) }

	before := make([]int, buckets+1)
	for _, score := range scores {
		before[bucket(score)+1]++
	}
	for b := range buckets {
		before[b+1] += before[b]
	}
	members := make([][]Neighbour, buckets)
	home := make([]int, len(ranks))
	for i, rank := range ranks {
		end, _ := slices.BinarySearch(before, rank)
		home[i] = end - 1
		members[home[i]] = []Neighbour{}
	}
	for row, score := range scores {
		if b := bucket(score); members[b] != nil {
			members[b] = append(members[b], Neighbour{row, score})
		}
	}
	found := make([]Neighbour, len(ranks))
	for i, b := range home {
		slices.SortFunc(members[b], func(x, y Neighbour) int {
			return cmp.Or(cmp.Compare(sign*x.Score, sign*y.Score), cmp.Compare(x.Row, y.Row))
		})
		found[i] = members[b][ranks[i]-1-before[b]]
	}
	return found
}
