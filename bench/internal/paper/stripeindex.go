package paper

import (
	"context"
	"errors"
	"iter"
	"slices"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/bench/internal/baseline"
	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/internal/geometry/points"
	"github.com/rankseek/rankseek/internal/geometry/stripe"
	"github.com/rankseek/rankseek/lift"
)

// A stripeIndex is one way to list the rows of a stripe.
type stripeIndex struct {
	name  string
	build func(ctx context.Context, data *method.Data, env method.Env) (builtStripes, error)
}

type builtStripes struct {
	// search has found every row when it returns; the sequence only reads them out.
	search  func(ctx context.Context, weights []float64, low, high float64) (iter.Seq[int64], error)
	bytes   int64
	release func()
	warmer  method.Warmer // or nil
}

func stripeIndexes() []stripeIndex {
	indexes := []stripeIndex{{product().Name, buildBands}, {baseline.PaperEpsHier().Name, buildHierarchy}}
	for _, kind := range append(slices.Clone(baselineTrees), treeKind{"partition-tree", stripe.NewPartitionTree}) {
		indexes = append(indexes, stripeIndex{kind.name, kind.buildStripes})
	}
	return append(indexes, stripeIndex{"scan", buildScan})
}

func eachID[T any](items []T, id func(T) int64) iter.Seq[int64] {
	return func(yield func(int64) bool) {
		for _, item := range items {
			if !yield(id(item)) {
				return
			}
		}
	}
}

func widen(id int32) int64 { return int64(id) }

func rowOf(item baseline.Item[float64]) int64 { return int64(item.Row) }

func buildBands(ctx context.Context, data *method.Data, env method.Env) (builtStripes, error) {
	built, err := product().Build(ctx, data, env)
	if err != nil {
		return builtStripes{}, err
	}
	index, ok := built.(interface {
		method.Warmer
		Band(ctx context.Context, q ann.Query, low, high float64, offset, limit int) ([]ann.Row, error)
	})
	if !ok {
		return builtStripes{}, errors.Join(errors.New("the index has no bands"), built.Close())
	}
	search := func(ctx context.Context, w []float64, low, high float64) (iter.Seq[int64], error) {
		rows, err := index.Band(ctx, ann.Query{Values: w, Threads: 1}, low, high, 0, -1)
		return eachID(rows, func(row ann.Row) int64 { return row.ID.Int() }), err
	}
	return builtStripes{search, built.Info().Bytes, func() { _ = built.Close() }, index}, nil
}

func buildHierarchy(_ context.Context, data *method.Data, env method.Env) (builtStripes, error) {
	h := baseline.NewEpsHier(baseline.NewSpace(lift.Linear, data.F64, data.Dim), baseline.HierOptions{Seed: env.Seed})
	search := func(_ context.Context, w []float64, low, high float64) (iter.Seq[int64], error) {
		items, _ := h.Stripe(h.Weights(w), -high, -low) // a key is minus the score
		return eachID(items, rowOf), nil
	}
	return builtStripes{search, h.Bytes(), h.Close, nil}, nil
}

func (kind treeKind) buildStripes(_ context.Context, data *method.Data, _ method.Env) (builtStripes, error) {
	set, err := points.New(rowsOf(data))
	if err != nil {
		return builtStripes{}, method.Refuse("%v", err)
	}
	tree, q := kind.build(set, stripe.LeafSize(set.Dim)), stripe.Query{Want: stripe.IDs}
	search := func(_ context.Context, w []float64, low, high float64) (iter.Seq[int64], error) {
		q.Weights, q.Min, q.Max = w, low, high
		tree.Search(&q)
		return eachID(q.Hits.IDs, widen), nil
	}
	return builtStripes{search, tree.Bytes(), nil, nil}, nil
}

func buildScan(_ context.Context, data *method.Data, _ method.Env) (builtStripes, error) {
	space := baseline.NewSpace(lift.Linear, data.F64, data.Dim)
	var items []baseline.Item[float64]
	search := func(_ context.Context, w []float64, low, high float64) (iter.Seq[int64], error) {
		items = space.Stripe(items, w, low, high)
		return eachID(items, rowOf), nil
	}
	return builtStripes{search, space.Bytes(), space.Close, nil}, nil
}
