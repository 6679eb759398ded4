package filter

import (
	"math/bits"
	"slices"

	"github.com/rankseek/rankseek/internal/quickselect"
)

// A block is the rows that pass through all conditions together, while their masks are in the first-level cache.
const blockWords = 256

// A step clears the bits of the rows that fail it. The mask lies within one block, and starts at word first.
// The step may overwrite the scratch.
type step func(mask []uint64, first int, scratch []uint64)

func isEmpty(mask []uint64) bool {
	return !slices.ContainsFunc(mask, func(w uint64) bool { return w != 0 })
}

// copyOf takes a copy of a mask from the scratch, and returns what is left of that.
func copyOf(mask, scratch []uint64) (copied, rest []uint64) {
	n := copy(scratch, mask)
	return scratch[:n:n], scratch[n:]
}

func and(mask, other []uint64) {
	for w, bits := range other[:len(mask)] {
		mask[w] &= bits
	}
}

func andNot(mask, other []uint64) {
	for w, bits := range other[:len(mask)] {
		mask[w] &^= bits
	}
}

func allOf(steps []step) step {
	return func(mask []uint64, first int, scratch []uint64) {
		for _, s := range steps {
			if s(mask, first, scratch); isEmpty(mask) {
				return
			}
		}
	}
}

// anyOf gives each step only the rows that all before it have failed.
func anyOf(steps []step) step {
	return func(mask []uint64, first int, scratch []uint64) {
		failed, scratch := copyOf(mask, scratch)
		for _, s := range steps {
			passed, rest := copyOf(failed, scratch)
			s(passed, first, rest)
			if andNot(failed, passed); isEmpty(failed) {
				return
			}
		}
		andNot(mask, failed)
	}
}

func opposite(s step) step {
	return func(mask []uint64, first int, scratch []uint64) {
		passed, rest := copyOf(mask, scratch)
		s(passed, first, rest)
		andNot(mask, passed)
	}
}

// within keeps the rows whose bit is set in a bitmap of the whole segment.
func within(bitmap []uint64) step {
	return func(mask []uint64, first int, _ []uint64) { and(mask, bitmap[first:]) }
}

func eachRow(holds func(row int) bool) step {
	return func(mask []uint64, first int, _ []uint64) {
		for w, left := range mask {
			var kept uint64
			for ; left != 0; left &= left - 1 {
				b := bits.TrailingZeros64(left) & 63
				kept |= uint64(quickselect.Bit(holds(64*(first+w)+b))) << b
			}
			mask[w] = kept
		}
	}
}

// boolIn takes whether false is wanted, and whether true is.
func boolIn(wanted [2]bool) predicate {
	ifFalse, ifTrue := -uint64(quickselect.Bit(wanted[0])), -uint64(quickselect.Bit(wanted[1]))
	return func(values []source) step {
		return func(mask []uint64, first int, _ []uint64) {
			for w, bits := range values[0].Bits[first:][:len(mask)] {
				mask[w] &= bits&ifTrue | ^bits&ifFalse
			}
		}
	}
}
