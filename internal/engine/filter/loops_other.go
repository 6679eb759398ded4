//go:build !amd64

package filter

func sift(t *verdictTable, codes []byte, mask, undecided []uint64) {
	siftGeneric(t, codes, mask, undecided)
}

func inRange(values []int64, stride int, r keyRange, isFloat int64) uint64 {
	return inRangeGeneric(values, stride, r, isFloat)
}

func worthInRange(int) int { return denseRows }
