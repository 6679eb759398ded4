package speed

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/rankseek/rankseek/bench/internal/baseline"
	"github.com/rankseek/rankseek/bench/internal/method"
)

const (
	pageFirst, pageLast = 101, 200
	mostExcluded        = 100
)

// A truth holds each query's own arguments, and its true answer to every task.
type truth struct {
	known   []int64   // a row drawn uniformly, so mostly a deep one
	floor   []int64   // the first row of the page
	exclude [][]int64 // from 1 to 100 rows: half of them near, as a query's known positives are, and half anywhere

	top, page, pageWithout, band, median, rank, count [][]int64
}

// newTruth takes rankseek's answers only as hints of where to look. A scan then finds the true ranks of those rows,
// and it is an error if they are not the ranks that were asked for.
func (m *meet) newTruth(ctx context.Context) (*truth, error) {
	queries := min(m.Batch, len(m.data.Queries))
	rng := rand.New(rand.NewPCG(m.Env.Seed, 5))
	t, anchors := &truth{}, make([][]baseline.Anchor, queries)
	ranks := []int{pageLast + mostExcluded, m.data.N / 2}
	for i, rank := range ranks {
		task := method.Task{Op: method.Page, To: queries, First: rank, Last: rank, Threads: m.Env.Threads}
		hints, _, err := m.contestants[0].index.(method.Solver).Solve(ctx, task)
		if err != nil {
			return nil, err
		}
		for q, hint := range hints {
			anchors[q] = append(anchors[q], baseline.Anchor{Row: hint[0], FromTop: i == 0})
		}
	}
	for q := range anchors {
		t.known = append(t.known, rng.Int64N(int64(m.data.N)))
		anchors[q] = append(anchors[q], baseline.Anchor{Row: t.known[q]})
	}
	stretches, err := baseline.Stretches(ctx, m.data, anchors, m.Env.Threads)
	if err != nil {
		return nil, err
	}
	for q, found := range stretches {
		for i, rank := range ranks {
			if s := found[i]; rank <= s.Before || rank > s.Before+len(s.Rows) {
				return nil, fmt.Errorf("query %d: row %d is not at rank %d", q, anchors[q][i].Row, rank)
			}
		}
		t.addNear(m.data, q, found[0].Rows, rng)
		middle, known := found[1], found[2]
		t.median = append(t.median, []int64{middle.Rows[ranks[1]-1-middle.Before]})
		t.rank = append(t.rank, []int64{int64(known.Before + 1)})
		t.count = append(t.count, []int64{int64(known.Before + len(known.Rows))})
	}
	return t, nil
}

// addNear adds what follows from the first rows of a query's order.
func (t *truth) addNear(data *method.Data, q int, order []int64, rng *rand.Rand) {
	t.top, t.page = append(t.top, order[topRank-1:topRank]), append(t.page, order[pageFirst-1:pageLast])

	floor := order[pageFirst-1]
	start := slices.IndexFunc(order, func(row int64) bool { return data.Score(q, int(row)) == data.Score(q, int(floor)) })
	t.floor, t.band = append(t.floor, floor), append(t.band, order[start:][:pageLast-pageFirst+1])

	exclude := make([]int64, 1+rng.IntN(mostExcluded))
	for i := range exclude {
		if exclude[i] = order[rng.IntN(pageLast)]; i%2 == 1 {
			exclude[i] = rng.Int64N(int64(data.N))
		}
	}
	rest := slices.DeleteFunc(slices.Clone(order), func(row int64) bool { return slices.Contains(exclude, row) })
	t.exclude, t.pageWithout = append(t.exclude, exclude), append(t.pageWithout, rest[pageFirst-1:pageLast])
}
