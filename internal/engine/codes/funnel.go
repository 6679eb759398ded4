package codes

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"github.com/rankseek/rankseek/internal/engine/kernel"
)

const (
	// stretchBytes bounds the high plane of a stretch, the blocks that are screened at once, which must stay in the
	// cache for the next query and the next plane.
	stretchBytes = 192 << 10
	// From sharedTargets funnels on, a scan is bound by arithmetic. Rows then move on once sharedRows have gathered,
	// while the cache still has their planes. Otherwise they wait for long lists, which prefetch well.
	sharedTargets, sharedRows = 4, 96
)

// A funnel passes one target's rows through the stages, each of which sees only what the one before left undecided.
type funnel struct {
	bounds [stages]kernel.Bound
	blocks kernel.BlockQueue // left by a screen
	rows   kernel.RowQueue   // left by 8 bits
}

type funnelMemory struct {
	funnels []*funnel
	shared  bool

	dots, moreDots           kernel.Dots
	scattered, moreScattered [kernel.MaxBlocks * kernel.BlockRows]int32
	fine                     [kernel.QueueRows]int32
	left                     kernel.RowQueue
	list                     [kernel.MaxBlocks]kernel.Block

	stretch, queued kernel.Listed
	weights         [kernel.MaxQueries]*kernel.Weights
	byStage         [fine][]*Target
	single          [1]*Target
	unbounded       kernel.Bound
	plain           []*Target
}

// Funnel passes the rows of a leaf, from first to end, into the targets' funnels. live has a bit for each row of the
// planes, or is nil.
func (s *Scanner) Funnel(targets []*Target, first, end int, live []byte) {
	stretch := min(max(stretchBytes/kernel.BlockBytes(s.planes.Dim)&^3, 4), kernel.MaxBlocks)
	s.plain = s.plain[:0]
	for _, t := range targets {
		if t.Skipped(end) == nil {
			s.plain = append(s.plain, t)
		}
	}
	for from, last := first/kernel.BlockRows, Padded(end)/kernel.BlockRows; from < last; from += stretch {
		to := min(from+stretch, last)
		s.screen(s.plain, s.listBlocks(from, to, first, end, live))
		for i := 0; len(s.plain) < len(targets) && i < len(targets); i++ {
			if skipped := targets[i].Skipped(end); skipped != nil {
				s.screen(targets[i:i+1], without(s.listBlocks(from, to, first, end, live), skipped))
			}
		}
	}
}

// listBlocks lists the blocks from one to another, with their live rows from first to end.
func (s *Scanner) listBlocks(from, to, first, end int, live []byte) []kernel.Block {
	list := s.list[:to-from]
	for i := range list {
		list[i] = kernel.Block{Index: uint32(from + i), Live: 0xffff}
	}
	first, end = max(first, from*kernel.BlockRows), min(end, to*kernel.BlockRows)
	list[0].Live &= 0xffff << (first % kernel.BlockRows)
	list[len(list)-1].Live &= 0xffff >> (Padded(end) - end)
	for i := 0; live != nil && i < len(list); i++ {
		list[i].Live &= uint32(binary.LittleEndian.Uint16(live[2*(from+i):]))
	}
	return list
}

// without takes some rows out of a list of consecutive blocks.
func without(list []kernel.Block, rows []uint32) []kernel.Block {
	for _, row := range rows {
		if i := row/kernel.BlockRows - list[0].Index; i < uint32(len(list)) {
			list[i].Live &^= 1 << (row % kernel.BlockRows)
		}
	}
	return list
}

func liveRows(list []kernel.Block) (rows int) {
	for _, block := range list {
		rows += bits.OnesCount32(block.Live)
	}
	return rows
}

