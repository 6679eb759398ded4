package kernel

import "math"

var generic = &Set{
	name: "generic", Screen: screenGeneric, Coarse: coarseGeneric, Scattered: scatteredGeneric, Fine: fineGeneric,
	SiftToBlocks: blockTest(testBlockGeneric).toBlocks, SiftToRows: blockTest(testBlockGeneric).toRows,
	SiftRows: blockTest(testBlockGeneric).rows, Combine: combineGeneric, Tiler: genericTiler, Floats: genericFloats,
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
		scatteredGeneric(w, p, list, len(list), 0, dots[k][:])
	}
}

func scatteredGeneric(w *Weights, p *Planes, list []Block, n, _ int, dots []int32) {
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

func combineGeneric(dots, more []int32, shift int) {
	for i, dot := range more[:len(dots)] {
		dots[i] = dots[i]<<shift + dot
	}
}

// The offset wraps around, as the dots do.
func testBlockGeneric(b *Bound, base float32, start *[BlockRows]float32, meta *[BlockRows]uint32, dots *[BlockRows]int32) (v verdict) {
	for i, word := range meta {
		scale := math.Float32frombits(word & ScaleMask)
		mid := fused(scale*b.Step, float32(dots[i]+b.Offset), base+start[i])
		radius := fused(b.ErrUnit, float32(word&b.ErrMask), b.ErrFloor)
		if fused(scale, radius, mid) < b.Lo {
			v.before |= 1 << i
		}
		if fused(-scale, radius, mid) <= b.Hi {
			v.notAfter |= 1 << i
		}
		v.mids[i] = mid
	}
	return v
}

// fused is x·y + z with an exact product. It rounds twice, so it can be off a fused instruction by one unit in the last
// place, which the bounds allow.
func fused(x, y, z float32) float32 { return float32(float64(x)*float64(y) + float64(z)) }
