// Package stripe reports the rows whose score lies between two bounds, and counts those above, with one traversal for
// any tree of bounded cells. It builds the partition tree, and brackets a rank from a sample.
package stripe

import "github.com/rankseek/rankseek/internal/geometry/points"

// A Node is a range of rows in tree order. Nodes lie in preorder: the first child follows its parent.
type Node struct {
	From, To int32
	Next     int32 // the first node after this subtree; a leaf's is the node that follows it
}

// Cells bounds the scores under each node of a tree.
type Cells interface {
	// Extent returns the middle and half the width of an interval that holds the scores of the node's rows. It may
	// ignore rounding errors of the order of those of a score.
	Extent(node int, q *Query) (middle, half float64)
	Bytes() int64
}

// A Tree is immutable and safe for concurrent use.
type Tree struct {
	Rows  *points.Set // in tree order
	IDs   []int32     // each row's id
	Nodes []Node
	Cells Cells
}

// LeafSize is about where scoring a node's rows becomes cheaper than testing its children, for every kind of cell.
// BenchmarkLeafSize, beside the baseline trees, measures it.
func LeafSize(dim int) int {
	if dim <= 4 {
		return 64
	}
	return 128
}

// A Splitter reorders the ids of one node and returns the sizes of its children, or nothing for a leaf. It is called
// once for each node, in preorder.
type Splitter func(ids []int32) (sizes []int)

// Grow builds a tree from the top. The caller sets its Cells.
func Grow(set *points.Set, split Splitter) *Tree {
	t := &Tree{IDs: set.IDs()}
	var grow func(from, to int)
	grow = func(from, to int) {
		node := len(t.Nodes)
		t.Nodes = append(t.Nodes, Node{From: int32(from), To: int32(to)})
		for _, size := range split(t.IDs[from:to]) {
			if size > 0 {
				grow(from, from+size)
			}
			from += size
		}
		t.Nodes[node].Next = int32(len(t.Nodes))
	}
	grow(0, set.N)
	t.Rows = set.Gather(t.IDs)
	return t
}

// Bytes is the size of the tree with its rows.
func (t *Tree) Bytes() int64 {
	return t.Rows.Bytes() + 4*int64(len(t.IDs)) + 12*int64(len(t.Nodes)) + t.Cells.Bytes()
}

// Search runs the query. A subtree that lies wholly above, below or inside the stripe is settled at its root.
func (t *Tree) Search(q *Query) {
	q.begin(t.Rows)
	for i := 0; i < len(t.Nodes); {
		node := t.Nodes[i]
		from, to := int(node.From), int(node.To)
		middle, half := t.Cells.Extent(i, q)
		low, high := middle-half-q.slack, middle+half+q.slack
		switch {
		case high < q.Min:
		case low > q.Max:
			q.Above += to - from
		case low >= q.Min && high <= q.Max:
			t.take(q, from, to)
		case int(node.Next) == i+1:
			t.filter(q, from, to)
		default:
			i++
			continue
		}
		i = int(node.Next)
	}
}

// take reports a range that lies inside the stripe.
func (t *Tree) take(q *Query, from, to int) {
	q.Inside += to - from
	if q.Want >= IDs {
		q.Hits.IDs = append(q.Hits.IDs, t.IDs[from:to]...)
	}
	if q.Want == Scores {
		q.Hits.Scores = t.Rows.AppendScores(q.Hits.Scores, q.Weights, from, to)
		q.Scored += to - from
	}
}

// filter scores a range that a face of the stripe may cross.
func (t *Tree) filter(q *Query, from, to int) {
	q.leaf = t.Rows.AppendScores(q.leaf[:0], q.Weights, from, to)
	q.keep(q.leaf, t.IDs[from:to])
}
