package search

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/rankseek/rankseek/internal/engine/key"
)

// order writes to hits the scored candidates at the windows' ranks. It reads the ids only of those and of their ties.
func (r *run) order(w *worker, scored []candidate, before int, windows []Window, hits []Hit) (keyRange, error) {
	sortByKey(scored)
	keys := keyRange{scored[windows[0].First-before-1].Lo, scored[windows[len(windows)-1].Last-before-1].Lo}
	last := windows[len(windows)-1].Last - before - 1
	var ids []key.ID // of the rows from first to end, which tie
	var first, end int
	for _, window := range windows {
		for rank := window.First; rank <= window.Last; rank++ {
			i := rank - before - 1
			if i >= end {
				for first = i; first > 0 && scored[first-1].Lo == scored[i].Lo; {
					first--
				}
				for end = i + 1; end < len(scored) && scored[end].Lo == scored[i].Lo; {
					end++
				}
				var err error
				if ids, err = r.sortedIDs(w, scored[first:end], i-first, min(last, end-1)-first); err != nil {
					return keys, err
				}
			}
			hits[0], hits = Hit{Rank: rank, ID: ids[i-first], Score: r.metric.ScoreOf(scored[i].Lo)}, hits[1:]
		}
	}
	return keys, nil
}

// sortedIDs returns the ids of some rows, with those at the places from first to last as if all were sorted.
func (r *run) sortedIDs(w *worker, rows []candidate, first, last int) ([]key.ID, error) {
	ids := resized(w.ids, len(rows))
	if len(ids) <= passRows/64 {
		w.ids = ids
	}
	for i, c := range rows {
		var err error
		if ids[i], err = r.idOf(c); err != nil {
			return nil, err
		}
	}
	if len(ids) > 1 && !slices.IsSortedFunc(ids, key.Compare) {
		nth(ids, first, key.Compare)
		nth(ids[first:], last-first, key.Compare)
		slices.SortFunc(ids[first:last+1], key.Compare)
	}
	return ids, nil
}

// sortByKey sorts scored candidates. Many are sorted by radix, which keeps ties in their order: equal rows were
// stored in the order of the input, and so often come by id already.
func sortByKey(scored []candidate) {
	const digitBits, digits = 11, 6
	if slices.IsSortedFunc(scored, byKey) {
		return
	}
	if len(scored) < 1<<digitBits {
		slices.SortFunc(scored, byKey)
		return
	}
	digit := func(c candidate, place int) uint64 {
		word := math.Float64bits(c.Lo)
		return (word ^ (uint64(int64(word)>>63) | 1<<63)) >> (place * digitBits) % (1 << digitBits) // rises with the key
	}
	from, to := scored, make([]candidate, len(scored))
	for place := range digits { // an even number, so the last lands in scored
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

// nth reorders s so that s[k] is in its sorted place, with nothing greater before it and nothing less after it.
func nth[T any](s []T, k int, compare func(a, b T) int) {
	for budget := 4 * bits.Len(uint(len(s))); len(s) > 8 && budget > 0; budget-- {
		n := len(s)
		three := [3]T{s[n/4], s[n/2], s[3*n/4]}
		slices.SortFunc(three[:], compare)
		i, j := 0, n-1
		for i <= j {
			for compare(s[i], three[1]) < 0 {
				i++
			}
			for compare(s[j], three[1]) > 0 {
				j--
			}
			if i <= j {
				s[i], s[j] = s[j], s[i]
				i, j = i+1, j-1
			}
		}
		switch {
		case k <= j:
			s = s[:j+1]
		case k >= i:
			s, k = s[i:], k-i
		default:
			return
		}
	}
	slices.SortFunc(s, compare)
}
