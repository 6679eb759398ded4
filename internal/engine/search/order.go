package search

import (
	"cmp"
	"math"
	"slices"

	"github.com/rankseek/rankseek/internal/engine/codes"
)

// order scores and sorts candidates, and writes to hits those at the windows' ranks. It reads the ids only of those
// and of their ties.
func (r *run) order(w *worker, t *task, rows []candidate, before int, windows []Window, hits []Hit) (keyRange, error) {
	if err := r.settle(w, t, rows, everyRow); err != nil {
		return keyRange{}, err
	}
	sortByKey(&t.work, rows)
	wanted := hull(windows)
	last := wanted.Last - before - 1
	keys := keyRange{rows[wanted.First-before-1].Lo, rows[last].Lo}
	var first, end int // of the rows that tie with the present one, whose ids the worker has
	for _, window := range windows {
		for rank := window.First; rank <= window.Last; rank++ {
			i := rank - before - 1
			if i >= end {
				first, end = tiesOf(rows, i)
				if err := r.readIDs(w, t, rows[first:end]); err != nil {
					return keys, err
				}
				w.sortIDs(i-first, min(last, end-1)-first)
			}
			hits[0], hits = Hit{Rank: rank, ID: w.id(i - first), Score: r.metric.ScoreOf(rows[i].Lo)}, hits[1:]
		}
	}
	return keys, nil
}

// tiesOf returns the range of sorted rows that have the i-th one's key.
func tiesOf(rows []candidate, i int) (first, end int) {
	for first = i; first > 0 && rows[first-1].Lo == rows[i].Lo; {
		first--
	}
	for end = i + 1; end < len(rows) && rows[end].Lo == rows[i].Lo; {
		end++
	}
	return first, end
}

// sortByKey sorts candidates by Lo. Many are sorted by radix, which keeps ties in their order: equal rows were stored
// in the order of the input, and so often come by id already.
func sortByKey(work *codes.Work, rows []candidate) {
	const digitBits, digits = 11, 6
	if slices.IsSortedFunc(rows, byKey) {
		return
	}
	if work.Sorted += len(rows); len(rows) < 1<<digitBits {
		slices.SortFunc(rows, byKey)
		return
	}
	digit := func(c candidate, place int) uint64 {
		word := math.Float64bits(c.Lo)
		rising := word ^ (uint64(int64(word)>>63) | 1<<63)
		return rising >> (place * digitBits) % (1 << digitBits)
	}
	from, to := rows, make([]candidate, len(rows))
	for place := range digits { // an even number, so the last lands in rows
		var starts [1<<digitBits + 1]int
		for _, c := range from {
			starts[digit(c, place)+1]++
		}
		for i := range 1 << digitBits {
			starts[i+1] += starts[i]
		}
		for _, c := range from {
			at := &starts[digit(c, place)]
			to[*at] = c
			*at++
		}
		from, to = to, from
	}
}

func byKey(a, b candidate) int { return cmp.Compare(a.Lo, b.Lo) }
