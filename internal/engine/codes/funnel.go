package codes

import (
	"math"
	"math/bits"
	"slices"

	"github.com/rankseek/rankseek/internal/engine/kernel"
)

// A Candidate is a row whose key lies in [Lo, Hi]. When the two are equal, that is its exact key.
type Candidate struct {
	Lo, Hi    float64
	Part, Row uint32
}

// A Tally is what a scan of some rows found against one bracket. Tallies of disjoint rows add up.
type Tally struct {
	Lo, Hi    float64 // the bracket, in keys
	Before    int     // rows whose key is surely under the bracket
	Undecided []Candidate

	Settled  [Depth]int // rows that each plane proved to be before or after
	Narrowed int        // held rows that a narrower bracket settled
	Bytes    int
}

// A Route says which planes a Funnel reads, and for which query.
type Route struct {
	Planes *Planes
	Query  *Query
	Part   uint32 // marks the candidates
	// Shared says that many queries scan together. Their rows then move on while the cache still has their planes.
	// Otherwise they wait for long lists, which prefetch well.
	Shared bool
}

// A Funnel passes one query's rows through the planes, each plane seeing only what the one before left undecided.
// It holds rows back, so its tally is complete only after Scanner.Flush.
type Funnel struct {
	Tally
	// While Holding, the rows that 8 bits leave undecided go to Held and no further. The bracket can then be narrowed
	// by their approximate keys before Refine reads the fine plane for fewer of them.
	Holding bool
	Held    Held

	Base float64 // the form's Weights·c, for the centre c of the rows in the next scan

	route  Route
	bounds [Depth]kernel.Bound
	blocks kernel.BlockQueue // left by the high plane
	rows   kernel.RowQueue   // left by the low plane

	stretches int
	survival  float32 // the share of blocks that passed the screen lately
}

// Follow sets the route of the rows to come, and takes up the tally's bracket. The funnel must be flushed.
func (f *Funnel) Follow(route Route) { f.route, f.bounds = route, route.Query.aimed(f.Lo, f.Hi) }

// Reset empties a flushed funnel's tally, keeping its memory, and sets its bracket.
func (f *Funnel) Reset(lo, hi float64) {
	f.Tally, f.stretches, f.survival = Tally{Lo: lo, Hi: hi, Undecided: f.Undecided[:0]}, 0, 0
	f.Holding, f.Held = false, Held{f.Held.rows[:0], f.Held.mids[:0], f.Held.metas[:0]}
}

// Flush completes the funnel's tally, and forgets its route.
func (s *Scanner) Flush(f *Funnel) {
	for f.blocks.Len > 0 {
		s.drainBlocks(f, min(f.blocks.Len, kernel.MaxBlocks))
	}
	s.drainRows(f)
	f.route = Route{}
}

// afterScreen takes the dots of the high plane for some blocks with the given number of live rows.
func (s *Scanner) afterScreen(f *Funnel, in *kernel.Listed, rows int) {
	queue, held := &f.blocks, f.blocks.Len
	f.Before += s.set.SiftToBlocks(&f.bounds[0], in, queue)
	f.Settled[0] += rows // less those that drainBlocks finds
	f.survival += (float32(queue.Len-held) - f.survival*float32(len(in.List))) / (2 * kernel.MaxBlocks)

	// The blocks left in the queue are prefetched meanwhile.
	for ahead := f.route.Query.blocksAhead; queue.Len >= 3*ahead; {
		s.drainBlocks(f, min(queue.Len-ahead, kernel.MaxBlocks))
	}
}

// drainBlocks reads the low plane for the first n blocks of the queue.
func (s *Scanner) drainBlocks(f *Funnel, n int) {
	p, list := f.route.Planes, f.blocks.Blocks[:f.blocks.Len]
	s.set.Scattered(&f.route.Query.weights, &p.Planes, list, n, s.scattered[:])
	f.Bytes += n * kernel.BlockBytes(p.Dim)
	s.queued = kernel.Listed{Planes: &p.Planes, List: list[:n], Dots: s.scattered[:]}
	rows := liveRows(list[:n])
	f.Settled[0] -= rows
	s.afterCoarse(f, &s.queued, rows)
	f.blocks.Len = copy(list, list[n:])
}

func (s *Scanner) afterCoarse(f *Funnel, in *kernel.Listed, rows int) {
	held := f.rows.Len
	f.Before += s.set.SiftToRows(&f.bounds[1], in, &f.rows)
	f.Settled[1] += rows - (f.rows.Len - held)
	if f.rows.Len >= kernel.QueueRows/2 || f.route.Shared && !f.Holding && f.rows.Len >= sharedRows {
		s.drainRows(f)
	}
}

// sharedRows is how many rows wait for the fine plane on a shared route.
const sharedRows = 96

// drainRows reads the fine plane for the queued rows, and turns those that it leaves into candidates.
func (s *Scanner) drainRows(f *Funnel) {
	in, q, n := &f.rows, f.route.Query, f.rows.Len
	if n == 0 {
		return
	}
	if f.Holding {
		f.Held.take(in)
		return
	}
	rows := in.Row[:(n+3)&^3]
	for i := n; i < len(rows); i++ {
		rows[i] = rows[n-1]
	}
	s.set.Fine(&q.weights, &f.route.Planes.Planes, rows, s.fine[:])
	f.Bytes += n * f.route.Planes.Dim
	left := &s.left
	left.Len = 0
	f.Before += s.set.SiftRows(&f.bounds[2], in, s.fine[:], left)
	f.Settled[2] += n - left.Len
	in.Len = 0

	out, offset, gain, part := f.extend(left.Len), q.form.Offset, q.form.Gain, f.route.Part
	perScale, slack := float64(q.bounds[2].ErrFloor)*(1+relativeSlack), q.slack+q.form.Slack
	for i := range out {
		scale, mid := float64(math.Float32frombits(left.Meta[i]&kernel.ScaleMask)), float64(left.Mid[i])
		key, radius := offset+gain*mid, gain*(scale*perScale+relativeSlack*math.Abs(mid)+slack)
		out[i] = Candidate{key - radius, key + radius, part, left.Row[i]}
	}
}

// extend makes room for n more candidates, and returns it.
func (t *Tally) extend(n int) []Candidate {
	held := len(t.Undecided)
	if held+n > cap(t.Undecided) {
		t.Undecided = slices.Grow(t.Undecided, max(n, held))
	}
	t.Undecided = t.Undecided[:held+n]
	return t.Undecided[held:]
}

func liveRows(list []kernel.Block) (rows int) {
	for _, block := range list {
		rows += bits.OnesCount32(block.Live)
	}
	return rows
}
