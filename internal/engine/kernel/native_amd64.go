package kernel

import (
	"math/bits"
	"unsafe"

	"golang.org/x/sys/cpu"
)

//go:generate go run -C _gen . -out ../loops_amd64.s -stubs ../loops_amd64.go -pkg kernel

func nativeSets() (sets []*Set) {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA || !cpu.X86.HasSSE42 || !cpu.X86.HasPOPCNT || !cpu.X86.HasBMI1 || !cpu.X86.HasBMI2 {
		return nil
	}
	if cpu.X86.HasAVX512BW && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512VL {
		if cpu.X86.HasAVX512VNNI {
			sets = append(sets, withVNNI(avx512Loops.set("avx512")))
		}
		sets = append(sets, avx512Loops.set("avx512bw"))
	}
	return append(sets, avx2Loops.set("avx2"))
}

// loops are the generated functions for one width of register, without VNNI.
type loops struct {
	screen            func(w *int8, high []byte, blockBytes int, dots *int32)
	coarse, scattered func(w *int8, high, low *byte, blockBytes int, list *uint32, n, listed, ahead int, dots *int32)
	fine              func(weights []int16, plane []byte, rowBytes int, rows []uint32, ahead int, dots []int32)

	siftToBlocks func(b *uint32, meta []uint32, lifted []float32, list *uint32, n int, base float32, dots []int32, out *uint32) int
	siftToRows   func(b *uint32, meta []uint32, lifted []float32, list *uint32, n int, base float32, dots []int32, out *uint32,
		lanes *[2048]byte) int
	siftRows func(b, in *uint32, dots []int32, out *uint32, lanes *[2048]byte) int

	bytes, words func(t *uint32)
	dots         func(four *uint32, n int, b []float64)
}

var avx512Loops = loops{
	screenAVX512, coarseAVX512, scatteredAVX512, fineAVX512, siftToBlocksAVX512, siftToRowsAVX512, siftRowsAVX512,
	bytesAVX512, wordsAVX512, dotsAVX512,
}

var avx2Loops = loops{
	screenAVX2, coarseAVX2, scatteredAVX2, fineAVX2, siftToBlocksAVX2, siftToRowsAVX2, siftRowsAVX2,
	bytesAVX2, wordsAVX2, dotsAVX2,
}

func (l *loops) set(name string) *Set {
	return &Set{
		name: name,
		Screen: func(queries []*Weights, high []byte, dots *Dots) {
			for k, w := range queries {
				l.screen(&w.groups[0], high, BlockBytes(w.dim), &dots[k][0])
			}
		},
		Coarse: func(queries []*Weights, p *Planes, list []Block, dots *Dots) {
			for k, w := range queries {
				l.coarse(&w.groups[0], &p.High[0], &p.Low[0], BlockBytes(w.dim), first(list), len(list), len(list), 0, &dots[k][0])
			}
		},
		Scattered: func(w *Weights, p *Planes, list []Block, n, ahead int, dots []int32) {
			l.scattered(&w.groups[0], &p.High[0], &p.Low[0], BlockBytes(w.dim), first(list), n, len(list), ahead, &dots[0])
		},
		Fine: func(w *Weights, p *Planes, rows []uint32, dots []int32) {
			l.fine(w.words, p.Fine, w.dim, rows, rowsAhead(w.dim), dots)
		},
		Combine: combineAVX2,
		SiftToBlocks: func(b *Bound, in *Listed, out *BlockQueue) int {
			return l.siftToBlocks(start(b), in.Meta, in.Lifted, first(in.List), len(in.List), in.Base, in.Dots, start(out))
		},
		SiftToRows: func(b *Bound, in *Listed, out *RowQueue) int {
			return l.siftToRows(start(b), in.Meta, in.Lifted, first(in.List), len(in.List), in.Base, in.Dots, start(out), &lanes)
		},
		SiftRows: func(b *Bound, in *RowQueue, dots []int32, out *RowQueue) int {
			return l.siftRows(start(b), start(in), dots, start(out), &lanes)
		},
		Tiler: Tiler{
			Join: joinAVX2, Widen: widenAVX2, Pack: packAVX2, ShortSums: true, WordCost: 2, PackCost: 30,
			Bytes: func(t *Tile) { l.bytes(start(t)) },
			Words: func(t *Tile) { l.words(start(t)) },
			Collect: func(masks []uint64, sums []float32, first uint32, base float32, out []Entry) int {
				return collectBMI(masks, sums, first, base, start(&out[0]))
			},
		},
		Floats: Floats{
			Distances: distancesAVX2, Products: productsAVX2, Checksums: checksumsSSE42,
			exact: [...]func(*Eight, []float64){
				SquaredDifferences: func(e *Eight, query []float64) { squaredDifferencesAVX2(start(e), query) },
				Products:           func(e *Eight, query []float64) { exactProductsAVX2(start(e), query) },
				ProductsAndSquares: func(e *Eight, query []float64) { productsAndSquaresAVX2(start(e), query) },
			},
			dots: func(four *fourVectors, n int, b []float64) { l.dots(start(four), n, b) },
		},
	}
}

// withVNNI replaces a set's integer products.
func withVNNI(s *Set) *Set {
	s.Screen = func(queries []*Weights, high []byte, dots *Dots) {
		if size := BlockBytes(queries[0].dim); len(queries) == 1 {
			screenAVX512(&queries[0].groups[0], high, size, &dots[0][0])
		} else {
			a, b, c, d := fourGroups(queries)
			screen4VNNI(a, b, c, d, high, size, &dots[0][0])
		}
	}
	s.Coarse = func(queries []*Weights, p *Planes, list []Block, dots *Dots) {
		size := BlockBytes(queries[0].dim)
		if len(queries) > 2 {
			a, b, c, d := fourGroups(queries)
			coarse4VNNI(a, b, c, d, &p.High[0], &p.Low[0], size, first(list), len(list), len(list), 0, &dots[0][0])
			return
		}
		for k, w := range queries {
			coarseVNNI(&w.groups[0], &p.High[0], &p.Low[0], size, first(list), len(list), len(list), 0, &dots[k][0])
		}
	}
	s.Scattered = func(w *Weights, p *Planes, list []Block, n, ahead int, dots []int32) {
		scatteredVNNI(&w.groups[0], &p.High[0], &p.Low[0], BlockBytes(w.dim), first(list), n, len(list), ahead, &dots[0])
	}
	s.Fine = func(w *Weights, p *Planes, rows []uint32, dots []int32) {
		fineVNNI(w.digits, p.Fine, w.dim, rows, rowsAhead(w.dim), dots)
	}
	s.Bytes = func(t *Tile) { bytesVNNIAVX512(start(t)) }
	s.Words = func(t *Tile) { wordsVNNIAVX512(start(t)) }
	s.ShortSums = false
	return s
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

// PrefetchRows does so for the first bytes of some rows.
func PrefetchRows(vectors []byte, rowBytes, most int, rows []uint32) {
	prefetchRows(vectors, rowBytes, most, rows)
}
