package kernel

import (
	"math/bits"
	"unsafe"

	"golang.org/x/sys/cpu"
)

//go:generate go run -C _gen . -out ../loops_amd64.s -stubs ../loops_amd64.go -pkg kernel

func nativeSets() (sets []*Set) {
	if cpu.X86.HasAVX512 && cpu.X86.HasAVX512BW && cpu.X86.HasAVX512VL && cpu.X86.HasAVX512VNNI {
		sets = append(sets, &Set{
			name: "avx512",
			High: func(w *Weights, blocks []byte, dots []int32) {
				highAVX512(w.groups, blocks, HighBytes(w.dim), dots)
			},
			Low: func(w *Weights, plane []byte, rows []uint32, dots []int32) {
				lowAVX512(w.halves, plane, LowBytes(w.dim), rows, rowsAhead(LowBytes(w.dim)), dots)
			},
			Fine: func(w *Weights, plane []byte, rows []uint32, dots []int32) {
				fineAVX512(w.digits, plane, w.dim, rows, rowsAhead(w.dim), dots)
			},
			Sift: func(b *Bound, in *Batch, out *Queue) int { return siftAVX512(start(b), start(in), start(out)) },
		})
	}
	if cpu.X86.HasAVX2 && cpu.X86.HasPOPCNT {
		lanes := setLanes()
		sets = append(sets, &Set{
			name: "avx2",
			High: func(w *Weights, blocks []byte, dots []int32) {
				highAVX2(w.groups, blocks, HighBytes(w.dim), dots)
			},
			Low: func(w *Weights, plane []byte, rows []uint32, dots []int32) {
				lowAVX2(w.halves, plane, LowBytes(w.dim), rows, rowsAhead(LowBytes(w.dim)), dots)
			},
			Fine: func(w *Weights, plane []byte, rows []uint32, dots []int32) {
				fineAVX2(w.words, plane, w.dim, rows, rowsAhead(w.dim), dots)
			},
			Sift: func(b *Bound, in *Batch, out *Queue) int { return siftAVX2(start(b), start(in), start(out), lanes) },
		})
	}
	return sets
}

// start passes a struct to the generated loops, which know its layout but not its type.
func start[T any](p *T) *uint32 { return (*uint32)(unsafe.Pointer(p)) }

// rowsAhead is how far ahead in a list the loops prefetch: about as many lines as a core can have in flight.
func rowsAhead(rowBytes int) int { return max(8, 6144/(rowBytes+64)) }

// setLanes lists, for each 8-bit mask, the positions of its set bits: the shuffle that packs the chosen lanes.
func setLanes() *[256 * 8]byte {
	var lanes [256 * 8]byte
	for mask := range 256 {
		for rest, at := uint8(mask), mask*8; rest != 0; rest, at = rest&(rest-1), at+1 {
			lanes[at] = byte(bits.TrailingZeros8(rest))
		}
	}
	return &lanes
}

// Prefetch asks for the bytes to be brought into the cache.
func Prefetch(data []byte) { prefetch(data) }
