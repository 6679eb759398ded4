package stripe

import (
	"math"
	"slices"

	"github.com/rankseek/rankseek/internal/geometry/points"
	"github.com/rankseek/rankseek/internal/quickselect"
)

// NewPartitionTree builds Willard's partition tree. A node is halved across one column, and a ham-sandwich cut, a
// sloped line that halves both halves, makes four children. A child's cell has faces parallel to those two cuts, so in
// the plane any line misses at least one of the four, and a search visits about n^(log₄ 3) = n^0.79 nodes at worst,
// whatever the data. In more dimensions the cuts use the node's two widest columns, and there is no such bound.
func NewPartitionTree(set *points.Set, leafSize int) *Tree {
	var cutter Cutter
	var cuts []shear // the cut that each node made
	t := Grow(set, func(ids []int32) []int {
		if len(ids) <= max(leafSize, 3) {
			cuts = append(cuts, shear{})
			return nil
		}
		var cut shear
		cut.x, cut.y = Widest(set, ids)
		half := len(ids) / 2
		cutter.Load(ids, func(id int) float64 { return set.Row(id)[cut.x] })
		cutter.Cut(ids, half)
		if cut.x != cut.y {
			cut.slope = hamSandwich(set, cut, ids[:half], ids[half:])
		}
		cuts = append(cuts, cut)

		cutter.Load(ids, func(id int) float64 { return cut.height(set.Row(id)) })
		line := cutter.Nth(half)
		var sizes []int
		for _, side := range [][2]int{{0, half}, {half, len(ids)}} {
			n := side[1] - side[0]
			start, end := arrange(ids[side[0]:side[1]], cutter.Keys[side[0]:side[1]], line)
			below := min(max(n/2, start), end) // rows on the line may go to either side
			sizes = append(sizes, below, n-below)
		}
		return sizes
	})
	t.Cells = newShearedBoxes(t, cuts)
	return t
}

// A shear replaces column y by the height above a line through the origin.
type shear struct {
	x, y  int
	slope float64
}

func (s shear) height(row []float64) float64 { return row[s.y] - s.slope*row[s.x] }

// hamSandwich returns the slope at which two sets, left and right of each other, have the same median height. The gap
// between the medians is monotone and piecewise linear in the slope, so Newton's method with a bracket finds it.
// It looks at a sample of large sets: a slope that is slightly off only unbalances the children.
func hamSandwich(set *points.Set, cut shear, left, right []int32) float64 {
	var heights, scratch []float64
	median := func(ids []int32) []float64 {
		step := max(1, len(ids)/255)
		heights = heights[:0]
		for i := 0; i < len(ids); i += step {
			heights = append(heights, cut.height(set.Row(int(ids[i]))))
		}
		scratch = append(scratch[:0], heights...)
		return set.Row(int(ids[step*slices.Index(heights, quickselect.Nth(scratch, len(scratch)/2))]))
	}
	low, high := math.Inf(-1), math.Inf(1)
	for range 16 {
		a, b := median(left), median(right)
		next := (b[cut.y] - a[cut.y]) / (b[cut.x] - a[cut.x])
		if next == cut.slope || !(math.Abs(next) <= points.MaxValue) {
			break
		}
		if next > cut.slope {
			low = cut.slope
		} else {
			high = cut.slope
		}
		if next <= low || next >= high {
			next = (low + high) / 2
		}
		cut.slope = next
	}
	return cut.slope
}

// shearedBoxes are boxes measured after the shear of each node's parent.
type shearedBoxes struct {
	*Boxes
	shears []shear
}

func newShearedBoxes(t *Tree, cuts []shear) *shearedBoxes {
	b := &shearedBoxes{NewBoxes(t), make([]shear, len(t.Nodes))}
	for parent, cut := range cuts {
		for child := parent + 1; child < int(t.Nodes[parent].Next); child = int(t.Nodes[child].Next) {
			low, high := math.Inf(1), math.Inf(-1)
			for i := t.Nodes[child].From; i < t.Nodes[child].To; i++ {
				height := cut.height(t.Rows.Row(int(i)))
				low, high = min(low, height), max(high, height)
			}
			// The term slope·x is rounded here and again in Extent, and the query's slack does not know of it.
			rounding := float64(t.Rows.Dim+2) * 0x1p-50 * math.Abs(cut.slope) * t.Rows.Scale[cut.x]
			box := b.box(child)
			box[2*cut.y], box[2*cut.y+1] = (low+high)/2, (high-low)/2+rounding
			b.shears[child] = cut
		}
	}
	return b
}

// Extent uses w[x] x + w[y] y = (w[x] + slope w[y]) x + w[y] height.
func (b *shearedBoxes) Extent(node int, q *Query) (middle, half float64) {
	box, s := b.box(node), &b.shears[node]
	for j, w := range q.Weights {
		if j == s.x {
			w += s.slope * q.Weights[s.y]
		}
		middle += w * box[2*j]
		half += math.Abs(w) * box[2*j+1]
	}
	return middle, half
}

func (b *shearedBoxes) Bytes() int64 { return b.Boxes.Bytes() + 24*int64(len(b.shears)) }
