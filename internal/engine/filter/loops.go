package filter

// The two inner loops are defined here. loops_amd64.s has them for AVX2.

// A verdictTable holds the verdict of each code, in the layouts that the loops read.
type verdictTable struct {
	// A bit for each code, where a byte shuffle can look it up: code c is bit c>>4&7 of byte c&15 of half c>>7.
	all, some [2][16]byte
	// Bit 0 for all and bit 32 for some, so that one shift moves both.
	both [256]uint64
}

func newVerdictTable(verdicts *[256]verdict) *verdictTable {
	t := new(verdictTable)
	for c, v := range verdicts {
		switch bit := byte(1) << (c >> 4 & 7); v {
		case all:
			t.all[c>>7][c&15] |= bit
			t.both[c] = 1
		case some:
			t.some[c>>7][c&15] |= bit
			t.both[c] = 1 << 32
		case none:
		}
	}
	return t
}

// siftGeneric defines sift: of the rows in the mask, it leaves there those whose code's verdict is all, and puts in
// undecided those whose verdict is some. There are 64 codes for each word, and at least one word.
func siftGeneric(t *verdictTable, codes []byte, mask, undecided []uint64) {
	for w, rows := range mask {
		var low, high uint64
		if rows != 0 {
			word := (*[64]byte)(codes[64*w:])
			for i := 31; i >= 0; i-- {
				low, high = 2*low+t.both[word[i]], 2*high+t.both[word[i+32]]
			}
		}
		mask[w], undecided[w] = rows&(high<<32|low&(1<<32-1)), rows&(high>>32<<32|low>>32)
	}
}

// inRangeGeneric defines inRange: bit i says whether the key of values[i*stride] is in the range, for 64 values.
func inRangeGeneric(values []int64, stride int, r keyRange, isFloat int64) (kept uint64) {
	for i := 63 * stride; i >= 0; i -= stride {
		kept = 2*kept + r.has(keyOfBits(values[i], isFloat))
	}
	return kept
}
