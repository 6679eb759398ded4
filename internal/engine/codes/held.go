package codes

import (
	"math"
	"slices"

	"github.com/rankseek/rankseek/internal/engine/kernel"
	"github.com/rankseek/rankseek/internal/quickselect"
)

// Held is a list of undecided rows with their approximate values of κ.
type Held struct {
	rows []uint32
	mids []float32
	more []uint32 // from a funnel, the row's meta word; from a tile, the bits of its radius
}

// Len returns the number of rows.
func (h *Held) Len() int { return len(h.rows) }

// Cap returns the number of rows for which there is memory.
func (h *Held) Cap() int { return cap(h.rows) }

// Reserve makes room for n more rows.
func (h *Held) Reserve(n int) {
	h.rows, h.mids, h.more = slices.Grow(h.rows, n), slices.Grow(h.mids, n), slices.Grow(h.more, n)
}

func (h *Held) emptied() Held { return Held{h.rows[:0], h.mids[:0], h.more[:0]} }

func (h *Held) extend(n int) Held {
	return Held{extend(&h.rows, n), extend(&h.mids, n), extend(&h.more, n)}
}

// Slice returns the rows from first to end.
func (h *Held) Slice(first, end int) Held {
	return Held{h.rows[first:end], h.mids[first:end], h.more[first:end]}
}

// A Histogram counts rows by their approximate keys, in even bins. The first and the last take all beyond them.
type Histogram struct {
	Bins      []Bin
	Lo, Width float64 // bin i starts at Lo + i Width
}

// A Bin has a count, and one of the rows that it counts.
type Bin struct{ Count, Segment, Row uint32 }

// Add counts one row.
func (h *Histogram) Add(key float64, segment, row uint32) {
	h.count((key-h.Lo)/h.Width, float64(len(h.Bins)-1), segment, row)
}

// AddHeld counts rows that a scan with the query held.
func (h *Histogram) AddHeld(q *Query, held Held) {
	gain, offset, last := q.form.Gain/h.Width, (q.form.Offset-h.Lo)/h.Width, float64(len(h.Bins)-1)
	for i, mid := range held.mids {
		h.count(offset+gain*float64(mid), last, q.segment, held.rows[i])
	}
}

func (h *Histogram) count(place, last float64, segment, row uint32) {
	// Floats that are not negative are ordered as their bits are, and integers clamp with no branch.
	bits := min(max(int64(math.Float64bits(place)), 0), int64(math.Float64bits(last)))
	bin := &h.Bins[int(math.Float64frombits(uint64(bits)))]
	*bin = Bin{bin.Count + 1, segment, row}
}

// Release completes held rows against the target's present bracket. They must have come by the same way, funnel or
// tiles, and the target's tally must no longer be holding.
func (s *Scanner) Release(p *Planes, t *Target, held Held) {
	if t.Tiles != nil {
		t.releaseToDoubts(held)
		return
	}
	const batch = kernel.QueueRows / 2
	s.single[0] = t
	s.Start(p, s.single[:])
	f, in := t.funnel, &s.left
	again := f.bounds[coarse]
	again.Step = 0 // the low plane is already counted
	for first := 0; first < held.Len(); first += batch {
		some, queued := held.Slice(first, min(first+batch, held.Len())), f.rows.Len
		in.Len = copy(in.Row[:], some.rows)
		copy(in.Mid[:], some.mids)
		copy(in.Meta[:], some.more)
		t.Before += s.set.SiftRows(&again, in, s.fine[:], &f.rows)
		t.Narrowed += in.Len - (f.rows.Len - queued)
		if f.rows.Len >= batch {
			s.drainRows(t)
		}
	}
	s.Flush(s.single[:])
}

func (t *Target) releaseToDoubts(held Held) {
	t.Aim()
	below, above, had := float32(t.below), float32(t.above), len(t.Doubts)
	doubts := extend(&t.Doubts, held.Len())
	var before, n int
	for i, mid := range held.mids {
		radius := math.Float32frombits(held.more[i])
		under := quickselect.Bit(mid+radius < below)
		doubts[n] = held.rows[i]
		before, n = before+under, n+quickselect.Bit(mid-radius <= above)&^under
	}
	t.Doubts = t.Doubts[:had+n]
	t.Before, t.Narrowed = t.Before+before, t.Narrowed+held.Len()-n
}
