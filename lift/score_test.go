package lift

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

// math/big rounds each step as IEEE 754 does and fuses nothing, so it gives the same bits on every CPU.
func TestScoreRoundsEveryProduct(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		query, row, sum := make([]float64, 9), make([]float64, 9), new(big.Float).SetPrec(53)
		for j := range row {
			query[j], row[j] = rng.NormFloat64(), rng.NormFloat64()
			sum.Add(sum, new(big.Float).SetPrec(53).Mul(big.NewFloat(query[j]), big.NewFloat(row[j])))
		}
		if want, _ := sum.Float64(); Score(Linear, query, row) != want {
			t.Fatalf("got %v, want %v", Score(Linear, query, row), want)
		}
	}
}

func TestScoreAtTheEdges(t *testing.T) {
	big32 := float64(float32(3e38))
	for _, c := range []struct {
		metric Metric
		query  []float64
		row    []float32
		want   float64
	}{
		{L2, []float64{1e6, 1e6}, []float32{1e6 + 3, 1e6 + 4}, 5},
		{Cosine, []float64{1, 0}, []float32{0, 0}, 1},
		{Cosine, []float64{0, 0}, []float32{1, 0}, 1},
		{Cosine, []float64{1, 0}, []float32{-7, 0}, 2},
		{Cosine, []float64{1, 1, 1}, []float32{1, 1, 1}, 0},
		{IP, []float64{big32, -big32}, []float32{3e38, 3e38}, 0},
	} {
		if got := Score(c.metric, c.query, c.row); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestKeysKeepOrderAndScores(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for _, metric := range []Metric{L2, Cosine, IP, Linear} {
		for range 10_000 {
			score := math.Ldexp(1+rng.Float64(), rng.IntN(280)-150)
			key, next := metric.Key(score), metric.Key(math.Nextafter(score, math.Inf(1)))
			if metric.ScoreOf(key) != score || key == next || (next < key) != metric.Descending() {
				t.Fatalf("%v: score %v has key %v, and the next one %v", metric, score, key, next)
			}
		}
	}
	if !(L2.Key(-1) < L2.Key(-1e-300) && L2.Key(-1e-300) < L2.Key(0) && L2.Key(0) < L2.Key(1e-300)) {
		t.Error("the ends of a band near 0 lose their order")
	}
}

func TestParseMetric(t *testing.T) {
	for name, want := range map[string]Metric{"l2": L2, "Euclidean": L2, "angular": Cosine, "dot": IP, "linear": Linear, "hamming": 0} {
		if got, err := ParseMetric(name); got != want || (err == nil) != want.Valid() {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}
