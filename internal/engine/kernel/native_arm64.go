package kernel

import "golang.org/x/sys/cpu"

func nativeSets() []*Set {
	if !cpu.ARM64.HasASIMDDP {
		return nil
	}
	sifts := blockTest(func(b *Bound, base float32, start *[BlockRows]float32, meta *[BlockRows]uint32, dots *[BlockRows]int32) (v verdict) {
		testBlockNEON(b, base, start, meta, dots, &v)
		return v
	})
	return []*Set{{
		name: "neon", Screen: screenNEON, Scattered: scatteredNEON, Fine: fineNEON,
		Coarse: func(queries []*Weights, p *Planes, list []Block, dots *Dots) {
			for k, w := range queries {
				scatteredNEON(w, p, list, len(list), BlocksAhead(w.dim), dots[k][:])
			}
		},
		SiftToBlocks: sifts.toBlocks, SiftToRows: sifts.toRows, SiftRows: sifts.rows,
		Combine: combineGeneric, Tiler: genericTiler, Floats: genericFloats,
	}}
}

func screenNEON(queries []*Weights, high []byte, dots *Dots) {
	for k, w := range queries {
		size := BlockBytes(w.dim)
		screenBlocksNEON(&w.groups[0], &high[0], size, len(high)/size, &dots[k][0])
	}
}

// SDOT takes signed bytes, so the loops see 8-bit codes less 128, and start from 128 times the weights' sum.
func scatteredNEON(w *Weights, p *Planes, list []Block, n, ahead int, dots []int32) {
	size := BlockBytes(w.dim)
	for i, block := range list[:n] {
		at, next := int(block.Index)*size, int(list[min(i+ahead, len(list)-1)].Index)*size
		coarseBlockNEON(&w.groups[0], &p.High[at], &p.Low[at], &p.Low[next], size, 128*w.sum, &dots[i*BlockRows])
	}
}

func fineNEON(w *Weights, p *Planes, rows []uint32, dots []int32) {
	const ahead = 16
	for i, row := range rows {
		next := rows[min(i+ahead, len(rows)-1)]
		dots[i] = 128*w.sum + fineRowNEON(&w.digits[0], &p.Fine[int(row)*w.dim], &p.Fine[int(next)*w.dim], w.dim)
	}
}

// Prefetch asks for the bytes to be brought into the cache.
func Prefetch(data []byte) { prefetch(data) }

//go:noescape
func screenBlocksNEON(groups *int8, high *byte, blockBytes, blocks int, dots *int32)

//go:noescape
func coarseBlockNEON(groups *int8, high, low, ahead *byte, blockBytes int, start int32, dots *int32)

//go:noescape
func fineRowNEON(digits *int8, row, ahead *byte, dim int) int32

//go:noescape
func testBlockNEON(b *Bound, base float32, start *[BlockRows]float32, meta *[BlockRows]uint32, dots *[BlockRows]int32, v *verdict)

//go:noescape
func prefetch(data []byte)
