package tree

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/viterin/vek"

	"github.com/rankseek/rankseek/internal/testrows"
	"github.com/rankseek/rankseek/lift"
)

func build(t *testing.T, values []float64, dim int, opt Options) (*Tree, []uint32) {
	t.Helper()
	opt.Progress = func(int) {}
	points := Points{N: len(values) / dim, Dim: dim, At: func(z []float64, row int) { copy(z, values[row*dim:]) }, Prefetch: func(int) {}}
	tree, order, err := Build(t.Context(), points, opt)
	if err != nil {
		t.Fatal(err)
	}
	return tree, order
}

func TestLeavesCoverTheRowsAndBallsHoldThem(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, shape := range testrows.Shapes {
		if shape.Name == "huge" || shape.Name == "outliers" { // a frame brings those within float32 first
			continue
		}
		n, dim, opt := 1+rng.IntN(3000), 1+rng.IntN(12), Options{Decay: 2 + rng.IntN(9), LeafSize: 1 + rng.IntN(60), Threads: 2}
		values := shape.Rows(rng, n, dim)
		tree, order := build(t, values, dim, opt)
		if sorted := slices.Compact(slices.Sorted(slices.Values(order))); len(sorted) != n || int(sorted[n-1]) != n-1 {
			t.Fatalf("%s: the order is no permutation", shape.Name)
		}
		var covered uint32
		for i, node := range tree.Nodes {
			if tree.IsLeaf(i) {
				if node.First != covered || int(node.End-node.First) > opt.LeafSize || tree.Leaf(int(node.End)-1) != i {
					t.Fatalf("%s: leaf %+v follows row %d", shape.Name, node, covered)
				}
				covered = node.End
			} else if tree.Nodes[i+1].First != node.First || tree.Nodes[node.Next-1].End != node.End {
				t.Fatalf("%s: the subtree of %+v has other rows", shape.Name, node)
			}
			for _, row := range order[node.First:node.End] {
				if distance := vek.Distance(values[int(row)*dim:][:dim], tree.Centre(i)); distance > tree.Balls[i].Radius {
					t.Fatalf("%s: a row is %v from a centre, and the radius is %v", shape.Name, distance, tree.Balls[i].Radius)
				}
			}
		}
		if int(covered) != n {
			t.Errorf("%s: the leaves have %d of %d rows", shape.Name, covered, n)
		}
		opt.Threads = 1
		if _, again := build(t, values, dim, opt); !slices.Equal(again, order) {
			t.Errorf("%s: one thread gave another order", shape.Name)
		}
	}
}

func TestLocate(t *testing.T) {
	plane := &lift.Form{Weights: []float64{1, 0}, Norm: 1, Gain: 1}
	// The query's point is (3, 0), and a key is the squared distance from it.
	paraboloid := &lift.Form{Weights: []float64{-6, 0}, Norm: 6, Gain: 1, Offset: 9, Paraboloid: true}
	for _, c := range []struct {
		form              *lift.Form
		lo, hi, x, radius float64
		want              Side
	}{
		{plane, 2, 4, 0, 1.9, Before}, {plane, 2, 4, 0, 2, Meets}, {plane, 2, 4, 6, 2, Meets}, {plane, 2, 4, 6, 1.9, After},
		{paraboloid, 16, 25, 4, 2.9, Before}, {paraboloid, 16, 25, 4, 3, Meets},
		{paraboloid, 16, 25, -4, 2, Meets}, {paraboloid, 16, 25, -4, 1.9, After},
		{plane, 2, 4, 0, math.Inf(1), Meets}, {paraboloid, 16, 25, 0, math.Inf(1), Meets},
	} {
		stripe := NewStripe(c.form, c.lo, c.hi)
		if got := stripe.Locate(Ball{c.radius, c.x * c.x}, stripe.Base([]float64{c.x, 0})); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}
