package points

import (
	"math/rand/v2"
	"slices"
)

// Bit is 1 for true and 0 for false. It compiles to no branch.
func Bit(b bool) int {
	if b {
		return 1
	}
	return 0
}

// Nth returns the value that sorting would put at index k, and reorders values so that none before k is larger and none
// after it is smaller. It is quickselect with a partition that does not branch on the data.
func Nth[T float64 | int32](values []T, k int) T {
	for len(values) > 8 {
		pivot := pivotNear(values, k)
		less := 0
		for i, x := range values {
			values[i], values[less] = values[less], x
			less += Bit(x < pivot)
		}
		if k < less {
			values = values[:less]
			continue
		}
		if less == 0 { // the pivot is the minimum: set its copies aside, so that ties cannot stall the loop
			for i, x := range values {
				values[i], values[less] = values[less], x
				less += Bit(x <= pivot)
			}
			if k < less {
				return pivot
			}
		}
		values, k = values[less:], k-less
	}
	slices.Sort(values)
	return values[k]
}

// pivotNear picks a pivot a little to the middle of index k, so that the side that is kept is the short one.
func pivotNear[T float64 | int32](values []T, k int) T {
	n := len(values)
	if n < 1024 {
		a, b, c := values[rand.IntN(n)], values[n/2], values[n-1]
		return max(min(a, b), min(max(a, b), c))
	}
	var sample [64]T
	for i := range sample {
		sample[i] = values[rand.IntN(n)]
	}
	at := int(float64(k) / float64(n) * float64(len(sample)))
	if k < n/2 {
		return Nth(sample[:], at+4)
	}
	return Nth(sample[:], at-4)
}

// Hits is a list of scored rows, and the working space to select among them.
type Hits struct {
	IDs    []int32
	Scores []float64

	scratch []float64
	tied    []int32
}

// Reset empties the list and keeps its memory.
func (h *Hits) Reset() { h.IDs, h.Scores = h.IDs[:0], h.Scores[:0] }

// Add appends a row.
func (h *Hits) Add(id int32, score float64) {
	h.IDs, h.Scores = append(h.IDs, id), append(h.Scores, score)
}

// Pick returns the row at a rank, from 1, by descending score and then ascending id. The list is left as it is.
func (h *Hits) Pick(rank int) (id int, score float64) {
	h.scratch = append(h.scratch[:0], h.Scores...)
	score = Nth(h.scratch, len(h.Scores)-rank)
	h.tied = h.tied[:0]
	for i, s := range h.Scores {
		rank -= Bit(s > score)
		if s == score {
			h.tied = append(h.tied, h.IDs[i])
		}
	}
	return int(Nth(h.tied, rank-1)), score
}
