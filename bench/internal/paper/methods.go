package paper

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/ann/eps2d"
	"github.com/rankseek/rankseek/ann/epsrange"
	"github.com/rankseek/rankseek/ann/kthlevel"
	"github.com/rankseek/rankseek/bench/internal/baseline"
	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/bench/internal/topk"
	"github.com/rankseek/rankseek/bench/internal/trees"
	"github.com/rankseek/rankseek/internal/geometry/points"
	"github.com/rankseek/rankseek/internal/geometry/stripe"
	"github.com/rankseek/rankseek/lift"
)

// Methods returns the paper's other algorithms and its baselines. They serve tables only.
func Methods() []method.Method {
	methods := []method.Method{kthLevel(), eps2D(), epsRange(0), threshold(), fagin(), quickselect()}
	for _, kind := range baselineTrees {
		methods = append(methods, sampledTree(kind))
	}
	return methods
}

// A finder returns the id of the row at a rank.
type finder func(weights []float64, rank int) (int64, error)

func idOf(row ann.Row, err error) (int64, error) { return row.ID.Int(), err }

type tableBuilder func(ctx context.Context, rows [][]float64, env method.Env) (finder, method.Info, error)

// onTable makes a method that follows the reference order of a table, on one thread.
func onTable(name string, build tableBuilder) method.Method {
	return method.Method{Name: name, Kind: method.Proven,
		Build: func(ctx context.Context, data *method.Data, env method.Env) (method.Index, error) {
			if data.Metric != lift.Linear {
				return nil, method.Refuse("ranks tables, under the metric linear")
			}
			find, info, err := build(ctx, rowsOf(data), env)
			if _, tooLarge := errors.AsType[*kthlevel.BudgetError](err); tooLarge || errors.Is(err, ann.ErrInvalid) {
				return nil, method.Refuse("%v", err)
			} else if err != nil {
				return nil, err
			}
			search := method.Func(func(_ context.Context, query int, call method.Call) (method.Answer, error) {
				id, err := find(data.Queries[query], call.Rank)
				return method.Answer{Row: id}, err
			})
			return method.NewIndex(search, info, nil), nil
		}}
}

// onSet is onTable for a baseline that starts from a checked table.
func onSet(name string, build func(*points.Set, method.Env) (func([]float64, int) (int, float64), method.Info)) method.Method {
	return onTable(name, func(_ context.Context, rows [][]float64, env method.Env) (finder, method.Info, error) {
		set, err := points.New(rows)
		if err != nil {
			return nil, method.Info{}, method.Refuse("%v", err)
		}
		at, info := build(set, env)
		return func(w []float64, rank int) (int64, error) {
			id, _ := at(w, rank)
			return int64(id), nil
		}, info, nil
	})
}

func rowsOf(data *method.Data) [][]float64 { return slices.Collect(slices.Chunk(data.F64, data.Dim)) }

func kthLevel() method.Method {
	return onTable("kthlevel", func(ctx context.Context, rows [][]float64, _ method.Env) (finder, method.Info, error) {
		x, err := kthlevel.New(ctx, rows, kthlevel.Options{})
		if err != nil {
			return nil, method.Info{}, err
		}
		find := func(w []float64, rank int) (int64, error) { return idOf(x.At(w, rank)) }
		return find, method.Info{Settings: "all levels, within 1 GiB", Bytes: x.Bytes()}, nil
	})
}

func eps2D() method.Method {
	return onTable("eps2d", func(_ context.Context, rows [][]float64, env method.Env) (finder, method.Info, error) {
		if len(rows[0]) != 2 {
			return nil, method.Info{}, method.Refuse("takes 2 columns, not %d", len(rows[0]))
		}
		plane := make([][2]float64, len(rows))
		for i, row := range rows {
			plane[i] = [2]float64(row)
		}
		x, err := eps2d.New(plane, eps2d.Options{Seed: env.Seed})
		if err != nil {
			return nil, method.Info{}, err
		}
		find := func(w []float64, rank int) (int64, error) { return idOf(x.At([2]float64(w), rank)) }
		return find, method.Info{Settings: "eps = n^(-1/3), partition tree", Bytes: x.Bytes()}, nil
	})
}

// epsRange finds the exact row. An eps of 0 is the default.
func epsRange(eps float64) method.Method {
	return onTable("epsrange", func(_ context.Context, rows [][]float64, env method.Env) (finder, method.Info, error) {
		x, err := epsrange.New(rows, epsrange.Options{Eps: eps, Seed: env.Seed})
		if err != nil {
			return nil, method.Info{}, err
		}
		settings := "eps = n^(-1/3), partition tree"
		if eps != 0 {
			settings = fmt.Sprintf("eps = %g, partition tree", eps)
		}
		find := func(w []float64, rank int) (int64, error) { return idOf(x.At(w, rank)) }
		return find, method.Info{Settings: settings, Bytes: x.Bytes()}, nil
	})
}

