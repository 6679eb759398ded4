package kernel

import (
	"math/bits"
	"unsafe"

	"golang.org/x/sys/cpu"
)

//go:generate go run -C _gen . -out ../loops_amd64.s -stubs ../loops_amd64.go -pkg kernel

func nativeSets() (sets []*Set) {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA || !cpu.X86.HasPOPCNT || !cpu.X86.HasBMI1 || !cpu.X86.HasBMI2 {
		return nil
	}
	if cpu.X86.HasAVX512BW && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512VL && cpu.X86.HasAVX512VNNI {
		sets = append(sets, avx512)
	}
	return append(sets, avx2)
}

var avx512 = &Set{
	name: "avx512",
	Screen: func(queries []*Weights, high []byte, dots *Dots) {
		if size := BlockBytes(queries[0].dim); len(queries) == 1 {
			screenAVX512(&queries[0].groups[0], high, size, &dots[0][0])
		} else {
			a, b, c, d := fourGroups(queries)
			screen4AVX512(a, b, c, d, high, size, &dots[0][0])
		}
	},
	Coarse: func(queries []*Weights, p *Planes, list []Block, dots *Dots) {
		size := BlockBytes(queries[0].dim)
		if len(queries) > 2 {
			a, b, c, d := fourGroups(queries)
			coarse4AVX512(a, b, c, d, &p.High[0], &p.Low[0], size, first(list), len(list), len(list), 0, &dots[0][0])
			return
		}
		for k, w := range queries {
			coarseAVX512(&w.groups[0], &p.High[0], &p.Low[0], size, first(list), len(list), len(list), 0, &dots[k][0])
		}
	},
	Scattered: func(w *Weights, p *Planes, list []Block, n int, dots []int32) {
		scatteredAVX512(&w.groups[0], &p.High[0], &p.Low[0], BlockBytes(w.dim), first(list), n, len(list), BlocksAhead(w.dim), &dots[0])
	},
	Fine: func(w *Weights, p *Planes, rows []uint32, dots []int32) {
		fineAVX512(w.digits, p.Fine, w.dim, rows, rowsAhead(w.dim), dots)
	},
	SiftToBlocks: func(b *Bound, in *Listed, out *BlockQueue) int {
		return siftToBlocksAVX512(start(b), in.Meta, in.Lifted, first(in.List), len(in.List), in.Base, in.Dots, start(out))
	},
	SiftToRows: func(b *Bound, in *Listed, out *RowQueue) int {
		return siftToRowsAVX512(start(b), in.Meta, in.Lifted, first(in.List), len(in.List), in.Base, in.Dots, start(out), &lanes)
	},
	SiftRows: func(b *Bound, in *RowQueue, dots []int32, out *RowQueue) int {
		return siftRowsAVX512(start(b), start(in), dots, start(out), &lanes)
	},
}

var avx2 = &Set{
	name: "avx2",
	Screen: func(queries []*Weights, high []byte, dots *Dots) {
		for k, w := range queries {
			screenAVX2(&w.groups[0], high, BlockBytes(w.dim), &dots[k][0])
		}
	},
	Coarse: func(queries []*Weights, p *Planes, list []Block, dots *Dots) {
		for k, w := range queries {
			coarseAVX2(&w.groups[0], &p.High[0], &p.Low[0], BlockBytes(w.dim), first(list), len(list), len(list), 0, &dots[k][0])
		}
	},
	Scattered: func(w *Weights, p *Planes, list []Block, n int, dots []int32) {
		scatteredAVX2(&w.groups[0], &p.High[0], &p.Low[0], BlockBytes(w.dim), first(list), n, len(list), BlocksAhead(w.dim), &dots[0])
	},
	Fine: func(w *Weights, p *Planes, rows []uint32, dots []int32) {
		fineAVX2(w.words, p.Fine, w.dim, rows, rowsAhead(w.dim), dots)
	},
	SiftToBlocks: func(b *Bound, in *Listed, out *BlockQueue) int {
		return siftToBlocksAVX2(start(b), in.Meta, in.Lifted, first(in.List), len(in.List), in.Base, in.Dots, start(out))
	},
	SiftToRows: func(b *Bound, in *Listed, out *RowQueue) int {
		return siftToRowsAVX2(start(b), in.Meta, in.Lifted, first(in.List), len(in.List), in.Base, in.Dots, start(out), &lanes)
	},
	SiftRows: func(b *Bound, in *RowQueue, dots []int32, out *RowQueue) int {
		return siftRowsAVX2(start(b), start(in), dots, start(out), &lanes)
	},
}

// fourGroups returns the weights of two to four queries, repeating the last.
func fourGroups(q []*Weights) (a, b, c, d *int8) {
	last := len(q) - 1
	return &q[0].groups[0], &q[1].groups[0], &q[min(2, last)].groups[0], &q[last].groups[0]
}

// start and first pass structs to the generated loops, which know their layout but not their type.
func start[T any](p *T) *uint32  { return (*uint32)(unsafe.Pointer(p)) }
func first(list []Block) *uint32 { return start(unsafe.SliceData(list)) }

// rowsAhead is how far ahead in a list Fine prefetches: about as many lines as a core can have in flight.
func rowsAhead(rowBytes int) int { return max(8, 8192/(rowBytes+64)) }

// lanes lists, for each 8-bit mask, the positions of its set bits: the shuffle that packs the chosen lanes.
var lanes = func() (lanes [256 * 8]byte) {
	for mask := range 256 {
		for rest, at := uint8(mask), mask*8; rest != 0; rest, at = rest&(rest-1), at+1 {
			lanes[at] = byte(bits.TrailingZeros8(rest))
		}
	}
	return lanes
}()

// Prefetch asks for the bytes to be brought into the cache.
func Prefetch(data []byte) { prefetch(data) }
