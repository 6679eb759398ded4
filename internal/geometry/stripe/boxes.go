package stripe

import (
	"math"

	"github.com/rankseek/rankseek/internal/geometry/points"
	"github.com/rankseek/rankseek/internal/quickselect"
)

// Boxes are cells with faces parallel to the axes.
type Boxes struct {
	dim    int
	values []float64 // for each node and column, the middle and half the width
}

// NewBoxes measures the smallest box around each node of a tree.
func NewBoxes(t *Tree) *Boxes {
	d := t.Rows.Dim
	b := &Boxes{d, make([]float64, 2*d*len(t.Nodes))}
	// Children come after their parent, so a backward pass can merge their ends.
	for i := len(t.Nodes) - 1; i >= 0; i-- {
		box, node := b.box(i), t.Nodes[i]
		for j := range d {
			box[2*j], box[2*j+1] = math.Inf(1), math.Inf(-1)
		}
		for child := i + 1; child < int(node.Next); child = int(t.Nodes[child].Next) {
			ends := b.box(child)
			for j := range d {
				box[2*j], box[2*j+1] = min(box[2*j], ends[2*j]), max(box[2*j+1], ends[2*j+1])
			}
		}
		for row := node.From; int(node.Next) == i+1 && row < node.To; row++ {
			for j, x := range t.Rows.Row(int(row)) {
				box[2*j], box[2*j+1] = min(box[2*j], x), max(box[2*j+1], x)
			}
		}
	}
	for k := 0; k < len(b.values); k += 2 {
		low, high := b.values[k], b.values[k+1]
		b.values[k], b.values[k+1] = (low+high)/2, (high-low)/2
	}
	return b
}

func (b *Boxes) box(node int) []float64 { return b.values[2*b.dim*node:][:2*b.dim] }

// Extent uses |w·(x - middle)| <= Σ |w[j]| half[j].
func (b *Boxes) Extent(node int, q *Query) (middle, half float64) {
	box := b.box(node)
	for j, w := range q.Weights {
		middle += w * box[2*j]
		half += math.Abs(w) * box[2*j+1]
	}
	return middle, half
}

// Bytes is the size of the boxes.
func (b *Boxes) Bytes() int64 { return 8 * int64(len(b.values)) }

// Widest returns the columns in which the given rows, or a sample of them, spread most and second most. With one column
// it is both.
func Widest(set *points.Set, ids []int32) (first, second int) {
	step := max(1, len(ids)/64)
	most, next := -1.0, -1.0
	for j := range set.Dim {
		low, high := math.Inf(1), math.Inf(-1)
		for i := 0; i < len(ids); i += step {
			x := set.Values[int(ids[i])*set.Dim+j]
			low, high = min(low, x), max(high, x)
		}
		switch spread := high - low; {
		case spread > most:
			second, next = first, most
			first, most = j, spread
		case spread > next:
			second, next = j, spread
		}
	}
	return first, second
}

// A Cutter splits lists of ids by a key. It keeps its memory between calls.
type Cutter struct {
	Keys    []float64 // one for each id; a cut reorders both
	scratch []float64
}

// Load sets the Keys.
func (c *Cutter) Load(ids []int32, key func(id int) float64) {
	c.Keys = c.Keys[:0]
	for _, id := range ids {
		c.Keys = append(c.Keys, key(int(id)))
	}
}

// Nth returns the key that sorting would put at index k.
func (c *Cutter) Nth(k int) float64 {
	c.scratch = append(c.scratch[:0], c.Keys...)
	return quickselect.Nth(c.scratch, k)
}

// Cut moves the k ids with the smallest keys to the front.
func (c *Cutter) Cut(ids []int32, k int) { arrange(ids, c.Keys, c.Nth(k)) }

// arrange puts the keys below the pivot first, then those equal to it, and returns where the equal ones start and end.
func arrange(ids []int32, keys []float64, pivot float64) (start, end int) {
	for i, key := range keys {
		ids[i], ids[start], keys[i], keys[start] = ids[start], ids[i], keys[start], key
		start += quickselect.Bit(key < pivot)
	}
	end = start
	for i := start; i < len(keys); i++ {
		if keys[i] == pivot {
			ids[i], ids[end], keys[i], keys[end] = ids[end], ids[i], keys[end], keys[i]
			end++
		}
	}
	return start, end
}
