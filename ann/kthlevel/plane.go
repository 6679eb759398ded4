package kthlevel

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sort"

	"github.com/rankseek/rankseek/internal/geometry/points"
	"github.com/rankseek/rankseek/internal/quickselect"
)

// A plane holds every level of a table of two columns, as a chain of segments.
//
// The direction turns half a circle as a time runs from 0 to 2: it is (1-t, t), and then (1-t, 2-t). In each quarter a
// row's score is a line in t. A cell is the span between two crossings, numbered by the crossings before it.
type plane struct {
	times  []float64 // of the crossings, ascending
	starts []int     // level k's segments are starts[k] to starts[k+1]-1
	cells  []uint32  // where each segment begins
	rows   []uint16  // whose line it lies on
}

func newPlane(ctx context.Context, set *points.Set, budget int64) (*plane, error) {
	// Two rows cross at most once. A crossing takes 8 bytes, 6 on each of two levels, and 2 during the build.
	n := set.N
	pairs := float64(n) * float64(n-1) / 2
	if err := admit(set, 22*pairs+128*float64(n), float64(budget), budget); err != nil {
		return nil, err
	}
	x, y, back := make([]float64, n), make([]float64, n), make([]float64, n)
	first := make([]uint16, n)
	for i := range n {
		x[i], y[i], back[i], first[i] = set.Row(i)[0], set.Row(i)[1], -set.Row(i)[0], uint16(i)
	}
	slices.SortFunc(first, func(a, b uint16) int { return cmp.Or(cmp.Compare(x[b], x[a]), cmp.Compare(y[b], y[a])) })

	s := sweep{order: slices.Clone(first), times: make([]float64, 0, int(pairs)), swaps: make([]uint16, 0, int(pairs))}
	if err := s.turn(ctx, 0, x, y); err != nil {
		return nil, err
	}
	if err := s.turn(ctx, 1, y, back); err != nil {
		return nil, err
	}
	return chain(first, s.times, s.swaps), nil
}

// chain replays a sweep from its first order, and files each crossing under its two levels.
func chain(order []uint16, times []float64, swaps []uint16) *plane {
	n := len(order)
	p := &plane{times: times, starts: make([]int, n+1)}
	for _, level := range swaps {
		p.starts[int(level)+1]++
		p.starts[int(level)+2]++
	}
	for level := range n {
		p.starts[level+1] += p.starts[level] + 1
	}
	p.cells, p.rows = make([]uint32, p.starts[n]), make([]uint16, p.starts[n])
	next := slices.Clone(p.starts)
	begin := func(level, cell int) {
		p.cells[next[level]], p.rows[next[level]] = uint32(cell), order[level]
		next[level]++
	}
	for level := range n {
		begin(level, 0)
	}
	for crossing, upper := range swaps {
		order[upper], order[upper+1] = order[upper+1], order[upper]
		begin(int(upper), crossing+1)
		begin(int(upper)+1, crossing+1)
	}
	return p
}

func (p *plane) locate(direction []float64) (cell, reach int) {
	x, y := direction[0], direction[1]
	var t float64
	if x < 0 {
		t = 1 - x/(y-x)
	} else if y > 0 {
		t = y / (x + y)
	}
	return sort.Search(len(p.times), func(i int) bool { return p.times[i] > t }), 0
}

func (p *plane) row(cell, level int) int {
	i, found := slices.BinarySearch(p.cells[p.starts[level]:p.starts[level+1]], uint32(cell))
	if !found {
		i--
	}
	return int(p.rows[p.starts[level]+i])
}

func (p *plane) bytes() int64 { return int64(8*cap(p.times) + 8*len(p.starts) + 6*len(p.cells)) }

// A sweep keeps the lines in order as time passes, by swapping the neighbours that cross next.
type sweep struct {
	order []uint16
	times []float64
	swaps []uint16 // the upper level of each crossing
}

// turn sweeps one quarter, over which row i's score goes from start[i] to end[i]. Whether two rows cross is decided by
// comparing their ends, which is exact, so the sweep ends sorted however the times of the crossings round.
func (s *sweep) turn(ctx context.Context, origin float64, start, end []float64) error {
	// A tournament: leaf n+k is the crossing of levels k and k+1, and each node above holds the earlier of its two.
	type crossing struct {
		time  float64
		level int
	}
	n := len(s.order)
	tree := slices.Repeat([]crossing{{time: math.Inf(1)}}, 2*n)
	update := func(level int) {
		if level < 0 || level >= n-1 {
			return
		}
		next := crossing{math.Inf(1), level}
		if upper, lower := s.order[level], s.order[level+1]; end[lower] > end[upper] {
			lead := start[upper] - start[lower]
			next.time = origin + lead/(lead+(end[lower]-end[upper]))
		}
		for i := n + level; i >= 1 && tree[i] != next; i /= 2 {
			tree[i] = next
			next = tree[i^quickselect.Bit(i > 1 && tree[i^1].time < next.time)]
		}
	}
	for level := range n {
		update(level)
	}
	for now := origin; !math.IsInf(tree[1].time, 1); {
		if len(s.times)%(1<<16) == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		level := tree[1].level
		now = max(now, tree[1].time)
		s.times, s.swaps = append(s.times, now), append(s.swaps, uint16(level))
		s.order[level], s.order[level+1] = s.order[level+1], s.order[level]
		update(level)
		update(level - 1)
		update(level + 1)
	}
	return nil
}
