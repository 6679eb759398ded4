// Package epsrange is the paper's EpsRange: it finds the row at any rank of a table in memory, under any weights, with an
// eps-sample and a partition tree. It takes linear space, and gains on a scan up to about four columns.
//
// The order is that of [ann.Linear]: descending reference score, then ascending id. A row's id is its position.
package epsrange

import (
	"fmt"
	"math"
	"sync"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/internal/geometry/points"
	"github.com/rankseek/rankseek/internal/geometry/stripe"
)

// Options tunes an Index. No option changes the row that At returns.
type Options struct {
	// Eps, within (0, 1], makes a conformal set about 2 Eps n rows and the sample about 2/Eps² rows.
	// Zero chooses n^(-1/3), which balances the two.
	Eps float64
	// Seed chooses the sample.
	Seed uint64
}

// An Index is immutable and safe for concurrent use. Its errors wrap [ann.ErrInvalid].
type Index struct {
	tree    *stripe.Tree
	sample  *stripe.Sample
	queries sync.Pool
}

// A Set holds the rows whose score lies within [Min, Max]. They have the ranks First to First+len(IDs)-1.
type Set struct {
	IDs      []int // in no order
	First    int
	Min, Max float64
}

// New copies and indexes rows. Values, and later weights, must lie within ±1e100.
func New(rows [][]float64, opt Options) (*Index, error) {
	if !(opt.Eps >= 0 && opt.Eps <= 1) {
		return nil, invalid(fmt.Errorf("eps is %v, and must lie within (0, 1]", opt.Eps))
	}
	set, err := points.New(rows)
	if err != nil {
		return nil, invalid(err)
	}
	x := &Index{tree: stripe.NewPartitionTree(set, stripe.LeafSize(set.Dim)), sample: stripe.NewSample(set, opt.Eps, opt.Seed)}
	x.queries.New = func() any { return new(stripe.Query) }
	return x, nil
}

func invalid(err error) error { return fmt.Errorf("%w: %w", ann.ErrInvalid, err) }

// Bytes is the memory that the index holds, with its copy of the rows.
func (x *Index) Bytes() int64 { return x.tree.Bytes() + x.sample.Bytes() }

// At returns the exact row at a rank. Ranks start at 1, and -1 is the last row.
func (x *Index) At(weights []float64, rank int) (ann.Row, error) {
	rank, err := x.tree.Rows.CheckQuery(weights, rank)
	if err != nil {
		return ann.Row{}, invalid(err)
	}
	q := x.query(weights, stripe.Scores)
	defer x.queries.Put(q)
	id, score := x.sample.At(x.tree, q, rank)
	return ann.Row{Rank: rank, ID: ann.IntID(int64(id)), Score: score}, nil
}

// Conformal returns a set of about 2 Eps n rows, and all that tie with them, that holds the row at a rank. It always
// does: the set is checked by counting, and widened if the sample misled.
func (x *Index) Conformal(weights []float64, rank int) (Set, error) {
	rank, err := x.tree.Rows.CheckQuery(weights, rank)
	if err != nil {
		return Set{}, invalid(err)
	}
	q := x.query(weights, stripe.IDs)
	defer x.queries.Put(q)
	x.sample.Surround(x.tree, q, rank)
	return setOf(q), nil
}

// Stripe returns the rows with low <= score <= high. An infinity is a missing end.
func (x *Index) Stripe(weights []float64, low, high float64) (Set, error) {
	q := x.query(weights, stripe.IDs)
	defer x.queries.Put(q)
	if err := x.search(q, low, high); err != nil {
		return Set{}, err
	}
	return setOf(q), nil
}

// Count returns the size of the Stripe without listing it. With one infinite end it counts a half-space.
func (x *Index) Count(weights []float64, low, high float64) (int, error) {
	q := x.query(weights, stripe.Counts)
	defer x.queries.Put(q)
	if err := x.search(q, low, high); err != nil {
		return 0, err
	}
	return q.Inside, nil
}

func (x *Index) query(weights []float64, want stripe.Want) *stripe.Query {
	q, _ := x.queries.Get().(*stripe.Query)
	q.Weights, q.Want = weights, want
	return q
}

func (x *Index) search(q *stripe.Query, low, high float64) error {
	if err := x.tree.Rows.CheckWeights(q.Weights); err != nil {
		return invalid(err)
	}
	if math.IsNaN(low) || math.IsNaN(high) || low > high {
		return invalid(fmt.Errorf("the stripe from %v to %v is not an interval", low, high))
	}
	q.Min, q.Max = low, high
	x.tree.Search(q)
	return nil
}

func setOf(q *stripe.Query) Set {
	set := Set{IDs: make([]int, len(q.Hits.IDs)), First: q.Above + 1, Min: q.Min, Max: q.Max}
	for i, id := range q.Hits.IDs {
		set.IDs[i] = int(id)
	}
	return set
}
