// Package trees holds the range-searching baselines: a k-d tree, an R-tree and a ball tree. They differ only in how they
// split and bound their nodes, and share the partition tree's traversal, which counts whole subtrees.
package trees

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/rankseek/rankseek/internal/geometry/points"
	"github.com/rankseek/rankseek/internal/geometry/stripe"
)

// KD builds a k-d tree: it halves the widest column, and bounds a node by the smallest box around its rows.
func KD(set *points.Set, leafSize int) *stripe.Tree {
	var cutter stripe.Cutter
	t := stripe.Grow(set, func(ids []int32) []int {
		if len(ids) <= leafSize {
			return nil
		}
		cutWidest(&cutter, set, ids, len(ids)/2)
		return []int{len(ids) / 2, len(ids) - len(ids)/2}
	})
	t.Cells = stripe.NewBoxes(t)
	return t
}

func cutWidest(cutter *stripe.Cutter, set *points.Set, ids []int32, k int) {
	column, _ := stripe.Widest(set, ids)
	cutter.Load(ids, func(id int) float64 { return set.Row(id)[column] })
	cutter.Cut(ids, k)
}

// fanOut is the number of entries in a full page of the R-tree.
const fanOut = 8

// R builds a packed R-tree from the top: pages are full but for the last, and the boxes of a page do not overlap,
// which insertion cannot achieve.
func R(set *points.Set, leafSize int) *stripe.Tree {
	var cutter stripe.Cutter
	var tile func(ids []int32, capacity int) []int
	tile = func(ids []int32, capacity int) []int {
		entries := (len(ids) + capacity - 1) / capacity
		if entries == 1 {
			return []int{len(ids)}
		}
		k := entries / 2 * capacity
		cutWidest(&cutter, set, ids, k)
		return append(tile(ids[:k], capacity), tile(ids[k:], capacity)...)
	}
	t := stripe.Grow(set, func(ids []int32) []int {
		if len(ids) <= leafSize {
			return nil
		}
		capacity := leafSize
		for capacity*fanOut < len(ids) {
			capacity *= fanOut
		}
		return tile(ids, capacity)
	})
	t.Cells = stripe.NewBoxes(t)
	return t
}

// Ball builds a ball tree: it halves a node along the line between two of its rows that are far apart, and bounds it by
// a ball around its mean.
func Ball(set *points.Set, leafSize int) *stripe.Tree {
	var cutter stripe.Cutter
	cells, axis := &balls{dim: set.Dim}, make([]float64, set.Dim)
	t := stripe.Grow(set, func(ids []int32) []int {
		centre := make([]float64, set.Dim)
		for _, id := range ids {
			floats.Add(centre, set.Row(int(id)))
		}
		floats.Scale(1/float64(len(ids)), centre)
		far, radius := farthest(set, ids, centre)
		cells.values = append(append(cells.values, centre...), radius)
		if len(ids) <= leafSize {
			return nil
		}
		opposite, _ := farthest(set, ids, far)
		floats.SubTo(axis, far, opposite)
		cutter.Load(ids, func(id int) float64 { return floats.Dot(axis, set.Row(id)) })
		cutter.Cut(ids, len(ids)/2)
		return []int{len(ids) / 2, len(ids) - len(ids)/2}
	})
	t.Cells = cells
	return t
}

func farthest(set *points.Set, ids []int32, from []float64) (row []float64, distance float64) {
	most := -1.0
	for _, id := range ids {
		var squared float64
		for j, x := range set.Row(int(id)) {
			squared += (x - from[j]) * (x - from[j])
		}
		if squared > most {
			row, most = set.Row(int(id)), squared
		}
	}
	// The radius is rounded up, as its error is not bounded by that of a score.
	return row, math.Sqrt(most) * (1 + float64(set.Dim+4)*0x1p-51)
}

type balls struct {
	dim    int
	values []float64 // for each node, the centre and then the radius
}

// Extent uses |w·(x - centre)| <= |w| radius.
func (b *balls) Extent(node int, q *stripe.Query) (middle, half float64) {
	ball := b.values[node*(b.dim+1):][:b.dim+1]
	for j, w := range q.Weights {
		middle += w * ball[j]
	}
	return middle, q.Norm * ball[b.dim]
}

func (b *balls) Bytes() int64 { return 8 * int64(len(b.values)) }
