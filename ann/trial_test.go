package ann_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"github.com/rankseek/rankseek/ann"
)

// A trial is a random index beside a plain copy of its rows. Everything in it follows from one seed.
type trial struct {
	random  *rand.Rand
	options ann.Options
	cell    cellFunc
	index   *ann.Index
	ids     []ann.ID
	rows    [][]float64
	made    int // rows so far, deleted ones included
	idStyle int
}

func newTrial(t *testing.T, seed uint64, metric ann.Metric, shape hardShape) *trial {
	r := rand.New(rand.NewPCG(seed, 0))
	dim := oneOf(r, 1, 2, 3, 1+r.IntN(8), 1+r.IntN(40), 1+r.IntN(40), 16<<r.IntN(4), 60+r.IntN(200), oneOf(r, 513, 784, 1027, 3001+r.IntN(2000)))
	n := oneOf(r, 1+r.IntN(3), 1+r.IntN(40), 1+r.IntN(600), 500+r.IntN(2500), 500+r.IntN(2500), 3000+r.IntN(9000))
	if seed%37 == 36 {
		n = 70_000 + r.IntN(30_000) // enough for every thread to have work
	}
	n = min(n, 1+600_000/dim)
	tr := &trial{random: r, cell: shape.start(r, dim, metric == ann.Linear), idStyle: r.IntN(4)}
	tr.options = ann.Options{
		Metric: metric, Dim: dim, Seed: r.Uint64(), Threads: r.IntN(3),
		LeafSize: oneOf(r, 0, 0, 16, 33, 100), SampleSize: oneOf(r, 0, 1, 8, 100), Decay: oneOf(r, 0, 2, 9),
	}
	tr.index = indexOfRecords(t, tr.options, tr.newRecords(n))
	if r.IntN(4) == 0 {
		tr.update(t)
	}
	t.Logf("%d rows (%d built), options %+v", len(tr.rows), n, tr.options)
	return tr
}

// indexOfRecords builds and opens an index, which is closed when the test ends.
func indexOfRecords(t *testing.T, options ann.Options, records []ann.Record) *ann.Index {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "index")
	builder, err := ann.NewBuilder(dir, options)
	noError(t, err)
	for _, record := range records {
		noError(t, builder.Add(record))
	}
	noError(t, builder.Commit(t.Context()))
	index, err := ann.Open(dir)
	noError(t, err)
	t.Cleanup(func() { noError(t, index.Close()) })
	return index
}

