package annbench

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/rankseek/rankseek/internal/oracle"
	"github.com/rankseek/rankseek/lift"
)

func TestTruthEqualsASort(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	values := map[string]func() float64{
		"noise": rng.NormFloat64,
		"ties":  func() float64 { return float64(rng.IntN(3) - 1) },
		"equal": func() float64 { return 2 },
		"outliers": func() float64 {
			return rng.NormFloat64() * []float64{1e-30, 1, 1, 1, 1e30}[rng.IntN(5)]
		},
	}
	for name, value := range values {
		for _, metric := range []lift.Metric{lift.L2, lift.Cosine, lift.IP, lift.Linear} {
			for _, n := range []int{1, 2, 150} {
				rows := make([][]float64, n+3)
				for i := range rows {
					rows[i] = []float64{value(), value(), value()}
				}
				rows, queries := rows[:n], rows[n:]
				ranks := rng.Perm(n)
				for i := range ranks {
					ranks[i]++
				}
				truth, err := Truth(t.Context(), metric, slices.Concat(rows...), queries, ranks, 2)
				if err != nil {
					t.Fatal(err)
				}
				for q, query := range queries {
					order := oracle.Sort(metric.String(), query, rows)
					for i, rank := range ranks {
						if got, want := truth[q][i], order.At(rank); int64(got.Row) != want.ID || got.Score != want.Score {
							t.Fatalf("%s, %v, n = %d, rank %d: got %v, want %v", name, metric, n, rank, got, want)
						}
					}
				}
			}
		}
	}
}

func TestTruthRefuses(t *testing.T) {
	rows := []float64{1e300, 1, 2, 3}
	for want, call := range map[string]struct {
		query []float64
		rank  int
	}{
		"outside 1 to 2": {[]float64{0, 1}, 3},
		"one dimension":  {[]float64{0, 1, 2}, 1},
		"not finite":     {[]float64{1e300, 1}, 1},
	} {
		_, err := Truth(t.Context(), lift.Linear, rows, [][]float64{call.query}, []int{call.rank}, 1)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Truth(ctx, lift.IP, rows, [][]float64{{0, 1}}, []int{1}, 1); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled call gave %v", err)
	}
}

func TestRecall(t *testing.T) {
	for _, c := range []struct {
		metric lift.Metric
		scores []float64
		want   float64
	}{
		{lift.L2, []float64{1, 2, 5.0009, 5.0011}, 0.75},
		{lift.L2, []float64{1}, 0.25},
		{lift.Cosine, []float64{1, 1, 1, 1, 1, 1}, 1},
		{lift.IP, []float64{9, 4.9991, 4.9989, 1}, 0.5},
	} {
		if got := Recall(c.metric, c.scores, 4, 5); got != c.want {
			t.Errorf("%v %v: got %v, want %v", c.metric, c.scores, got, c.want)
		}
	}
}
