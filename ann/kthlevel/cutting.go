package kthlevel

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/rankseek/rankseek/internal/geometry/points"
	"github.com/rankseek/rankseek/internal/quickselect"
)

// A cutting holds the levels of a table of one, three or more columns. It divides the directions into simplices, each so
// small that only rows within a few levels of each other cross in it, and keeps the order of the rows for each. A level
// is thus stored as the few hyperplanes that can carry it over each simplex.
//
// The first simplices are the orthants. Each split divides one edge, so a direction is located by its barycentric
// coordinates alone, in a depth that is logarithmic in the number of rows.
type cutting struct {
	nodes  []node // the orthants come first
	orders [][]uint16
}

// A node is a split, with children at next and next+1, or a leaf, whose order is orders[next].
type node struct {
	split
	next  int32
	reach int32 // 0 for a split
}

// nodeBytes is what a node takes while the slices that hold it grow.
const nodeBytes = 128

func newCutting(ctx context.Context, set *points.Set, budget int64) (*cutting, error) {
	leafBytes := float64(2*set.N + 2*nodeBytes)
	orthants := math.Pow(2, float64(set.Dim-1))
	if orthants >= 1<<30 { // at one leaf each, hundreds of gigabytes
		return nil, &BudgetError{set.N, set.Dim, orthants * leafBytes, budget}
	}
	// The estimate is rough, so a table that it puts a little over the budget is still tried.
	needed := estimateLeaves(set, int(orthants)) * leafBytes
	if err := admit(set, needed, 1.25*float64(budget), budget); err != nil {
		return nil, err
	}

	c := &cutting{nodes: make([]node, int(orthants))}
	cutter := newCutter(set)
	var done float64 // the share of the tree that is built, were it balanced
	var grow func(at int, s simplex, share float64) error
	grow = func(at int, s simplex, share float64) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		cut, reach := cutter.examine(s)
		if reach > 0 {
			done += share
			if used := float64(len(c.orders)+1) * leafBytes; used > float64(budget) {
				return &BudgetError{set.N, set.Dim, max(needed, used/done), budget}
			}
			c.nodes[at] = node{next: int32(len(c.orders)), reach: int32(reach)}
			c.orders = append(c.orders, cutter.order())
			return nil
		}
		next := len(c.nodes)
		c.nodes[at] = node{split: cut, next: int32(next)}
		c.nodes = append(c.nodes, node{}, node{})
		if err := grow(next, s.child(cut, 0), share/2); err != nil {
			return err
		}
		return grow(next+1, s.child(cut, 1), share/2)
	}
	for signs := range int(orthants) {
		if err := grow(signs, orthant(set.Dim, signs), 1/orthants); err != nil {
			return nil, err
		}
	}
	return c, nil
}

// estimateLeaves walks down the tree with a random few of the simplices at each depth, which stand for all of them.
// A long table is sampled, and the count scaled by n^(d-1).
func estimateLeaves(set *points.Set, orthants int) (leaves float64) {
	const mostRows = 512
	random := rand.New(rand.NewPCG(1, 1))
	few := max(16, 2048/(set.Dim*set.Dim))
	weight := float64(orthants) / float64(few) // how many simplices each one stands for
	if set.N > mostRows {
		weight *= math.Pow(float64(set.N)/mostRows, float64(set.Dim-1))
		ids := make([]int32, mostRows)
		for i := range ids {
			ids[i] = int32(int64(i) * int64(set.N) / mostRows)
		}
		set = set.Gather(ids)
	}
	cutter := newCutter(set)
	var walkers []simplex
	for range few {
		walkers = append(walkers, orthant(set.Dim, random.IntN(orthants)))
	}
	for len(walkers) > 0 {
		if weight > hopeless {
			return weight
		}
		var children []simplex
		for _, s := range walkers {
			if cut, reach := cutter.examine(s); reach == 0 {
				children = append(children, s.child(cut, 0), s.child(cut, 1))
			} else {
				leaves += weight
			}
		}
		random.Shuffle(len(children), func(i, j int) { children[i], children[j] = children[j], children[i] })
		walkers = children[:min(few, len(children))]
		weight *= float64(len(children)) / float64(max(1, len(walkers)))
	}
	return leaves
}

func (c *cutting) locate(direction []float64) (cell, reach int) {
	signs := 0
	for j, w := range direction {
		signs |= quickselect.Bit(w < 0) << j
		direction[j] = math.Abs(w) // the coordinates over the orthant's corners
	}
	at := c.nodes[signs]
	for at.reach == 0 {
		at = c.nodes[int(at.next)+at.descend(direction)]
	}
	return int(at.next), int(at.reach)
}

func (c *cutting) row(cell, level int) int { return int(c.orders[cell][level]) }

func (c *cutting) bytes() int64 {
	return int64(24*cap(c.nodes) + 24*cap(c.orders) + 2*len(c.orders)*cap(c.orders[0]))
}
