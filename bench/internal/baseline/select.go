package baseline

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/rankseek/rankseek/lift"
)

// An Item is a row with its key. Items are ordered by key, then by row.
type Item[T lift.Float] struct {
	Key T
	Row int32
}

func (a Item[T]) less(b Item[T]) bool { return a.Key < b.Key || a.Key == b.Key && a.Row < b.Row }

// Quickselect returns the item that a sort would put at index k, and moves it there, with the smaller items before it.
func Quickselect[T lift.Float](items []Item[T], k int) Item[T] {
	for len(items) > 1 {
		last := len(items) - 1
		p := rand.IntN(len(items)) // the result does not depend on it
		pivot := items[p]
		items[p] = items[last]
		// Every item is swapped, so that the loop has no branch that depends on the data but for ties.
		at := 0
		for i, item := range items[:last] {
			items[i] = items[at]
			items[at] = item
			if item.Key == pivot.Key {
				at += count(item.less(pivot))
			} else {
				at += count(item.Key < pivot.Key)
			}
		}
		items[last] = items[at]
		items[at] = pivot
		switch {
		case k == at:
			return pivot
		case k < at:
			items = items[:at]
		default:
			items, k = items[at+1:], k-at-1
		}
	}
	return items[0]
}

func count(b bool) int {
	if b {
		return 1
	}
	return 0
}

// bracket returns the keys at the sample's quantiles p-eps and p+eps. An end outside the sample is infinite.
func bracket[T lift.Float](sample []Item[T], p, eps float64) (lo, hi T) {
	lo, hi = T(math.Inf(-1)), T(math.Inf(1))
	m := float64(len(sample))
	if k := int(math.Ceil((p + eps) * m)); k < len(sample) {
		hi = Quickselect(sample, k).Key
		sample = sample[:k+1]
	}
	if k := int(math.Floor((p-eps)*m)) - 1; k >= 0 {
		lo = Quickselect(sample, k).Key
	}
	return lo, hi
}

// A stripe counts the rows whose key is under lo, and keeps those within [lo, hi].
type stripe[T lift.Float] struct {
	lo, hi T
	before int
	items  []Item[T]
}

func (s *stripe[T]) reset(lo, hi T) { *s = stripe[T]{lo: lo, hi: hi, items: s.items[:0]} }

// add sorts in the keys of consecutive rows.
func (s *stripe[T]) add(keys []T, from int) {
	// Every row is written and only those inside advance, so no branch depends on a key.
	s.items = slices.Grow(s.items, len(keys))
	room := s.items[len(s.items):cap(s.items)]
	lo, hi, before, kept := s.lo, s.hi, 0, 0
	for i, key := range keys {
		under := count(key < lo)
		room[kept] = Item[T]{key, int32(from + i)}
		before, kept = before+under, kept+count(key <= hi)&^under
	}
	s.before, s.items = s.before+before, s.items[:len(s.items)+kept]
}

// holds reports whether the rank lies in the stripe. If not, it moves the stripe to the side where the rank lies.
func (s *stripe[T]) holds(rank int) bool {
	switch {
	case rank <= s.before:
		s.lo = T(math.Inf(-1))
	case rank > s.before+len(s.items):
		s.hi = T(math.Inf(1))
	default:
		return true
	}
	return false
}

// sampleSize balances scoring the sample against selecting within its bracket.
func sampleSize(n int) int { return max(int(math.Pow(float64(n), 2.0/3)/2), 1) }

// drawSample copies m random rows into a space of their own.
func drawSample[T lift.Float](s *Space[T], m int, rng *rand.Rand) *Space[T] {
	sample := &Space[T]{N: m, Dim: s.Dim, dot: s.dot}
	for range m {
		i := rng.IntN(s.N)
		sample.Rows = append(sample.Rows, s.Row(i)...)
		if s.Norms != nil {
			sample.Norms = append(sample.Norms, s.Norms[i])
		}
	}
	return sample
}

// items scores every row into dst[:0].
func (s *Space[T]) items(dst []Item[T], w []T) []Item[T] {
	all := stripe[T]{lo: T(math.Inf(-1)), hi: T(math.Inf(1)), items: dst[:0]}
	s.scan(&all, w, 0, s.N)
	return all.items
}
