// Package pointstest makes the tables and weights that break geometric algorithms, and compares answers with the oracle.
package pointstest

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rankseek/rankseek/internal/oracle"
)

// A shape gives column j of a row, from a random source and two normal numbers that the whole row shares.
type shape struct {
	name  string
	value func(r *rand.Rand, j int, s, t float64) float64
}

var shapes = []shape{
	{"normal", func(r *rand.Rand, _ int, _, _ float64) float64 { return r.NormFloat64() }},
	{"negative", func(r *rand.Rand, _ int, _, _ float64) float64 { return -1 - r.ExpFloat64() }},
	{"duplicates", func(r *rand.Rand, _ int, _, _ float64) float64 { return float64(r.IntN(3) - 1) }},
	{"identical", func(_ *rand.Rand, j int, _, _ float64) float64 { return 0.3 * float64(j) }},
	{"tenths", func(r *rand.Rand, _ int, _, _ float64) float64 { return float64(r.IntN(15)-7) / 10 }},
	{"collinear", func(_ *rand.Rand, j int, s, _ float64) float64 { return math.Round(20*s)*float64(j+1) + 1 }},
	{"nearly collinear", func(_ *rand.Rand, j int, s, _ float64) float64 { return s*(0.1+float64(j)) + 0.7 }},
	{"coplanar", func(_ *rand.Rand, j int, s, t float64) float64 { return s + t*float64(j) }},
	{"circle", func(_ *rand.Rand, j int, s, _ float64) float64 { return math.Cos(9*s + float64(j)*math.Pi/2) }},
	{"far", func(r *rand.Rand, _ int, _, _ float64) float64 { return 1e15 + float64(r.IntN(40)) }},
	{"scales", func(r *rand.Rand, j int, _, _ float64) float64 {
		return r.NormFloat64() * math.Pow(1e9, float64(j%3-1))
	}},
	{"heavy tail", func(r *rand.Rand, _ int, _, _ float64) float64 { return math.Floor(1 / (1e-9 + r.Float64())) }},
	{"huge", func(r *rand.Rand, _ int, _, _ float64) float64 { return (r.Float64() - 0.5) * 1e100 }},
	{"subnormal", func(r *rand.Rand, _ int, _, _ float64) float64 { return float64(r.IntN(99)-49) * 5e-324 }},
}

// Each runs a subtest on a table of each shape.
func Each(t *testing.T, n, dim int, test func(t *testing.T, rows [][]float64)) {
	t.Helper()
	for _, shape := range shapes {
		r := rand.New(rand.NewPCG(uint64(n), uint64(dim)))
		rows := make([][]float64, n)
		for i := range rows {
			s, t := r.NormFloat64(), r.NormFloat64()
			for j := range dim {
				rows[i] = append(rows[i], shape.value(r, j, s, t))
			}
		}
		t.Run(fmt.Sprintf("%dx%d %s", n, dim, shape.name), func(t *testing.T) { test(t, rows) })
	}
}

// Weights returns count directions and their opposites: zero, random, on axes and diagonals, of mixed sizes, and on or
// one rounding away from a direction in which two rows tie.
func Weights(rows [][]float64, count int) [][]float64 {
	r, dim := rand.New(rand.NewPCG(7, uint64(len(rows)))), len(rows[0])
	all := [][]float64{make([]float64, dim)}
	for k := range count {
		w := make([]float64, dim)
		for j := range w {
			w[j] = [...]float64{r.NormFloat64(), float64(r.IntN(3) - 1), r.NormFloat64() * math.Pow(1e9, float64(1-j%3)), 0, 0}[k%5]
		}
		if k%5 >= 3 {
			p, q := rows[r.IntN(len(rows))], rows[r.IntN(len(rows))]
			a := r.IntN(dim)
			b := (a + 1) % dim
			w[a], w[b] = (p[b]-q[b])/2, (q[a]-p[a])/2
			if k%5 == 4 {
				w[a] = math.Nextafter(w[a], 1)
			}
		}
		opposite := slices.Clone(w)
		for j := range opposite {
			opposite[j] *= -1
		}
		all = append(all, w, opposite)
	}
	return all
}

// CheckRanks compares at with the oracle, to the bit, at both ends and at every step-th rank.
func CheckRanks(t *testing.T, rows, weights [][]float64, step int, at func(w []float64, rank int) (id int, score float64)) {
	t.Helper()
	for k, w := range weights {
		order := oracle.Sort("linear", w, rows)
		ranks := []int{1, len(rows)}
		for rank := 1 + k%step; rank < len(rows); rank += step {
			ranks = append(ranks, rank)
		}
		for _, rank := range ranks {
			want := order.At(rank)
			if id, score := at(w, rank); int64(id) != want.ID || math.Float64bits(score) != math.Float64bits(want.Score) {
				t.Fatalf("weights %v, rank %d: got row %d with score %v, want %+v", w, rank, id, score, want)
			}
		}
	}
}

// CheckStripes compares stripe with the oracle, for stripes that end on scores of rows, between them, or not at all.
// It gives the ids in any order, and how many rows lie above.
func CheckStripes(t *testing.T, rows, weights [][]float64, stripe func(w []float64, low, high float64) (ids []int, above int)) {
	t.Helper()
	r := rand.New(rand.NewPCG(3, 3))
	for _, w := range weights {
		order := oracle.Sort("linear", w, rows)
		a, b, inf := order[r.IntN(len(rows))].Score, order[r.IntN(len(rows))].Score, math.Inf(1)
		for _, ends := range [][2]float64{{min(a, b), max(a, b)}, {a, a}, {a, inf}, {-inf, b}, {math.Nextafter(a, inf), math.Nextafter(a, inf)}} {
			var want []int
			for _, hit := range order.Band(ends[0], ends[1]) {
				want = append(want, int(hit.ID))
			}
			wantAbove := len(rows) - len(order.Band(-inf, ends[1]))
			ids, above := stripe(w, ends[0], ends[1])
			slices.Sort(ids)
			slices.Sort(want)
			if !slices.Equal(ids, want) || above != wantAbove {
				t.Fatalf("weights %v, stripe %v: got %d rows and %d above, want %d and %d", w, ends, len(ids), above, len(want), wantAbove)
			}
		}
	}
}
