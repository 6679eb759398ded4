package kernel

import (
	"math"
	"math/bits"
)

var generic = &Set{
	name: "generic", Screen: screenGeneric, Coarse: coarseGeneric, Scattered: scatteredGeneric, Fine: fineGeneric,
	SiftToBlocks: siftToBlocksGeneric, SiftToRows: siftToRowsGeneric, SiftRows: siftRowsGeneric,
}

func screenGeneric(queries []*Weights, high []byte, dots *Dots) {
	for k, w := range queries {
		size := BlockBytes(w.dim)
		for block := range len(high) / size {
			var sums [BlockRows]int32
			for group := range size / 64 {
				addLine(&sums, (*[64]byte)(high[block*size+group*64:]), (*[8]int8)(w.groups[group*16:]))
			}
			copy(dots[k][block*BlockRows:], sums[:])
		}
	}
}

func coarseGeneric(queries []*Weights, p *Planes, list []Block, dots *Dots) {
	for k, w := range queries {
		scatteredGeneric(w, p, list, len(list), dots[k][:])
	}
}

func scatteredGeneric(w *Weights, p *Planes, list []Block, n int, dots []int32) {
	size := BlockBytes(w.dim)
	for i, block := range list[:n] {
		var high, low [BlockRows]int32
		for group := range size / 64 {
			at, words := int(block.Index)*size+group*64, (*[8]int16)(w.words[group*8:])
			addLine(&high, (*[64]byte)(p.High[at:]), words)
			addLine(&low, (*[64]byte)(p.Low[at:]), words)
		}
		for row := range BlockRows {
			dots[i*BlockRows+row] = 16*high[row] + low[row]
		}
	}
}

func addLine[T int8 | int16](sums *[BlockRows]int32, line *[64]byte, w *[8]T) {
	for i := range sums {
		b0, b1, b2, b3 := int32(line[4*i]), int32(line[4*i+1]), int32(line[4*i+2]), int32(line[4*i+3])
		sums[i] += b0&15*int32(w[0]) + b1&15*int32(w[1]) + b2&15*int32(w[2]) + b3&15*int32(w[3]) +
			b0>>4*int32(w[4]) + b1>>4*int32(w[5]) + b2>>4*int32(w[6]) + b3>>4*int32(w[7])
	}
}

func fineGeneric(w *Weights, p *Planes, rows []uint32, dots []int32) {
	words := w.words[:w.dim]
	for i, row := range rows {
		var sum int32
		for j, b := range p.Fine[int(row)*w.dim:][:len(words)] {
			sum += int32(b) * int32(words[j])
		}
		dots[i] = sum
	}
}

// sift moves a row's approximate score on by its dot, and compares its interval with the bracket.
func (b *Bound) sift(start float32, dot int32, meta uint32) (mid float32, before int, undecided bool) {
	scale := math.Float32frombits(meta & ScaleMask)
	mid = fused(scale*b.Step, float32(dot+b.Offset), start)
	radius := fused(b.ErrUnit, float32(meta&b.ErrMask), b.ErrFloor)
	if fused(scale, radius, mid) < b.Lo {
		return mid, 1, false
	}
	return mid, 0, fused(-scale, radius, mid) <= b.Hi
}

// fused is x·y + z with an exact product. It rounds twice, so it can be off a fused instruction by one unit in the last
// place, which the bounds allow.
func fused(x, y, z float32) float32 { return float32(float64(x)*float64(y) + float64(z)) }

// siftBlock returns the undecided rows of a block, and writes the approximate scores of its live rows.
func (b *Bound) siftBlock(p *Planes, block Block, dots []int32, mids *[BlockRows]float32) (before int, undecided uint32) {
	for live := block.Live; live != 0; live &= live - 1 {
		i := bits.TrailingZeros32(live)
		row, start := int(block.Index)*BlockRows+i, block.Base
		if p.Lifted != nil {
			start += p.Lifted[row]
		}
		mid, counted, open := b.sift(start, dots[i], p.Meta[row])
		mids[i], before = mid, before+counted
		if open {
			undecided |= 1 << i
		}
	}
	return before, undecided
}

func siftToBlocksGeneric(b *Bound, in *Listed, out *BlockQueue) (before int) {
	var mids [BlockRows]float32
	for i, block := range in.List {
		block.Base += in.Base
		counted, undecided := b.siftBlock(in.Planes, block, in.Dots[i*BlockRows:], &mids)
		if before += counted; undecided != 0 {
			out.Blocks[out.Len] = Block{block.Index, undecided, block.Base}
			out.Len++
		}
	}
	return before
}

func siftToRowsGeneric(b *Bound, in *Listed, out *RowQueue) (before int) {
	var mids [BlockRows]float32
	for i, block := range in.List {
		block.Base += in.Base
		counted, undecided := b.siftBlock(in.Planes, block, in.Dots[i*BlockRows:], &mids)
		for before += counted; undecided != 0; undecided &= undecided - 1 {
			row := block.Index*BlockRows + uint32(bits.TrailingZeros32(undecided))
			out.push(row, mids[row%BlockRows], in.Meta[row])
		}
	}
	return before
}

func siftRowsGeneric(b *Bound, in *RowQueue, dots []int32, out *RowQueue) (before int) {
	for i := range in.Len {
		mid, counted, undecided := b.sift(in.Mid[i], dots[i], in.Meta[i])
		if before += counted; undecided {
			out.push(in.Row[i], mid, in.Meta[i])
		}
	}
	return before
}

func (q *RowQueue) push(row uint32, mid float32, meta uint32) {
	q.Row[q.Len], q.Mid[q.Len], q.Meta[q.Len] = row, mid, meta
	q.Len++
}
