package kernel

import "math"

var generic = &Set{name: "generic", High: highGeneric, Low: lowGeneric, Fine: fineGeneric, Sift: siftGeneric}

func highGeneric(w *Weights, blocks []byte, dots []int32) {
	for size := HighBytes(w.dim); len(blocks) > 0; blocks, dots = blocks[size:], dots[BlockRows:] {
		var sums [BlockRows]int32
		for at := 0; at < size; at += 64 {
			line, q := (*[64]byte)(blocks[at:]), (*[8]int16)(w.words[at/8:])
			for i := range sums {
				b0, b1, b2, b3 := int32(line[4*i]), int32(line[4*i+1]), int32(line[4*i+2]), int32(line[4*i+3])
				sums[i] += b0&15*int32(q[0]) + b1&15*int32(q[1]) + b2&15*int32(q[2]) + b3&15*int32(q[3]) +
					b0>>4*int32(q[4]) + b1>>4*int32(q[5]) + b2>>4*int32(q[6]) + b3>>4*int32(q[7])
			}
		}
		copy(dots, sums[:])
	}
}

func lowGeneric(w *Weights, plane []byte, rows []uint32, dots []int32) {
	size := LowBytes(w.dim)
	first, second := w.words[:size], w.words[size:][:size]
	for i, row := range rows {
		var sum int32
		for j, b := range plane[int(row)*size:][:size] {
			sum += int32(b&15)*int32(first[j]) + int32(b>>4)*int32(second[j])
		}
		dots[i] = sum
	}
}

func fineGeneric(w *Weights, plane []byte, rows []uint32, dots []int32) {
	words := w.words[:w.dim]
	for i, row := range rows {
		var sum int32
		for j, b := range plane[int(row)*w.dim:][:len(words)] {
			sum += int32(b) * int32(words[j])
		}
		dots[i] = sum
	}
}

// The conversions around the products stop the compiler from fusing them into the sums.
func siftGeneric(b *Bound, in *Batch, out *Queue) (before int) {
	for i := range 8 * len(in.Live) {
		if in.Live[i/8]>>(i%8)&1 == 0 {
			continue
		}
		meta := in.Meta[i]
		scale := math.Float32frombits(meta & ScaleMask)
		mid := in.Base + in.Mid[i] + float32(scale*b.Step*float32(in.Dots[i]-b.Offset))
		radius := b.Radius(meta)
		if mid+radius < b.Lo {
			before++
		} else if mid-radius <= b.Hi {
			out.Row[out.Len], out.Mid[out.Len], out.Meta[out.Len] = in.FirstRow+in.Row[i], mid, meta
			out.Len++
		}
	}
	return before
}

// Radius returns the radius of the interval of a row with this meta word.
func (b *Bound) Radius(meta uint32) float32 {
	return float32(math.Float32frombits(meta&ScaleMask) * (float32(b.ErrUnit*float32(meta&b.ErrMask)) + b.ErrFloor))
}
