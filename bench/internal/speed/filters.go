package speed

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/bench/internal/baseline"
	"github.com/rankseek/rankseek/bench/internal/measure"
	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/bench/internal/result"
	"github.com/rankseek/rankseek/bench/internal/subject"
	"github.com/rankseek/rankseek/internal/quickselect"
)

const (
	minFilterRows = 10_000 // so that one in a hundred is well over ten
	filterQueries = 40     // timed one at a time, and checked
	kinds         = 100
	stocks        = 1_000_000
)

// A product is a row's attributes, which are independent of its vector.
type product struct {
	price float64 // from 0 to 1
	stock int64
	kind  int
}

var productAttributes = []ann.Attribute{
	{Name: "price", Type: ann.AttrFloat64}, {Name: "stock", Type: ann.AttrInt64},
	{Name: "category", Type: ann.AttrString}, {Name: "title", Type: ann.AttrString},
}

func (p product) attributes() map[string]any {
	category := fmt.Sprint("kind ", p.kind)
	return map[string]any{"price": p.price, "stock": p.stock, "category": category, "title": strings.Repeat(category, 8)}
}

// A condition is a filter's text, and its meaning.
type condition struct {
	text  string
	keeps func(product) bool
}

// twoComparisons draws a filter that keeps about a share of the rows, from a random corner.
func twoComparisons(share float64, onText bool, rng *rand.Rand) condition {
	rest := math.Pow(share, rng.Float64()) // what the second comparison keeps
	kind, stock := rng.IntN(kinds), int64(rest*stocks)
	second := condition{fmt.Sprint("stock < ", stock), func(p product) bool { return p.stock < stock }}
	switch {
	case onText:
		rest = 1 - 1.0/kinds
		second = condition{fmt.Sprintf(`category != "kind %d"`, kind), func(p product) bool { return p.kind != kind }}
	case rng.IntN(2) == 0:
		second = condition{fmt.Sprint("stock >= ", stocks-stock), func(p product) bool { return p.stock >= stocks-stock }}
	}
	price := share / rest * (1 - 1e-6*rng.Float64()) // no two filters are alike
	first := condition{fmt.Sprint("price < ", price), func(p product) bool { return p.price < price }}
	if rng.IntN(2) == 0 {
		first = condition{fmt.Sprint("price > ", 1-price), func(p product) bool { return p.price > 1-price }}
	}
	return condition{first.text + " and " + second.text, func(p product) bool { return first.keeps(p) && second.keeps(p) }}
}

// A filteredJob is a job whose true answers are still to be found.
type filteredJob struct {
	job
	conditions []condition // by query; nil keeps all
}

// Filters times queries under filters that they have not seen before, against the same on an index without attributes.
func Filters(ctx context.Context, data *method.Data, config Config) (_ result.Race, err error) {
	if data.F32 != nil && data.N < minFilterRows {
		return result.Race{}, fmt.Errorf("it needs at least %d rows, and there are %d", minFilterRows, data.N)
	}
	m := &meet{Config: config, data: data}
	m.Kernels = m.Kernels[:1] // a second would find every filter in the cache
	defer func() { err = errors.Join(err, m.close()) }()
	if err := m.build(ctx, nil); err != nil {
		return m.race, err
	}
	rng, products := rand.New(rand.NewPCG(m.Env.Seed, 7)), make([]product, data.N)
	for i := range products {
		products[i] = product{rng.Float64(), rng.Int64N(stocks), rng.IntN(kinds)}
	}
	values := func(row int) map[string]any { return products[row].attributes() }
	shop := contestant{Method: subject.WithAttributes(productAttributes, values)}
	if shop.index, _, err = measure.Build(ctx, shop.Method, data, m.Env); err != nil {
		return m.race, err
	}
	defer func() { err = errors.Join(err, shop.index.Close()) }()

	heats := m.filterHeats(&shop, rng)
	m.Progress(data.Name+": ground truth", 0, 0)
	if err := m.answerByScan(ctx, heats, products); err != nil {
		return m.race, err
	}
	for i, jobs := range heats {
		m.Progress(data.Name+": filters", int64(i), int64(len(heats)))
		var variations []job
		for _, j := range jobs[1:] {
			variations = append(variations, j.job)
		}
		h := m.newHeat(jobs[0].job, false, variations...)
		if err := m.run(ctx, h); err != nil {
			return m.race, err
		}
		if err := m.record(h); err != nil {
			return m.race, err
		}
	}
	return m.race, nil
}

