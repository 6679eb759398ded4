package baseline

import (
	"context"
	"fmt"
	"math"

	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/internal/quickselect"
	"github.com/rankseek/rankseek/ivf"
	"github.com/rankseek/rankseek/lift"
)

// IVFFlat is the approximate index of package ivf. It probes more lists for a deeper rank.
func IVFFlat() method.Method {
	return method.Method{Name: "ivf-flat", Kind: method.Approximate, Build: newIVF}
}

func newIVF(_ context.Context, data *method.Data, env method.Env) (method.Index, error) {
	if data.Metric == lift.Linear {
		return nil, method.Refuse("takes float32 vectors, not a float64 table")
	}
	s := NewSpace(data.Metric, data.F32, data.Dim)
	flat := ivf.NewFlat(s.Rows, s.Dim, ivf.FlatOptions{
		Lists: int(math.Sqrt(float64(s.N))), InnerProduct: data.Metric != lift.L2, Seed: env.Seed, Threads: env.Threads,
	})
	index := &ivfIndex{data: data, space: s, flat: flat}
	search := method.Func(func(ctx context.Context, query int, call method.Call) (method.Answer, error) {
		return listAnswer(index.best(query, call.Rank+method.Margin), call.Rank, data.NearRows(env.Eps)), ctx.Err()
	})
	settings := fmt.Sprintf("%d lists, probing 1/32 + 2k/n of them, one thread a query", flat.Lists())
	index.Index = method.NewIndex(search, method.Info{Settings: settings, Bytes: flat.Bytes()}, s.Close)
	return index, nil
}

type ivfIndex struct {
	method.Index
	data  *method.Data
	space *Space[float32]
	flat  *ivf.Flat
	items []Item[float32]
}

// best returns the k best rows of the lists probed, unsorted and valid until the next call.
func (x *ivfIndex) best(query, k int) []Item[float32] {
	// The weights are the prepared query times -2 under L2, and times -1 otherwise.
	q, scale := x.space.Weights(x.data.Queries[query]), float32(-1)
	if x.data.Metric == lift.L2 {
		scale = -0.5
	}
	for j := range q {
		q[j] *= scale
	}
	items, worst := x.items[:0], float32(math.Inf(1))
	keepBest := func() {
		if len(items) > k {
			worst, items = quickselect.NthItem(items, k-1).Key, items[:k]
		}
	}
	probes := math.Ceil(float64(x.flat.Lists()) * (1.0/32 + 2*float64(k)/float64(x.data.N)))
	x.flat.Probe(q, int(probes), func(ids []int32, keys []float32) {
		for i, key := range keys {
			if key <= worst {
				items = append(items, Item[float32]{Key: key, Row: ids[i]})
			}
		}
		if len(items) > 4*k {
			keepBest()
		}
	})
	keepBest()
	x.items = items
	return items
}

func (x *ivfIndex) Top(ctx context.Context, queries, k int) ([][]int64, error) {
	lists := make([][]int64, queries)
	for query := range lists {
		lists[query] = listAnswer(x.best(query, k), 1, k).Near
	}
	return lists, ctx.Err()
}

// listAnswer picks from an unsorted list its last near rows, and the one at the rank, which is among them.
func listAnswer(items []Item[float32], rank, near int) method.Answer {
	skipped := max(len(items)-near, 0)
	if skipped > 0 {
		quickselect.NthItem(items, skipped)
	}
	items = items[skipped:]
	answer := method.Answer{Row: method.None, Near: make([]int64, len(items))}
	if rank-skipped <= len(items) {
		answer.Row = int64(quickselect.NthItem(items, rank-skipped-1).Row)
	}
	for i, item := range items {
		answer.Near[i] = int64(item.Row)
	}
	return answer
}