// screen takes consecutive blocks through the first stage of each target.
func (s *Scanner) screen(targets []*Target, list []kernel.Block) {
	p, rows := s.planes, liveRows(list)
	for _, t := range targets {
		first := coarse
		if !math.IsInf(t.Lo, -1) || !math.IsInf(t.Hi, 1) {
			first = t.screens.choose(p, s.shared)
		}
		s.byStage[first] = append(s.byStage[first], t)
	}
	for i, some := range s.byStage {
		first, in := stage(i), &s.stretch
		in.Planes, in.List = &p.Tail, list
		if first == screenHead || first == screenMixed {
			in.Planes = &p.Head
		}
		for group := range slices.Chunk(some, kernel.MaxQueries) {
			s.multiply(first, group, list)
			for k, t := range group {
				t.BytesRead += int64(len(list) * (p.bytes(first) + kernel.BlockRows*p.headerBytes()))
				in.Dots, in.Base = s.dots[k][:], float32(t.Base)
				if first == coarse {
					s.afterCoarse(t, in, rows)
				} else {
					s.afterScreen(t, first, in, rows)
				}
			}
		}
		clear(some)
		s.byStage[i] = some[:0]
	}
}

// multiply leaves in s.dots the products of a stage, for a few targets and consecutive blocks.
func (s *Scanner) multiply(first stage, group []*Target, list []kernel.Block) {
	p := s.planes
	weights := func(of func(*Query) *kernel.Weights) []*kernel.Weights {
		for k, t := range group {
			s.weights[k] = of(t.Query)
		}
		return s.weights[:len(group)]
	}
	ofHead := func(q *Query) *kernel.Weights { return &q.bands[head].coarse }
	high := func(b *kernel.Planes, dims int) []byte {
		return b.High[int(list[0].Index)*kernel.BlockBytes(dims):][:len(list)*kernel.BlockBytes(dims)]
	}
	// The band with the larger step goes to s.dots, to be shifted; the other is added from s.moreDots.
	headDots, tailDots := &s.moreDots, &s.dots
	if p.HeadDim > 0 && first < screenMixed {
		headDots, tailDots = tailDots, headDots
		s.set.Screen(weights(ofHead), high(&p.Head, p.HeadDim), headDots)
	} else if p.HeadDim > 0 {
		s.set.Coarse(weights(ofHead), &p.Head, list, headDots)
	}
	switch first {
	case screenHead:
		return
	case coarse:
		s.set.Coarse(weights(func(q *Query) *kernel.Weights { return &q.bands[tail].coarse }), &p.Tail, list, tailDots)
	default:
		s.set.Screen(weights(func(q *Query) *kernel.Weights { return q.funnel.tailScreen }), high(&p.Tail, p.Dim-p.HeadDim), tailDots)
	}
	for k := 0; p.HeadDim > 0 && k < len(group); k++ {
		shift := group[k].Query.funnel.shift
		shift = [...]int{screenAll: shift, screenMixed: 12 - shift, coarse: 0}[first]
		s.set.Combine(s.dots[k][:len(list)*kernel.BlockRows], s.moreDots[k][:], shift)
	}
}

// afterScreen tests the dots of a screen, for some blocks with the given number of live rows.
func (s *Scanner) afterScreen(t *Target, screen stage, in *kernel.Listed, rows int) {
	queue := &t.funnel.blocks
	queued := queue.Len
	t.Before += s.set.SiftToBlocks(&t.funnel.bounds[screen], in, queue)
	t.Codes[by4Bits] += rows // less those that drainBlocks finds
	t.BytesRead += int64((queue.Len - queued) * (s.planes.bytes(coarse) - s.planes.bytes(screen)))
	t.screens.note(screen, float32(queue.Len-queued)/float32(len(in.List)))

	// The blocks left in the queue are prefetched meanwhile.
	for ahead := kernel.BlocksAhead(s.planes.Dim); queue.Len >= 3*ahead; {
		s.drainBlocks(t, min(queue.Len-ahead, kernel.MaxBlocks))
	}
}

// drainBlocks reads 8 bits of the first n blocks in the queue.
func (s *Scanner) drainBlocks(t *Target, n int) {
	p, queue, q := s.planes, &t.funnel.blocks, t.Query
	list, dots := queue.Blocks[:queue.Len], s.scattered[:n*kernel.BlockRows]
	ahead := kernel.BlocksAhead(p.Dim)
	s.set.Scattered(&q.bands[tail].coarse, &p.Tail, list, n, ahead, dots)
	if p.HeadDim > 0 {
		s.set.Scattered(&q.bands[head].coarse, &p.Head, list, n, ahead, s.moreScattered[:])
		s.set.Combine(dots, s.moreScattered[:], 0)
	}
	s.queued = kernel.Listed{Planes: &p.Tail, List: list[:n], Dots: dots}
	rows := liveRows(list[:n])
	t.Codes[by4Bits] -= rows
	s.afterCoarse(t, &s.queued, rows)
	queue.Len = copy(list, list[n:])
}

