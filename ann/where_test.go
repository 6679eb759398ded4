package ann_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/internal/oracle/where"
)

// An attributed is a trial whose rows have the oracle's attributes.
type attributed struct {
	*trial
	dialect    where.Dialect
	attributes map[ann.ID]where.Row
}

func newAttributed(t *testing.T, seed uint64, n, dim int) *attributed {
	r := rand.New(rand.NewPCG(seed, 1))
	metric, shape := allMetrics[seed%uint64(len(allMetrics))], hardShapes[r.IntN(6)]
	a := &attributed{
		trial:   &trial{random: r, cell: shape.start(r, dim, metric == ann.Linear), options: ann.Options{Metric: metric, Dim: dim}},
		dialect: where.Dialect{Nulls: true, Rich: true, Others: []where.Attribute{{Name: "id", Type: "int64"}}}, attributes: map[ann.ID]where.Row{},
	}
	for _, attribute := range where.Attributes {
		own := ann.Attribute{Name: attribute.Name}
		noError(t, own.Type.UnmarshalText([]byte(attribute.Type)))
		a.options.Attributes = append(a.options.Attributes, own)
	}
	a.index = indexOfRecords(t, a.options, a.newRecords(n))
	return a
}

func (a *attributed) newRecords(n int) []ann.Record {
	records := a.trial.newRecords(n)
	for i := range records {
		records[i].Attributes = a.dialect.Row(a.random)
		a.attributes[records[i].ID] = records[i].Attributes
	}
	return records
}

// kept returns the rows that a condition keeps, less some ids.
func (a *attributed) kept(f where.Filter, without []ann.ID) (rows [][]float64, ids []ann.ID) {
	for i, id := range a.ids {
		row := a.attributes[id]
		if row["id"] = id.Int(); f.Keeps(row) && !slices.Contains(without, id) {
			rows, ids = append(rows, a.rows[i]), append(ids, id)
		}
	}
	return rows, ids
}

// The same conditions are asked again after each write, since their masks are remembered.
func TestExactUnderWhere(t *testing.T) {
	for seed := range uint64(8) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			a := newAttributed(t, seed, 2500, []int{3, 36}[seed/4])
			r := a.random
			conditions := []where.Filter{a.dialect.Filter(r), a.dialect.Filter(r), a.dialect.Filter(r)}
			for range 3 {
				a.check(t, conditions)
				deletes := slices.Clone(a.ids[:30])
				a.ids, a.rows = a.ids[30:], a.rows[30:]
				noError(t, a.index.Apply(t.Context(), a.newRecords(oneOf(r, 20, 2100)), deletes))
			}
		})
	}
}

func (a *attributed) check(t *testing.T, conditions []where.Filter) {
	var questions []question
	var requests []ann.Request
	for _, condition := range slices.Concat(conditions, conditions) {
		filter, err := ann.Where(condition.Text, condition.Params)
		noError(t, err)
		own := a.ids[a.random.IntN(len(a.ids)-40):][:oneOf(a.random, 0, 40)]
		query, point := a.newQuery()
		query.Filter = filter.Without(own...)
		rows, ids := a.kept(condition, own)
		order := bruteOrder(a.options.Metric, point, rows, ids)
		all := ann.Request{Op: ann.OpCount, Query: query, Min: math.Inf(-1), Max: math.Inf(1)}
		for _, request := range append(a.newRequests(query, order), all) {
			questions, requests = append(questions, question{request, order, expectedResult(order, request)}), append(requests, request)
		}
	}
	results, err := a.index.Batch(t.Context(), requests)
	noError(t, err)
	for i, q := range questions {
		q.check(t, "in a batch", results[i])
		q.check(t, "alone", askAlone(t.Context(), a.index, q.request, q.want))
	}
}

func TestEstimateUnderAFilterIsAsNearAsItClaims(t *testing.T) {
	const n = 20_000
	vectors := gaussianVectors(4, n, 6)
	index, misses, loose := indexOfVectors(t, ann.Options{Metric: ann.L2}, vectors...), 0, 0
	for i, vector := range vectors[:120] {
		kept := []int{n / 2, n / 10, n / 100}[i%3]
		filter, err := ann.Where("{first} <= id < {end}", map[string]any{"first": 50 * i, "end": 50*i + kept})
		noError(t, err)
		query := ann.Query{Vector: vector, Filter: filter}
		e, err := index.Estimate(t.Context(), query, kept/2)
		noError(t, err)
		truth, err := index.Rank(t.Context(), query, e.ID)
		noError(t, err)
		if max(truth.Rank-kept/2, kept/2-truth.Rank) > e.RankError {
			misses++
		}
		if kept == n/2 && e.RankError > kept/10 {
			loose++
		}
	}
	if misses > 5 || loose > 0 {
		t.Errorf("%d estimates were farther than stated, and %d said too little", misses, loose)
	}
}

func TestEachLeavesTheRowItselfOut(t *testing.T) {
	vectors := gaussianVectors(5, 1300, 16)
	vectors[9] = vectors[4]
	index := indexOfVectors(t, ann.Options{Metric: ann.L2}, vectors...)
	filter, err := ann.Where("id != 20", nil)
	noError(t, err)
	var stats ann.Stats
	next := 0
	for result, err := range index.Each(t.Context(), ann.Request{Op: ann.OpPage, Limit: 3, Query: ann.Query{Filter: filter, Explain: &stats}}) {
		noError(t, err)
		if result.ID != ann.IntID(int64(next)) || stats.Scored == 0 {
			t.Fatalf("result %d is for %v, with %+v", next, result.ID, stats)
		}
		if next%40 == 20 || next == 9 || next == len(vectors)-1 {
			var rows [][]float32
			var ids []ann.ID
			for i, vector := range vectors {
				if i != next && i != 20 {
					rows, ids = append(rows, vector), append(ids, ann.IntID(int64(i)))
				}
			}
			wantRows(t, bruteOrder(ann.L2, vectors[next], rows, ids)[:3]...)(result.Rows, result.Err)
		}
		next++
	}
	if next != len(vectors) {
		t.Errorf("%d rows were queries", next)
	}
}
