package codes

import (
	"slices"

	"github.com/rankseek/rankseek/internal/engine/kernel"
)

// Held is a list of rows whose first 8 bits have been read.
type Held struct {
	rows  []uint32
	mids  []float32
	metas []uint32
}

// Len returns the number of rows.
func (h *Held) Len() int { return len(h.rows) }

// Cap returns the number of rows for which there is memory.
func (h *Held) Cap() int { return cap(h.rows) }

// Reserve makes room for n more rows.
func (h *Held) Reserve(n int) {
	h.rows, h.mids, h.metas = slices.Grow(h.rows, n), slices.Grow(h.mids, n), slices.Grow(h.metas, n)
}

// take empties a queue into the list.
func (h *Held) take(q *kernel.RowQueue) {
	if h.Len()+q.Len > h.Cap() {
		h.Reserve(max(q.Len, h.Len()))
	}
	h.rows, h.mids, h.metas = append(h.rows, q.Row[:q.Len]...), append(h.mids, q.Mid[:q.Len]...), append(h.metas, q.Meta[:q.Len]...)
	q.Len = 0
}

// Approximate appends every step-th held row from first to end, with its approximate key under the query as both ends
// of its interval. That is no bound: it serves to choose brackets.
func (h *Held) Approximate(out []Candidate, q *Query, part uint32, first, end, step int) []Candidate {
	offset, gain := q.form.Offset, q.form.Gain
	for i := first; i < end; i += step {
		key := offset + gain*float64(h.mids[i])
		out = append(out, Candidate{key, key, part, h.rows[i]})
	}
	return out
}

// Refine completes the held rows from first to end, which came by the funnel's route, against its present bracket.
func (s *Scanner) Refine(f *Funnel, h *Held, first, end int) {
	const batch = kernel.QueueRows / 2
	s.set = kernel.Active()
	again := f.bounds[1]
	again.Step = 0 // the low plane is already counted
	for ; first < end; first += batch {
		in, to := &s.left, min(first+batch, end)
		in.Len = copy(in.Row[:], h.rows[first:to])
		copy(in.Mid[:], h.mids[first:to])
		copy(in.Meta[:], h.metas[first:to])
		held := f.rows.Len
		f.Before += s.set.SiftRows(&again, in, s.fine[:], &f.rows)
		f.Narrowed += in.Len - (f.rows.Len - held)
		if f.rows.Len >= batch {
			s.drainRows(f)
		}
	}
	s.Flush(f)
}
