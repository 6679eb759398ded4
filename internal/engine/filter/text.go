package filter

import (
	"bytes"
	"encoding/binary"
	"math/bits"

	"github.com/rankseek/rankseek/internal/quickselect"
)

// A textSet numbers some strings from 0.
type textSet struct {
	numbers map[string]int
	texts   []string
}

func newTextSet(values []value) *textSet {
	set := &textSet{numbers: make(map[string]int, len(values))}
	for _, v := range values {
		set.add(v.text)
	}
	return set
}

func (set *textSet) add(text string) {
	if _, seen := set.numbers[text]; !seen {
		set.numbers[text], set.texts = len(set.texts), append(set.texts, text)
	}
}

// find returns a string's number, or -1.
func (set *textSet) find(text []byte) int {
	if len(set.texts) == 1 { // far quicker than the map
		if string(text) == set.texts[0] {
			return 0
		}
	} else if number, ok := set.numbers[string(text)]; ok {
		return number
	}
	return -1
}

func (set *textSet) predicate(values []source) step {
	s := values[0]
	exact := eachRow(func(row int) bool { return set.find(s.Bytes(row)) >= 0 })
	if len(set.texts) == 1 {
		exact = allOf([]step{endingAs(&s, set.texts[0]), exact})
	}
	return s.sketch().overSet(&s, exact, set.texts)
}

// textWhere tests each string. One that holds must contain the run, which may be empty.
func textWhere(run []byte, holds func(text []byte) bool) predicate {
	return func(values []source) step {
		s := values[0]
		exact := eachRow(func(row int) bool { return holds(s.Bytes(row)) })
		if len(run) > 0 {
			exact = allOf([]step{containing(&s, run), exact})
		}
		return s.sketch().overTexts(&s, exact, holds)
	}
}

// The two steps below quickly clear most of the rows that fail a test. They may keep some, so the test follows them.

// endingAs keeps the strings that have the text's length and its last eight bytes. No branch depends on a string.
func endingAs(s *source, text string) step {
	var padded [8]byte
	tail := text[max(len(text)-8, 0):]
	copy(padded[8-len(tail):], tail)
	want, counted := binary.LittleEndian.Uint64(padded[:]), ^uint64(0)<<(64-8*len(tail))
	return func(mask []uint64, first int, _ []uint64) {
		for w, left := range mask {
			offsets, all := s.Offsets[64*(first+w):], s.Text
			if left == 0 || offsets[0] < 8 {
				continue
			}
			var kept uint64
			for ; left != 0; left &= left - 1 {
				b := bits.TrailingZeros64(left) & 63
				start, end := offsets[b], offsets[b+1]
				differs := (binary.LittleEndian.Uint64(all[end-8:end])^want)&counted | uint64(end-start-int64(len(text)))
				kept |= uint64(quickselect.Bit(differs == 0)) << b
			}
			mask[w] = kept
		}
	}
}

// containing searches the strings of a word's rows as one text, and keeps the rows in which a match of the run starts.
func containing(s *source, run []byte) step {
	return func(mask []uint64, first int, _ []uint64) {
		for w, left := range mask {
			if bits.OnesCount64(left) < denseRows {
				continue
			}
			offsets := s.Offsets[64*(first+w):][:bits.Len64(left)+1]
			text := s.Text[:offsets[len(offsets)-1]]
			var kept uint64
			for b := 0; ; b++ {
				found := bytes.Index(text[offsets[b]:], run)
				if found < 0 {
					break
				}
				for at := offsets[b] + int64(found); offsets[b+1] <= at; {
					b++
				}
				kept |= 1 << b
			}
			mask[w] = left & kept
		}
	}
}
