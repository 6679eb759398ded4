package paper

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/bench/internal/result"
)

// Stripes times stripe retrieval by width, dimension and size, and records what each index costs.
func Stripes(ctx context.Context, c Config) ([]result.Section, error) {
	const narrow = 1000
	n := c.size(100_000)
	byDim := newFigure("Stripe of n/1000 rows by dimension", "dimension", microseconds)
	var figures []*figure
	byWidth := func(data *method.Data) (*result.Set, error) {
		widths := []int{10_000, narrow, 100, 10, 2}
		set, err := c.raceStripes(ctx, data, widths...)
		if err != nil {
			return nil, err
		}
		f := newFigure("Stripe by width: "+data.Name, "share of the rows", microseconds)
		for _, parts := range widths {
			f.times(set, width(data.N, parts), share(parts))
		}
		figures = append(figures, f)
		return set, nil
	}
	for _, dim := range []int{2, 4, 8, 32, 128} {
		set, err := byWidth(c.zipf(n, dim))
		if err != nil {
			return nil, err
		}
		byDim.times(set, width(n, narrow), count(dim))
	}
	for _, data := range c.Data {
		if _, err := byWidth(data); err != nil {
			return nil, err
		}
	}
	figures = append(figures, byDim)

	size, build := newFigure("Index size, d = 8", "rows", "MB"), newFigure("Build time, d = 8", "rows", "ms")
	for _, dim := range []int{2, 8} {
		f := newFigure(fmt.Sprintf("Stripe of n/1000 rows by size, d = %d", dim), "rows", microseconds)
		for _, n := range c.sizes(10_000, 100_000, 1_000_000) {
			set, err := c.raceStripes(ctx, c.zipf(n, dim), narrow)
			if err != nil {
				return nil, err
			}
			if f.times(set, width(n, narrow), count(n)); dim == 8 {
				costs(size, build, set, count(n))
			}
		}
		figures = append(figures, f)
	}
	text := rowsText + "Each stripe lies at a random place in the order. rankseek's band also scores its rows and sorts " +
		"them; the others only list them. " + fmt.Sprintf("%s They have %d rows unless the axis says otherwise.", zipfText, n)
	return []result.Section{
		section("Stripe retrieval", text, figures...),
		section("Index size and build time", "Zipfian tables, built on one thread. Sizes include the rows, which are all "+
			"that the scan holds. rankseek's build includes writing and syncing its files.", size, build),
	}, nil
}

func width(n, parts int) int { return max(1, n/parts) }

// A wanted stripe has its ends, and the number and a checksum of the rows between them.
type wanted struct {
	low, high float64
	rows      tally
}

type tally struct{ count, sum uint64 }

func (t *tally) add(id int64) {
	x := uint64(id+1) * 0x9e3779b97f4a7c15
	t.count, t.sum = t.count+1, t.sum+(x^x>>29)
}

// raceStripes times the stripe indexes. It passes a stripe's width where the harness expects a rank, and the methods
// check their own answers.
func (c Config) raceStripes(ctx context.Context, data *method.Data, parts ...int) (*result.Set, error) {
	var widths []int
	for _, p := range parts {
		widths = append(widths, width(data.N, p))
	}
	widths = slices.Compact(widths)
	c.Queries = min(c.Queries, len(data.Queries))
	stripes := make([]map[int]wanted, c.Queries)
	random, scores := rand.New(rand.NewPCG(c.Seed, 4)), make([]float64, data.N)
	for query := range stripes {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		for i := range scores {
			scores[i] = data.Score(query, i)
		}
		sorted := slices.Clone(scores)
		slices.Sort(sorted)
		stripes[query] = map[int]wanted{}
		for _, w := range widths {
			first := random.IntN(data.N - w + 1)
			s := wanted{low: gap(sorted, first, -1), high: gap(sorted, first+w-1, 1)}
			for i, score := range scores {
				if s.low <= score && score <= s.high {
					s.rows.add(int64(i))
				}
			}
			stripes[query][w] = s
		}
	}
	var methods []method.Method
	for _, index := range stripeIndexes() {
		methods = append(methods, checked(index, stripes))
	}
	return c.race(ctx, data, widths, methods...)
}

// gap steps from a sorted score to the first clear gap, and returns its middle, so that methods which round in their own
// way agree on the rows of a stripe that ends there.
func gap(sorted []float64, i, step int) float64 {
	least := 1e-12 * max(math.Abs(sorted[0]), math.Abs(sorted[len(sorted)-1]))
	for ; i+step >= 0 && i+step < len(sorted); i += step {
		if math.Abs(sorted[i+step]-sorted[i]) > least {
			return (sorted[i] + sorted[i+step]) / 2
		}
	}
	return math.Inf(step)
}

func checked(index stripeIndex, stripes []map[int]wanted) method.Method {
	return method.Method{Name: index.name, Kind: method.Floor,
		Build: func(ctx context.Context, data *method.Data, env method.Env) (method.Index, error) {
			built, err := index.build(ctx, data, env)
			if err != nil {
				return nil, err
			}
			search := timed(func(ctx context.Context, query, width int) (method.Answer, time.Duration, error) {
				want := stripes[query][width]
				start := time.Now()
				ids, err := built.search(ctx, data.Queries[query], want.low, want.high)
				elapsed := time.Since(start)
				if err != nil {
					return method.Answer{}, 0, err
				}
				var got tally
				for id := range ids {
					got.add(id)
				}
				if got != want.rows {
					err = fmt.Errorf("query %d gave %d rows, which are not the %d in its stripe", query, got.count, want.rows.count)
				}
				return method.Answer{}, elapsed, err
			})
			ready := method.NewIndex(search, method.Info{Bytes: built.bytes}, built.release)
			if built.warmer != nil {
				ready = warmed{ready, built.warmer}
			}
			return ready, nil
		}}
}

// warmed passes on to the harness that an index is mapped, and wants reading before it is timed.
type warmed struct {
	method.Index
	method.Warmer
}
