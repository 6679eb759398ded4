package kernel

import "math/bits"

// A verdict is what a Bound says of 16 rows: their new approximate scores, and a bit for each on a side.
type verdict struct {
	mids             [BlockRows]float32
	before, notAfter uint32
}

// A blockTest applies a Bound to rows whose approximate scores so far are base + start. Its methods are the three sifts,
// for the CPUs that have no instruction to pack the chosen lanes.
type blockTest func(b *Bound, base float32, start *[BlockRows]float32, meta *[BlockRows]uint32, dots *[BlockRows]int32) verdict

var noLifted [BlockRows]float32

func (s blockTest) listed(b *Bound, in *Listed, i int) verdict {
	block := in.List[i]
	first, start := int(block.Index)*BlockRows, &noLifted
	if in.Lifted != nil {
		start = (*[BlockRows]float32)(in.Lifted[first:])
	}
	return s(b, block.Base+in.Base, start, (*[BlockRows]uint32)(in.Meta[first:]), (*[BlockRows]int32)(in.Dots[i*BlockRows:]))
}

func (v *verdict) split(live uint32) (before int, undecided uint32) {
	return bits.OnesCount32(live & v.before), live & v.notAfter &^ v.before
}

func (s blockTest) toBlocks(b *Bound, in *Listed, out *BlockQueue) (before int) {
	for i, block := range in.List {
		v := s.listed(b, in, i)
		counted, undecided := v.split(block.Live)
		if before += counted; undecided != 0 {
			out.Blocks[out.Len] = Block{block.Index, undecided, block.Base + in.Base}
			out.Len++
		}
	}
	return before
}

func (s blockTest) toRows(b *Bound, in *Listed, out *RowQueue) (before int) {
	for i, block := range in.List {
		v := s.listed(b, in, i)
		counted, undecided := v.split(block.Live)
		for before += counted; undecided != 0; undecided &= undecided - 1 {
			row := block.Index*BlockRows + uint32(bits.TrailingZeros32(undecided))
			out.push(row, v.mids[row%BlockRows], in.Meta[row])
		}
	}
	return before
}

func (s blockTest) rows(b *Bound, in *RowQueue, dots []int32, out *RowQueue) (before int) {
	for first := 0; first < in.Len; first += BlockRows {
		v := s(b, 0, (*[BlockRows]float32)(in.Mid[first:]), (*[BlockRows]uint32)(in.Meta[first:]), (*[BlockRows]int32)(dots[first:]))
		counted, undecided := v.split(1<<min(in.Len-first, BlockRows) - 1)
		for before += counted; undecided != 0; undecided &= undecided - 1 {
			i := bits.TrailingZeros32(undecided)
			out.push(in.Row[first+i], v.mids[i], in.Meta[first+i])
		}
	}
	return before
}

func (q *RowQueue) push(row uint32, mid float32, meta uint32) {
	q.Row[q.Len], q.Mid[q.Len], q.Meta[q.Len] = row, mid, meta
	q.Len++
}
