package baseline

import (
	"context"
	"fmt"
	"math"

	"github.com/rankseek/rankseek/bench/internal/method"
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
		Lists: int(math.Sqrt(float64(s.N))), InnerProduct: data.Metric == lift.IP, Seed: env.Seed, Threads: env.Threads,
	})
	// The weights are the prepared query times -2 under L2, and times -1 otherwise.
	scale := float32(-1)
	if data.Metric == lift.L2 {
		scale = -0.5
	}
	var items []Item[float32]
	search := method.Func(func(ctx context.Context, query int, call method.Call) (method.Answer, error) {
		q := s.Weights(data.Queries[query])
		for j := range q {
			q[j] *= scale
		}
		k := call.Rank + method.Margin
		items = items[:0]
		worst := float32(math.Inf(1))
		keepBest := func() {
			if len(items) > k {
				worst, items = Quickselect(items, k-1).Key, items[:k]
			}
		}
		probes := math.Ceil(float64(flat.Lists()) * (1.0/32 + 2*float64(k)/float64(s.N)))
		flat.Probe(q, int(probes), func(ids []int32, keys []float32) {
			for i, key := range keys {
				if key <= worst {
					items = append(items, Item[float32]{key, ids[i]})
				}
			}
			if len(items) > 4*k {
				keepBest()
			}
		})
		keepBest()
		return listAnswer(items, call.Rank, data.NearRows(env.Eps)), ctx.Err()
	})
	settings := fmt.Sprintf("%d lists, probing 1/32 + 2k/n of them, one thread a query", flat.Lists())
	return method.NewIndex(search, method.Info{Settings: settings, Bytes: flat.Bytes()}, s.Close), nil
}

// listAnswer picks from an unsorted list its last near rows, and the one at the rank, which is among them.
func listAnswer(items []Item[float32], rank, near int) method.Answer {
	skipped := max(len(items)-near, 0)
	if skipped > 0 {
		Quickselect(items, skipped)
	}
	items = items[skipped:]
	answer := method.Answer{Row: method.None, Near: make([]int64, len(items))}
	if rank-skipped <= len(items) {
		answer.Row = int64(Quickselect(items, rank-skipped-1).Row)
	}
	for i, item := range items {
		answer.Near[i] = int64(item.Row)
	}
	return answer
}