func (s *Scanner) afterCoarse(t *Target, in *kernel.Listed, rows int) {
	queue := &t.funnel.rows
	queued := queue.Len
	t.Before += s.set.SiftToRows(&t.funnel.bounds[coarse], in, queue)
	t.Codes[by8Bits] += rows - (queue.Len - queued)
	if queue.Len >= kernel.QueueRows/2 || s.shared && !t.Holding && queue.Len >= sharedRows {
		s.drainRows(t)
	}
}

// drainRows reads the fine plane for the queued rows, and turns those that it leaves into candidates.
func (s *Scanner) drainRows(t *Target) {
	in, q := &t.funnel.rows, t.Query
	n := in.Len
	if n == 0 {
		return
	}
	if t.Holding {
		entries := extend(&t.Held.entries, n)
		for i := range entries {
			entries[i] = kernel.Entry{Row: in.Row[i], Mid: in.Mid[i]}
		}
		copy(extend(&t.Held.metas, n), in.Meta[:n])
		in.Len = 0
		return
	}
	rows := in.Row[:(n+3)&^3]
	for i := n; i < len(rows); i++ {
		rows[i] = rows[n-1]
	}
	s.set.Fine(q.funnel.wholeRow, &s.planes.Tail, rows, s.fine[:])
	left, bound := &s.left, &t.funnel.bounds[fine]
	left.Len = 0
	t.Before += s.set.SiftRows(bound, in, s.fine[:], left)
	t.Codes[by16Bits] += n - left.Len
	t.BytesRead += int64(n * s.planes.Dim)
	in.Len = 0

	out := extend(&t.Undecided, left.Len)
	for i := range out {
		out[i] = q.candidate(left.Row[i], left.Mid[i], scaleOf(left.Meta[i])*bound.ErrFloor)
	}
}

// Flush completes the tallies of targets that have funnels, and takes the funnels back.
func (s *Scanner) Flush(targets []*Target) {
	for _, t := range targets {
		for t.funnel.blocks.Len > 0 {
			s.drainBlocks(t, min(t.funnel.blocks.Len, kernel.MaxBlocks))
		}
		s.drainRows(t)
		t.funnel = nil
	}
}

// Approximate appends each live one of the first rows of some planes, which are coded from the origin, with its key by
// 8 bits as both ends of its interval. That is no bound: it serves to choose brackets.
func (s *Scanner) Approximate(out []Candidate, p *Planes, t *Target, rows int, live []byte) []Candidate {
	s.set, s.planes, s.single[0] = kernel.Active(), p, t
	q, blocks := t.Query, Padded(rows)/kernel.BlockRows
	everyRow := &s.unbounded
	*everyRow = kernel.Bound{
		Offset: -(zeroCode >> 8) * (q.bands[head].sum + q.bands[tail].sum), Step: float32(q.step / 16),
		Lo: float32(math.Inf(-1)), Hi: float32(math.Inf(1)),
	}
	offset, gain, segment := q.form.Offset, q.form.Gain, q.segment
	for from := 0; from < blocks; from += kernel.MaxBlocks {
		list := s.listBlocks(from, min(from+kernel.MaxBlocks, blocks), 0, rows, live)
		s.multiply(coarse, s.single[:], list)
		s.stretch, s.left.Len = kernel.Listed{Planes: &p.Tail, List: list, Dots: s.dots[0][:]}, 0
		s.set.SiftToRows(everyRow, &s.stretch, &s.left)
		some := extend(&out, s.left.Len)
		for i, mid := range s.left.Mid[:len(some)] {
			key := offset + gain*float64(mid)
			some[i] = Candidate{key, key, segment, s.left.Row[i]}
		}
	}
	t.BytesRead += int64(blocks * (p.bytes(coarse) + kernel.BlockRows*p.headerBytes()))
	return out
}
