package baseline

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"unsafe"

	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/internal/quickselect"
	"github.com/rankseek/rankseek/lift"
)

// HierOptions are the parameters of the paper's EpsHier. Zero picks a default.
type HierOptions struct {
	Decay   int     // r, at least 2; by default 4
	Eps     float64 // half the bracket's width as a share of the rows; by default that of a sample of n^(2/3)/2
	Seed    uint64
	Threads int // of the build
}

// An EpsHier is the paper's index as written: an eps-sample, and layers of balls down to single rows, with no codes.
// It is given what costs nothing in fidelity: rows in tree order, a count per node, and, under L2, balls in the
// original space, which are tighter than lifted ones. It is not safe for concurrent use.
type EpsHier[T lift.Float] struct {
	*Space[T]
	opt     HierOptions
	rows    []int32 // the caller's row at each place of the tree order
	nodes   []node  // in preorder
	centres *Space[T]
	reach   float64 // the greatest length of a row
	sample  *Space[T]
	scratch []Item[T]
	found   stripe[T]
}

type node struct {
	from, to int32 // its rows
	next     int32 // the node after its subtree
	radius   float32
}

// dkw is m eps² for a sample that holds with probability 0.95: ln(2/delta)/2.
var dkw = math.Log(2/0.05) / 2

// NewEpsHier builds the index. It takes over the space, reorders it, and frees it on Close.
func NewEpsHier[T lift.Float](s *Space[T], opt HierOptions) *EpsHier[T] {
	opt.Decay, opt.Threads = max(cmp.Or(opt.Decay, 4), 2), max(opt.Threads, 1)
	opt.Eps = cmp.Or(opt.Eps, math.Sqrt(dkw/float64(sampleSize(s.N))))
	rng := rand.New(rand.NewPCG(opt.Seed, 2))
	h := &EpsHier[T]{Space: s, opt: opt}
	h.sample = drawSample(s, int(min(math.Ceil(dkw/(opt.Eps*opt.Eps)), float64(s.N))), rng)
	g, shuffle := newLayers(s, opt.Decay, opt.Threads, rng)
	h.flatten(g, len(g.size)-1, 0)
	s.permute(h.rows)
	for i, row := range h.rows {
		h.rows[i] = shuffle[row]
		h.reach = max(h.reach, math.Sqrt(float64(s.dot(s.Row(i), s.Row(i)))))
	}
	h.enclose()
	return h
}

// flatten appends a point's subtree. A ball around one row, or around one smaller ball, could prune nothing new.
func (h *EpsHier[T]) flatten(g *layers, layer int, point int32) {
	if layer == 0 {
		h.rows = append(h.rows, point)
		return
	}
	children := g.of(layer, point)
	if len(children) == 1 {
		h.flatten(g, layer-1, children[0])
		return
	}
	at := len(h.nodes)
	h.nodes = append(h.nodes, node{from: int32(len(h.rows))})
	for _, child := range children {
		h.flatten(g, layer-1, child)
	}
	h.nodes[at].to, h.nodes[at].next = int32(len(h.rows)), int32(len(h.nodes))
}

// enclose gives each node a ball around the mean of its rows, with a measured radius.
func (h *EpsHier[T]) enclose() {
	c := &Space[T]{N: len(h.nodes), Dim: h.Dim, dot: h.dot}
	c.Rows, c.release = Alloc[T](c.N * c.Dim)
	if h.Norms != nil {
		c.Norms = make([]T, c.N)
	}
	Split(c.N, h.opt.Threads, func(_, from, to int) {
		sum := make([]float64, h.Dim)
		for i := from; i < to; i++ {
			n, centre := &h.nodes[i], c.Row(i)
			clear(sum)
			for row := int(n.from); row < int(n.to); row++ {
				for j, x := range h.Row(row) {
					sum[j] += float64(x)
				}
			}
			for j := range centre {
				centre[j] = T(sum[j] / float64(n.to-n.from))
			}
			var widest float64
			for row := int(n.from); row < int(n.to); row++ {
				var squared float64
				for j, x := range h.Row(row) {
					diff := float64(x) - float64(centre[j])
					squared += diff * diff
				}
				widest = max(widest, squared)
			}
			n.radius = math.Nextafter32(float32(math.Sqrt(widest)), float32(math.Inf(1)))
			if c.Norms != nil {
				c.Norms[i] = h.dot(centre, centre)
			}
		}
	})
	h.centres = c
}

