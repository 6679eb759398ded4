package loader

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"
)

// A jsonScanner cuts a stream into rows: objects or arrays of numbers, one after another or inside
// an array. Unlike encoding/json it bounds a row's size and lets pass the NaN that Python writes.
type jsonScanner struct {
	r       *bufio.Reader
	lines   int // ended so far
	start   int // the line on which the last row began
	last    byte
	inArray bool
	row     []byte
}

func (s *jsonScanner) line() int { return s.start }

func (s *jsonScanner) count(b byte) {
	if b == '\r' || b == '\n' && s.last != '\r' {
		s.lines++
	}
	s.last = b
}

// token skips white space, commas, comments and Markdown fences, and returns the next byte unread.
func (s *jsonScanner) token() (byte, error) {
	for remark := false; ; {
		ahead, err := s.r.Peek(3)
		if len(ahead) == 0 {
			return 0, err
		}
		b, size := ahead[0], 1
		switch {
		case b == '\n' || b == '\r':
			remark = false
		case remark || b == ' ' || b == '\t' || b == ',' || b == '\x1e':
		case b == '#' || bytes.HasPrefix(ahead, []byte("//")) || string(ahead) == "```":
			remark = true
		case string(ahead) == byteOrderMark:
			size = len(ahead)
		default:
			return b, nil
		}
		s.count(b)
		_, _ = s.r.Discard(size) // cannot fail: the bytes were just seen
	}
}

// next returns the text of a row, valid until the next call.
func (s *jsonScanner) next() ([]byte, error) {
	for {
		b, err := s.token()
		if s.start = s.lines + 1; errors.Is(err, io.EOF) && s.inArray {
			return nil, errors.New("cut short: the JSON array is never closed")
		} else if err != nil {
			return nil, err
		}
		if b != '{' && b != '[' && (b != ']' || !s.inArray) {
			ahead, _ := s.r.Peek(20)
			return nil, fmt.Errorf("expected a JSON object or array, found %s", quote(ahead))
		}
		_, _ = s.r.Discard(1)
		s.count(b)
		if b == ']' {
			s.inArray = false
			continue
		}
		if b == '[' && !s.inArray {
			if inner, _ := s.token(); inner == '{' || inner == '[' {
				s.inArray = true
				continue
			}
		}
		return s.rest(b)
	}
}

var jsonSpecial = [256]bool{'"': true, '\\': true, '{': true, '}': true, '[': true, ']': true, '\n': true, '\r': true}

// rest reads up to the bracket that closes the one just read.
func (s *jsonScanner) rest(open byte) ([]byte, error) {
	s.row = append(s.row[:0], open)
	depth, inString, escapedAt := 1, false, -1
	for depth > 0 {
		if _, err := s.r.Peek(1); errors.Is(err, io.EOF) {
			return nil, errJSONOpen
		} else if err != nil {
			return nil, err
		}
		data, _ := s.r.Peek(s.r.Buffered())
		for i, b := range data {
			if !jsonSpecial[b] || len(s.row)+i == escapedAt {
				continue
			}
			switch {
			case b == '\n' || b == '\r':
				if inString {
					return nil, errors.New("a JSON string is not closed on its line")
				}
				if i > 0 {
					s.last = data[i-1]
				}
				s.count(b)
			case b == '"':
				inString = !inString
			case b == '\\':
				escapedAt = len(s.row) + i + 1
			case inString:
			case b == '{' || b == '[':
				if depth++; depth > MaxNesting {
					return nil, fmt.Errorf("it nests deeper than the limit of %d", MaxNesting)
				}
			default:
				depth--
			}
			if depth == 0 {
				data = data[:i+1]
				break
			}
		}
		if s.row = append(s.row, data...); len(s.row) > MaxLineBytes {
			return nil, fmt.Errorf("a bracket is not closed, or %w", errTooLong)
		}
		s.last = data[len(data)-1]
		_, _ = s.r.Discard(len(data))
	}
	return s.row, nil
}

var errJSONOpen = errors.New("cut short: a JSON bracket is never closed")

// eachMember visits the members of an object, naming those of an inner object "outer.inner".
// A value comes as its JSON text.
func eachMember(object, prefix []byte, visit func(name, value []byte) error) error {
	malformed := func(at []byte) error { return fmt.Errorf("malformed JSON at %s", quote(at)) }
	if object[len(object)-1] != '}' {
		return malformed(object[max(0, len(object)-20):])
	}
	for rest := bytes.TrimSpace(object[1 : len(object)-1]); len(rest) > 0; {
		key, afterKey := cutJSON(rest)
		afterColon, colon := bytes.CutPrefix(afterKey, []byte{':'})
		value, afterValue := cutJSON(bytes.TrimSpace(afterColon))
		next, comma := bytes.CutPrefix(afterValue, []byte{','})
		if len(key) == 0 || key[0] != '"' || !colon || len(value) == 0 || !comma && len(next) > 0 {
			return malformed(rest)
		}
		name, err := unquoteJSON(key)
		if err != nil {
			return err
		}
		if len(prefix) > 0 {
			name = append(prefix, name...) //nolint:gocritic // siblings reuse the space after the prefix
		}
		if value[0] == '{' && len(name) < 256 {
			err = eachMember(value, append(name[:len(name):len(name)], '.'), visit)
		} else {
			err = visit(name, value)
		}
		if err != nil {
			return err
		}
		rest = bytes.TrimSpace(next)
	}
	return nil
}

// cutJSON splits text after its first value. The value is empty if it is not complete.
func cutJSON(text []byte) (value, rest []byte) {
	if len(text) > 0 && text[0] != '"' && text[0] != '[' && text[0] != '{' {
		end := bytes.IndexAny(text, ", \t\r\n")
		if end < 0 {
			end = len(text)
		}
		return text[:end], bytes.TrimSpace(text[end:])
	}
	depth, inString := 0, false
	for i := 0; i < len(text); i++ {
		switch b := text[i]; {
		case !jsonSpecial[b]:
			continue
		case b == '\\':
			i++
		case b == '"':
			inString = !inString
		case inString:
		case b == '[' || b == '{':
			depth++
		case b == ']' || b == '}':
			depth--
		}
		if depth == 0 && !inString {
			return text[:i+1], bytes.TrimSpace(text[i+1:])
		}
	}
	return nil, nil
}

// unquoteJSON decodes a string. Bytes that are not UTF-8 are kept, for the caller to refuse.
func unquoteJSON(quoted []byte) ([]byte, error) {
	if bytes.IndexByte(quoted, '\\') < 0 || !utf8.Valid(quoted) {
		return quoted[1 : len(quoted)-1], nil
	}
	var text string
	if err := json.Unmarshal(quoted, &text); err != nil {
		return nil, fmt.Errorf("malformed JSON string %s: %w", quote(quoted), err)
	}
	return []byte(text), nil
}
