package baseline

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/internal/oracle"
	"github.com/rankseek/rankseek/lift"
)

// wholeNumbers makes data with many ties, on which float32 is exact under every metric but cosine.
func wholeNumbers(metric lift.Metric, n, dim int) (*method.Data, [][]float64) {
	rng := rand.New(rand.NewPCG(uint64(n), uint64(dim)))
	rows := make([][]float64, n+3)
	for i := range rows {
		for range dim {
			rows[i] = append(rows[i], float64(rng.IntN(21)-5))
		}
	}
	data := &method.Data{Metric: metric, N: n, Dim: dim, Queries: rows[n:]}
	for _, x := range slices.Concat(rows[:n]...) {
		if metric == lift.Linear {
			data.F64 = append(data.F64, x)
		} else {
			data.F32 = append(data.F32, float32(x))
		}
	}
	return data, rows[:n]
}

func TestMethodsAgreeWithTheOracle(t *testing.T) {
	for _, metric := range []lift.Metric{lift.L2, lift.Cosine, lift.IP, lift.Linear} {
		for _, shape := range [][2]int{{1, 1}, {2, 5}, {900, 2}, {900, 3}, {900, 4}, {1500, 19}} {
			data, rows := wholeNumbers(metric, shape[0], shape[1])
			var orders []oracle.Order[int64]
			for _, query := range data.Queries {
				orders = append(orders, oracle.Sort(metric.String(), query, rows))
			}
			for _, m := range []method.Method{ScanSelect(), PaperEpsHier(), IVFFlat()} {
				if m.Kind == method.Approximate && metric == lift.Linear {
					continue
				}
				t.Run(fmt.Sprint(m.Name, metric, shape), func(t *testing.T) { checkMethod(t, m, data, orders) })
			}
		}
	}
}

func checkMethod(t *testing.T, m method.Method, data *method.Data, orders []oracle.Order[int64]) {
	index, err := m.Build(t.Context(), data, method.Env{Threads: 2, Eps: 0.02})
	if err != nil {
		t.Fatal(err)
	}
	defer index.Close()
	for i, rank := range []int{1, min(10, data.N), data.N/8 + 1, data.N/2 + 1, data.N} {
		if m.Kind == method.Approximate && rank <= data.N/2 {
			continue // from there on it probes every list
		}
		answers, _, err := index.Search(t.Context(), method.Call{To: 3, Rank: rank, Threads: 1 + i%3, Batch: true})
		if err != nil {
			t.Fatal(err)
		}
		for q, answer := range answers {
			want := orders[q].At(rank)
			if data.Metric != lift.Cosine && answer.Row != want.ID || math.Abs(data.Score(q, int(answer.Row))-want.Score) > 1e-6 {
				t.Errorf("query %d, rank %d: got row %d, want %v", q, rank, answer.Row, want)
			}
			if answer.Near != nil && (!slices.Contains(answer.Near, answer.Row) || len(answer.Near) > data.NearRows(0.02)) {
				t.Errorf("rank %d: row %d, and near it %v", rank, answer.Row, answer.Near)
			}
		}
	}
}

func TestABadSampleCostsOnlyTime(t *testing.T) {
	data, rows := wholeNumbers(lift.Linear, 2000, 3)
	order := oracle.Sort("linear", data.Queries[0], rows)
	scan := NewScan(NewSpace(lift.Linear, data.F64, 3), 1)
	hier := NewEpsHier(NewSpace(lift.Linear, data.F64, 3), HierOptions{Decay: 7})
	w := scan.Weights(data.Queries[0])
	for _, sample := range []*Space[float64]{scan.sample, hier.sample} {
		for i := range sample.N {
			copy(sample.Row(i), rows[order.At(1000).ID])
		}
	}
	for _, rank := range []int{500, 1500} {
		want := int(order.At(rank).ID)
		if a, b := scan.Select([][]float64{w}, rank, 2)[0], hier.Select(w, rank); a != want || b != want {
			t.Errorf("rank %d: the scan gave %d and the hierarchy %d, want %d", rank, a, b, want)
		}
	}
}

func TestBallsSettleRowsUnread(t *testing.T) {
	data, _ := wholeNumbers(lift.Linear, 2000, 2)
	hier := NewEpsHier(NewSpace(lift.Linear, data.F64, 2), HierOptions{})
	// A row that is read now falls in the stripe; one that its ball settles does not.
	clear(hier.Rows)
	if items, _ := hier.Stripe([]float64{1, 1}, 0, 0); len(items) == 0 || len(items) > data.N/5 {
		t.Errorf("a thin stripe in the plane read %d of %d rows", len(items), data.N)
	}
}
