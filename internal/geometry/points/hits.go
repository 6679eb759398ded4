package points

import "github.com/rankseek/rankseek/internal/quickselect"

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
	score = quickselect.Nth(h.scratch, len(h.Scores)-rank)
	h.tied = h.tied[:0]
	for i, s := range h.Scores {
		rank -= quickselect.Bit(s > score)
		if s == score {
			h.tied = append(h.tied, h.IDs[i])
		}
	}
	return int(quickselect.Nth(h.tied, rank-1)), score
}