// Close frees the index and its space.
func (h *EpsHier[T]) Close() {
	h.centres.Close()
	h.Space.Close()
}

// Bytes is the size of the index, rows included.
func (h *EpsHier[T]) Bytes() int64 {
	tree := len(h.nodes)*int(unsafe.Sizeof(node{})) + 4*len(h.rows)
	return h.Space.Bytes() + h.centres.Bytes() + h.sample.Bytes() + int64(tree)
}

// Stripe returns the rows whose key is within [lo, hi], in no order and valid until the next call,
// and the number of rows whose key is under lo.
func (h *EpsHier[T]) Stripe(w []T, lo, hi T) (items []Item[T], before int) {
	found := &h.found
	found.reset(lo, hi)
	ww := float64(h.dot(w, w))
	length := math.Sqrt(ww)
	// slack covers the rounding of a centre's key and of a row's.
	slack := length * h.reach
	if h.Norms != nil {
		slack += h.reach*h.reach + ww/4
	}
	slack *= float64(h.Dim+4) * epsilon[T]()

	var keys [keysPerBlock]T
	done := 0 // rows before this place are settled
	score := func(to int) {
		for done < to {
			block := keys[:min(keysPerBlock, to-done)]
			h.Keys(block, w, done)
			found.add(block, done)
			done += len(block)
		}
	}
	for i := 0; i < len(h.nodes); {
		n := h.nodes[i]
		key, radius := float64(h.centres.Key(w, i)), float64(n.radius)
		least, most := key-length*radius, key+length*radius // |w·x - w·c| <= |w| r
		if h.Norms != nil {
			// key + |q|² is the squared distance, and | |x-q| - |c-q| | <= r.
			near := max(math.Sqrt(max(key+ww/4-slack, 0))-radius, 0)
			far := math.Sqrt(key+ww/4+slack) + radius
			least, most = near*near-ww/4, far*far-ww/4
		}
		under := most+slack < float64(lo)
		if !under && !(least-slack > float64(hi)) {
			i++
			continue
		}
		score(int(n.from))
		found.before += quickselect.Bit(under) * int(n.to-n.from)
		done, i = int(n.to), int(n.next)
	}
	score(h.N)
	for i, item := range found.items {
		found.items[i].Row = h.rows[item.Row]
	}
	return found.items, found.before
}

// Select returns the row at a rank, from 1, or method.None if keys that overflowed hide it.
func (h *EpsHier[T]) Select(w []T, rank int) int {
	h.scratch = h.sample.items(h.scratch, w)
	lo, hi := bracket(h.scratch, float64(rank)/float64(h.N), h.opt.Eps)
	for range 2 {
		items, before := h.Stripe(w, lo, hi)
		if h.found.holds(rank) {
			return int(quickselect.NthItem(items, rank-1-before).Row)
		}
		lo, hi = h.found.lo, h.found.hi
	}
	return method.None
}

func epsilon[T lift.Float]() float64 {
	if unsafe.Sizeof(T(0)) == 4 {
		return 0x1p-23
	}
	return 0x1p-52
}

func newEpsHier[T lift.Float](data *method.Data, s *Space[T], env method.Env) method.Index {
	h := NewEpsHier(s, HierOptions{Seed: env.Seed, Threads: env.Threads})
	search := method.Func(func(ctx context.Context, query int, call method.Call) (method.Answer, error) {
		return method.Answer{Row: int64(h.Select(s.Weights(data.Queries[query]), call.Rank))}, ctx.Err()
	})
	settings := fmt.Sprintf("r = %d, eps = %.3g, balls down to single rows, one thread a query", h.opt.Decay, h.opt.Eps)
	return method.NewIndex(search, method.Info{Settings: settings, Bytes: h.Bytes()}, h.Close)
}
