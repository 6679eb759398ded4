package filter

import (
	"maps"
	"math/bits"
	"slices"

	"github.com/rankseek/rankseek/internal/quickselect"
)

// denseRows is how many of a word's rows make it quicker to test all 64 than to find each.
const denseRows = 24

// A keyRange is the keys from lo to hi, both included. It is never empty.
type keyRange struct{ lo, hi int64 }

// has takes one comparison, since a key under lo wraps around to a large difference.
func (r keyRange) has(key int64) uint64 {
	return uint64(quickselect.Bit(uint64(key-r.lo) <= uint64(r.hi-r.lo)))
}

func (r keyRange) predicate(values []source) step {
	s := values[0]
	exact := func(mask []uint64, first int, _ []uint64) {
		for w, left := range mask {
			if left != 0 {
				mask[w] = r.test(&s, 64*(first+w), left)
			}
		}
	}
	return s.sketch().overKeys(&s, exact, func(code keyRange) verdict {
		switch {
		case code.hi < r.lo || code.lo > r.hi:
			return none
		case code.lo >= r.lo && code.hi <= r.hi:
			return all
		}
		return some
	})
}

// test returns those rows of a word whose keys are in the range. No branch depends on a key.
func (r keyRange) test(s *source, start int, rows uint64) (kept uint64) {
	values, stride, isFloat := s.bits[start*s.stride:], s.stride, s.isFloat
	if bits.OnesCount64(rows) >= worthInRange(stride) && start+64 <= s.Len {
		return rows & inRange(values, stride, r, isFloat)
	}
	for ; rows != 0; rows &= rows - 1 {
		b := bits.TrailingZeros64(rows) & 63
		kept |= r.has(keyOfBits(values[b*stride], isFloat)) << b
	}
	return kept
}

// A keySet gives some keys distinct numbers.
type keySet struct {
	numbers map[int64]int
	sorted  []int64
	inexact bool // a value was left out, since the column's type cannot hold it
}

func newKeySet(values []value, ofFloats bool) *keySet {
	set := &keySet{numbers: make(map[int64]int, len(values))}
	for _, v := range values {
		if key, side := v.nearestKey(ofFloats); side != 0 {
			set.inexact = true
		} else if _, seen := set.numbers[key]; !seen {
			set.numbers[key] = len(set.numbers)
		}
	}
	set.sorted = slices.Sorted(maps.Keys(set.numbers))
	return set
}

// find returns a key's number, or -1.
func (set *keySet) find(key int64) int {
	if len(set.sorted) <= 8 { // quicker than the map
		return slices.Index(set.sorted, key)
	}
	if number, ok := set.numbers[key]; ok {
		return number
	}
	return -1
}

func (set *keySet) predicate(values []source) step {
	s := values[0]
	exact := eachRow(func(row int) bool { return set.find(s.key(row)) >= 0 })
	return s.sketch().overKeys(&s, exact, func(code keyRange) verdict {
		switch i, _ := slices.BinarySearch(set.sorted, code.lo); {
		case i == len(set.sorted) || set.sorted[i] > code.hi:
			return none
		case code.lo == code.hi:
			return all
		}
		return some
	})
}
