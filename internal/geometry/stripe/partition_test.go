package stripe_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/rankseek/rankseek/internal/geometry/points"
	"github.com/rankseek/rankseek/internal/geometry/stripe"
)

// Points along a diagonal are the worst case of a tree of boxes: a line beside them crosses every box.
func TestALineCrossesFewCells(t *testing.T) {
	const n = 1 << 15
	r := rand.New(rand.NewPCG(1, 1))
	for name, noise := range map[string]float64{"spread": 1, "diagonal": 1e-9} {
		rows := make([][]float64, n)
		for i := range rows {
			x := r.Float64()
			rows[i] = []float64{x, x + noise*r.NormFloat64()}
		}
		set, err := points.New(rows)
		if err != nil {
			t.Fatal(err)
		}
		tree := stripe.NewPartitionTree(set, 4)
		for _, w := range [][]float64{{1, -1}, {1, 0}, {0, 1}, {3, 2}} {
			q := stripe.Query{Weights: w, Min: set.Score(w, 0), Max: math.Inf(1)}
			if tree.Search(&q); q.Scored > n/16 {
				t.Errorf("%s, weights %v: %d of %d rows were scored", name, w, q.Scored, n)
			}
		}
	}
}

// A sample of the first rows of a sorted table misleads about every rank.
func TestAMisleadingSampleIsWidened(t *testing.T) {
	rows, low := make([][]float64, 1000), make([][]float64, 1000)
	for i := range rows {
		rows[i], low[i] = []float64{float64(i)}, []float64{float64(i % 10)}
	}
	set, _ := points.New(rows)
	lowSet, _ := points.New(low)
	tree, sample := stripe.NewPartitionTree(set, 8), stripe.NewSample(lowSet, 0.05, 1)
	for rank := 1; rank <= 1000; rank += 37 {
		if id, _ := sample.At(tree, &stripe.Query{Weights: []float64{1}}, rank); id != 1000-rank {
			t.Fatalf("rank %d is row %d", rank, id)
		}
	}
}