func noError(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (tr *trial) newRecords(n int) []ann.Record {
	records := make([]ann.Record, n)
	for i := range records {
		// An odd multiplier permutes the integers, so the ids are distinct and in no order.
		mixed := uint64(tr.made) * 0x9e3779b97f4a7c15
		id := [...]ann.ID{
			ann.IntID(int64(tr.made)), ann.IntID(int64(-tr.made)), ann.IntID(int64(mixed)),
			ann.StringID(fmt.Sprintf("%s%x", [...]string{"", "é", "Z", "a long shared prefix/"}[tr.made%4], mixed)),
		}[tr.idStyle]
		records[i] = ann.Record{ID: id, Values: tr.newRow(tr.made)}
		tr.ids, tr.rows, tr.made = append(tr.ids, id), append(tr.rows, records[i].Values), tr.made+1
	}
	return records
}

func (tr *trial) newRow(i int) []float64 {
	row := make([]float64, tr.options.Dim)
	for j := range row {
		row[j] = asStored(tr.options.Metric, tr.cell(i, j))
	}
	return row
}

// update leaves the index with dead rows and more than one part.
func (tr *trial) update(t *testing.T) {
	r := tr.random
	for range 1 + r.IntN(2) {
		var deletes []ann.ID
		for range r.IntN(len(tr.ids)/3 + 1) {
			i, last := r.IntN(len(tr.ids)), len(tr.ids)-1
			deletes = append(deletes, tr.ids[i])
			tr.ids[i], tr.rows[i] = tr.ids[last], tr.rows[last]
			tr.ids, tr.rows = tr.ids[:last], tr.rows[:last]
		}
		added := min(oneOf(r, 1, 50, 5000), 1+100_000/tr.options.Dim)
		noError(t, tr.index.Apply(t.Context(), tr.newRecords(added), deletes))
	}
}

// newQuery returns a query, and the values that it stands for.
func (tr *trial) newQuery() (ann.Query, []float64) {
	r, metric := tr.random, tr.options.Metric
	stored := r.IntN(len(tr.rows))
	point := tr.newRow(r.IntN(tr.made))
	far := oneOf(r, 1e3, -1e8, 1e25, 1e-25)
	kind, axis := r.IntN(10), r.IntN(len(point))
	for j, x := range tr.rows[stored] {
		point[j] = asStored(metric, [...]float64{
			point[j], point[j], x, -x, x * (1 + 1e-6*r.NormFloat64()), // like the data
			far * r.NormFloat64(), far * point[j], // far from it
			float64(r.IntN(3) - 1), float64(1 - min(1, max(j-axis, axis-j))), // ties
			oneOf(r, 0, 0, r.NormFloat64()) * float64(stored%2), // sparse, or zero
		}[kind])
	}
	if metric == ann.Linear {
		tr.tameWeights(point)
	}
	query := ann.Query{Values: point, Threads: oneOf(r, 0, 1, 1, 2, 5)}
	switch {
	case slices.Equal(point, tr.rows[stored]):
		query.Values, query.Like = nil, &tr.ids[stored]
	case metric != ann.Linear && r.IntN(2) == 0:
		query.Values = nil
		for _, value := range point {
			query.Vector = append(query.Vector, float32(value))
		}
	}
	return query, point
}

// tameWeights keeps scores well inside float64. At times it makes every column count, whatever its scale.
func (tr *trial) tameWeights(weights []float64) {
	balance := tr.random.IntN(3) == 0
	for j := range weights {
		largest := 1e-290
		for _, row := range tr.rows {
			largest = max(largest, math.Abs(row[j]))
		}
		if balance || math.Abs(weights[j])*largest > 1e250 {
			weights[j] = tr.random.NormFloat64() / largest
		}
	}
}

// newFilter returns a filter and the rows that it keeps.
func (tr *trial) newFilter() (filter *ann.Filter, rows [][]float64, ids []ann.ID) {
	r := tr.random
	kind, keep := r.IntN(3), oneOf(r, 0.002, 0.1, 0.5, 0.99)
	var dropped []ann.ID
	for i, id := range tr.ids {
		if r.Float64() < keep {
			rows, ids = append(rows, tr.rows[i]), append(ids, id)
		} else {
			dropped = append(dropped, id)
		}
	}
	some := dropped[:len(dropped)/2]
	return [...]*ann.Filter{ann.Only(ids...), ann.Exclude(dropped...), ann.Only(slices.Concat(some, ids)...).Without(some...)}[kind], rows, ids
}

// newRequests returns valid requests of every operation that an order of this length allows.
func (tr *trial) newRequests(query ann.Query, order []ann.Row) []ann.Request {
	r, n := tr.random, len(order)
	rank := func() int {
		return oneOf(r, 1, -1) * oneOf(r, 1, 1+r.IntN(min(n, 20)), 1+r.IntN(n), 1+r.IntN(n), (n+1)/2)
	}
	// An end is at, or one bit beside, some row's score, or is missing.
	end := func() float64 {
		if n == 0 || r.IntN(6) == 0 {
			return oneOf(r, math.Inf(-1), math.Inf(1), 0, -1, 2, 1e300, -math.MaxFloat64)
		}
		score := order[r.IntN(n)].Score
		return oneOf(r, score, score, math.Nextafter(score, math.Inf(1)), math.Nextafter(score, math.Inf(-1)))
	}
	band := func(op ann.Op) ann.Request {
		a := end()
		b := oneOf(r, a, end(), end(), end())
		return ann.Request{Op: op, Min: min(a, b), Max: max(a, b),
			Offset: oneOf(r, 0, 0, 3, r.IntN(n+1)), Limit: oneOf(r, -1, 0, 1, 25, 25, math.MaxInt)}
	}
	requests := []ann.Request{
		{Op: ann.OpPage, Offset: oneOf(r, 0, r.IntN(n+1), r.IntN(n+1), max(0, n-3), n+5), Limit: oneOf(r, 0, 1, 10, 100, math.MaxInt)},
		band(ann.OpBand), band(ann.OpCount),
	}
	if n > 0 {
		around := oneOf(r, ann.Request{Kappa: 1 + r.IntN(30)}, ann.Request{Eps: 1.0 / 64})
		around.Op, around.Rank = ann.OpAround, rank()
		requests = append(requests, around,
			ann.Request{Op: ann.OpAt, Ranks: []int{rank()}},
			ann.Request{Op: ann.OpAt, Ranks: []int{rank(), rank(), rank(), rank()}},
			ann.Request{Op: ann.OpQuantile, Quantiles: []float64{float64(r.IntN(129)) / 128}},
			ann.Request{Op: ann.OpRank, ID: order[r.IntN(n)].ID},
			ann.Request{Op: ann.OpEstimate, Rank: rank()})
	}
	if n > 1 {
		from := 1 + r.IntN(n-1)
		requests = append(requests, ann.Request{Op: ann.OpGap, From: from, To: min(n, from+1+r.IntN(200))})
	}
	for i := range requests {
		requests[i].Query = query
	}
	return requests
}
