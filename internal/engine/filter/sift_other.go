//go:build !amd64

package filter

func sift(t *verdictTable, codes []byte, mask, undecided []uint64) {
	siftGeneric(t, codes, mask, undecided)
}
