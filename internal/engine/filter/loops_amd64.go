package filter

import "golang.org/x/sys/cpu"

func sift(t *verdictTable, codes []byte, mask, undecided []uint64) {
	if cpu.X86.HasAVX2 {
		siftAVX2(t, &codes[0], &mask[0], &undecided[0], len(mask))
	} else {
		siftGeneric(t, codes, mask, undecided)
	}
}

func inRange(values []int64, stride int, r keyRange, isFloat int64) uint64 {
	if stride == 1 && cpu.X86.HasAVX2 {
		return inRangeAVX2((*[64]int64)(values), r.lo, r.hi, isFloat)
	}
	return inRangeGeneric(values, stride, r, isFloat)
}

// worthInRange is the fewest rows of a word for which inRange beats testing each.
func worthInRange(stride int) int {
	if stride == 1 && cpu.X86.HasAVX2 {
		return 3
	}
	return denseRows
}

//go:noescape
func inRangeAVX2(values *[64]int64, lo, hi, isFloat int64) uint64

//go:noescape
func siftAVX2(t *verdictTable, codes *byte, mask, undecided *uint64, words int)
