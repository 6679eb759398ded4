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
	exact := func(mask []uint64, first int, _ []uint64) { r.keep(&s, mask, first) }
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

// keep is the step that reads the keys. No branch depends on one.
//
// Scattered rows are first listed, and then read in a loop so short that many of their cache misses overlap.
func (r keyRange) keep(s *source, mask []uint64, first int) {
	values, stride, isFloat := s.bits[64*first*s.stride:], s.stride, s.isFloat
	var list [256]uint16
	var read [len(list)]int64
	dense, whole, listed := worthInRange(stride), s.Len/64-first, 0
	for w, left := range mask {
		if bits.OnesCount64(left) >= dense && w < whole {
			mask[w] = left & inRange(values[64*w*stride:], stride, r, isFloat)
		} else {
			for ; left != 0; left &= left - 1 {
				list[listed] = uint16(64*w + bits.TrailingZeros64(left))
				listed++
			}
		}
		if listed > len(list)-64 || w == len(mask)-1 {
			for i, row := range list[:listed] {
				read[i] = values[int(row)*stride]
			}
			for i, row := range list[:listed] {
				mask[row/64] &^= (1 - r.has(keyOfBits(read[i], isFloat))) << (row % 64)
			}
			listed = 0
		}
	}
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
