package baseline

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/rankseek/rankseek/internal/quickselect"
	"github.com/rankseek/rankseek/lift"
)

// An Item is a row with its key. Items are ordered by key, then by row.
type Item[T lift.Float] = quickselect.Item[T, int32]

// bracket returns the keys at the sample's quantiles p-eps and p+eps. An end outside the sample is infinite.
func bracket[T lift.Float](sample []Item[T], p, eps float64) (lo, hi T) {
	lo, hi = T(math.Inf(-1)), T(math.Inf(1))
	m := float64(len(sample))
	if k := int(math.Ceil((p + eps) * m)); k < len(sample) {
		hi = quickselect.NthItem(sample, k).Key
		sample = sample[:k+1]
	}
	if k := int(math.Floor((p-eps)*m)) - 1; k >= 0 {
		lo = quickselect.NthItem(sample, k).Key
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
		under := quickselect.Bit(key < lo)
		room[kept] = Item[T]{Key: key, Row: int32(from + i)}
		before, kept = before+under, kept+quickselect.Bit(key <= hi)&^under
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
