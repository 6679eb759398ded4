package filter

import "golang.org/x/sys/cpu"

func sift(t *verdictTable, codes []byte, mask, undecided []uint64) {
	if cpu.X86.HasAVX2 {
		siftAVX2(t, &codes[0], &mask[0], &undecided[0], len(mask))
	} else {
		siftGeneric(t, codes, mask, undecided)
	}
}

//go:noescape
func siftAVX2(t *verdictTable, codes *byte, mask, undecided *uint64, words int)