// filterHeats lists the jobs of each heat, the plain one first.
func (m *meet) filterHeats(shop *contestant, rng *rand.Rand) [][]filteredJob {
	plain := func(name string, queries, rank int, singly bool) filteredJob {
		task := method.Task{Op: method.Page, To: min(queries, len(m.data.Queries)), First: rank, Last: rank, Threads: 1}
		return filteredJob{job: job{name: name, task: task, want: make([][]int64, task.To), singly: singly}}
	}
	vary := func(base filteredJob, name string, share float64, onText bool) filteredJob {
		j := filteredJob{job: base.vary(", "+name, name+" / none")}
		j.on, j.want = shop, make([][]int64, j.task.To)
		if j.task.First > topRank {
			j.task.First = int(share * float64(j.task.First))
			j.task.Last = j.task.First
		}
		for q := 0; q < j.task.To && share < 1; q++ {
			c := twoComparisons(share, onText, rng)
			if !j.singly && q > 0 {
				c = j.conditions[0]
			}
			j.conditions, j.task.Where = append(j.conditions, c), append(j.task.Where, c.text)
		}
		return j
	}
	// Columns have no sketch for their first two filters, and the third writes it.
	first := plain("first three queries, rank 10", 3, topRank, true)
	heats := [][]filteredJob{{first, vary(first, "new filter that keeps 50%", 0.5, false)}}
	singles := min(m.Singles, filterQueries)
	for _, one := range []filteredJob{
		plain("one query, rank 10", singles, topRank, true),
		plain("one query, middle rank", singles, m.data.N/2, true),
	} {
		heat := []filteredJob{one, vary(one, "attributes that it does not name", 1, false)}
		for _, share := range []float64{0.99, 0.5, 0.1, 0.01} {
			heat = append(heat, vary(one, fmt.Sprintf("new filter that keeps %.0f%%", 100*share), share, false))
		}
		heats = append(heats, append(heat, vary(one, "new filter on text that keeps 90%", 0.9, true)))
	}
	batch := plain("batch, rank 10", m.Batch, topRank, false)
	return append(heats, []filteredJob{
		batch, vary(batch, "one filter that keeps 50%", 0.5, false), vary(batch, "one filter that keeps 1%", 0.01, false),
	})
}

// answerByScan finds the true answers to the first queries of each job, by scoring every row in float64.
func (m *meet) answerByScan(ctx context.Context, heats [][]filteredJob, products []product) error {
	sign := 1.0
	if m.data.Metric.Descending() {
		sign = -1
	}
	baseline.Split(min(filterQueries, len(m.data.Queries)), m.Env.Threads, func(_, from, to int) {
		keys, kept := make([]float64, m.data.N), make([]baseline.Item[float64], 0, m.data.N)
		for q := from; q < to && ctx.Err() == nil; q++ {
			for row := range keys {
				keys[row] = sign * m.data.Score(q, row)
			}
			for _, j := range slices.Concat(heats...) {
				if kept = kept[:0]; q >= len(j.want) {
					continue
				}
				for row, key := range keys {
					if j.conditions == nil || j.conditions[q].keeps(products[row]) {
						kept = append(kept, baseline.Item[float64]{Key: key, Row: int32(row)})
					}
				}
				if j.task.First <= len(kept) { // otherwise the query will fail
					j.want[q] = []int64{int64(quickselect.NthItem(kept, j.task.First-1).Row)}
				}
			}
		}
	})
	return ctx.Err()
}