// conformalName is the method that stops at the conformal set, as the paper's experiments do.
const conformalName = "epsrange, set only"

func conformal(eps float64) method.Method {
	return method.Method{Name: conformalName, Kind: method.Approximate,
		Build: func(_ context.Context, data *method.Data, env method.Env) (method.Index, error) {
			x, err := epsrange.New(rowsOf(data), epsrange.Options{Eps: eps, Seed: env.Seed})
			if err != nil {
				return nil, method.Refuse("%v", err)
			}
			search := timed(func(_ context.Context, query, rank int) (method.Answer, time.Duration, error) {
				start := time.Now()
				set, err := x.Conformal(data.Queries[query], rank)
				elapsed := time.Since(start)
				answer := method.Answer{Row: method.None, Near: make([]int64, len(set.IDs))}
				for i, id := range set.IDs {
					answer.Near[i] = int64(id)
				}
				return answer, elapsed, err
			})
			return method.NewIndex(search, method.Info{Bytes: x.Bytes()}, nil), nil
		}}
}

// timed is a Searcher for single queries that leaves the handling of its answer out of its time.
type timed func(ctx context.Context, query, rank int) (method.Answer, time.Duration, error)

func (f timed) Search(ctx context.Context, call method.Call) ([]method.Answer, time.Duration, error) {
	answer, elapsed, err := f(ctx, call.From, call.Rank)
	return []method.Answer{answer}, elapsed, err
}

// epsHier is the paper's hierarchy with chosen parameters.
func epsHier(opt baseline.HierOptions) method.Method {
	m := baseline.PaperEpsHier()
	m.Build = func(_ context.Context, data *method.Data, env method.Env) (method.Index, error) {
		opt.Seed, opt.Threads = env.Seed, env.Threads
		h := baseline.NewEpsHier(baseline.NewSpace(lift.Linear, data.F64, data.Dim), opt)
		search := method.Func(func(_ context.Context, query int, call method.Call) (method.Answer, error) {
			return method.Answer{Row: int64(h.Select(h.Weights(data.Queries[query]), call.Rank))}, nil
		})
		return method.NewIndex(search, method.Info{Bytes: h.Bytes()}, h.Close), nil
	}
	return m
}

func threshold() method.Method {
	return onSet("threshold", func(set *points.Set, _ method.Env) (func([]float64, int) (int, float64), method.Info) {
		lists := topk.New(set)
		return lists.Threshold, method.Info{Settings: "the Threshold Algorithm, from the nearer end", Bytes: lists.Bytes()}
	})
}

func fagin() method.Method {
	return onSet("fagin", func(set *points.Set, _ method.Env) (func([]float64, int) (int, float64), method.Info) {
		lists := topk.New(set)
		return lists.Fagin, method.Info{Settings: "Fagin's algorithm, from the nearer end", Bytes: lists.Bytes()}
	})
}

// quickselect is the paper's exhaustive baseline. Unlike scan-select, it stores every score before it selects.
func quickselect() method.Method {
	return onSet("quickselect", func(set *points.Set, _ method.Env) (func([]float64, int) (int, float64), method.Info) {
		hits := points.Hits{IDs: set.IDs()}
		return func(w []float64, rank int) (int, float64) {
			hits.Scores = set.AppendScores(hits.Scores[:0], w, 0, set.N)
			return hits.Pick(rank)
		}, method.Info{Settings: "every score, then a quickselect without branches", Bytes: set.Bytes()}
	})
}

type treeKind struct {
	name  string
	build func(set *points.Set, leafSize int) *stripe.Tree
}

var baselineTrees = []treeKind{{"kd-tree", trees.KD}, {"r-tree", trees.R}, {"ball-tree", trees.Ball}}

// sampledTree is EpsRange on another tree.
func sampledTree(kind treeKind) method.Method {
	return onSet(kind.name, func(set *points.Set, env method.Env) (func([]float64, int) (int, float64), method.Info) {
		tree, sample := kind.build(set, stripe.LeafSize(set.Dim)), stripe.NewSample(set, 0, env.Seed)
		var q stripe.Query
		return func(w []float64, rank int) (int, float64) {
			q.Weights = w
			return sample.At(tree, &q, rank)
		}, method.Info{Settings: "EpsRange on this tree, eps = n^(-1/3)", Bytes: tree.Bytes() + sample.Bytes()}
	})
}
