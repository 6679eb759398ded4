package filter

import (
	"bytes"
	"slices"
	"unicode/utf8"
)

// A pattern is the pieces between the % signs of a pattern for like.
//
// Each piece matches a fixed number of characters. So the first is tried at the start, the last at the end, and each
// other takes its leftmost match, which leaves the most for the rest: nothing backtracks.
type pattern []piece

// A piece is the literal runs between its _ signs.
type piece [][]byte

func parsePattern(text string, at int) pattern {
	p := pattern{{nil}}
	for i := 0; i < len(text); i++ {
		last := &p[len(p)-1]
		switch text[i] {
		case '%':
			p = append(p, piece{nil})
			continue
		case '_':
			*last = append(*last, nil)
			continue
		case '\\':
			if i++; i == len(text) || text[i] != '%' && text[i] != '_' && text[i] != '\\' {
				fail(at, `in a pattern a backslash goes before %%, _ or another backslash. `+
					`Within quotes it is doubled: "50\\%%"`)
			}
		}
		run := &(*last)[len(*last)-1]
		*run = append(*run, text[i])
	}
	return p
}

// longestRun returns text that every match contains.
func (p pattern) longestRun() []byte {
	return slices.MaxFunc(slices.Concat(p...), func(a, b []byte) int { return len(a) - len(b) })
}

func (p pattern) matches(text []byte) bool {
	text, ok := p[0].cutPrefix(text)
	if !ok || len(p) == 1 {
		return ok && len(text) == 0
	}
	if text, ok = p[len(p)-1].cutSuffix(text); !ok {
		return false
	}
	for _, middle := range p[1 : len(p)-1] {
		if text, ok = middle.cutFirst(text); !ok {
			return false
		}
	}
	return true
}

func (p piece) cutPrefix(text []byte) (rest []byte, ok bool) {
	for i, run := range p {
		if i > 0 {
			_, size := utf8.DecodeRune(text)
			if text = text[size:]; size == 0 {
				return nil, false
			}
		}
		if text, ok = bytes.CutPrefix(text, run); !ok {
			return nil, false
		}
	}
	return text, true
}

func (p piece) cutSuffix(text []byte) (rest []byte, ok bool) {
	for i := len(p) - 1; ; i-- {
		if text, ok = bytes.CutSuffix(text, p[i]); !ok || i == 0 {
			return text, ok
		}
		_, size := utf8.DecodeLastRune(text)
		if text = text[:len(text)-size]; size == 0 {
			return nil, false
		}
	}
}

// cutFirst returns what follows the piece's leftmost match.
func (p piece) cutFirst(text []byte) (rest []byte, ok bool) {
	for {
		start := bytes.Index(text, p[0])
		if start < 0 {
			return nil, false
		}
		if rest, ok = p.cutPrefix(text[start:]); ok {
			return rest, true
		}
		_, size := utf8.DecodeRune(text[start:])
		if text = text[start+size:]; size == 0 {
			return nil, false
		}
	}
}
