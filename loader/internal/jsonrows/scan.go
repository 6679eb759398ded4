package jsonrows

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/say"
)

// A scanner cuts JSON text into values without decoding them. Unlike encoding/json it never has to
// hold one whole, and it lets pass the NaN that Python writes, comments and stray commas.
type scanner struct {
	r      *bufio.Reader
	offset int64 // of the next byte
	lines  int   // ended so far
	last   byte
}

func (s *scanner) count(b byte) {
	if b == '\r' || b == '\n' && s.last != '\r' {
		s.lines++
	}
	s.last = b
}

// discard passes over bytes that have been peeked at, which cannot fail.
func (s *scanner) discard(n int) {
	_, _ = s.r.Discard(n)
	s.offset += int64(n)
}

// token skips white space, commas, comments and Markdown fences, and returns the next byte unread.
func (s *scanner) token() (byte, error) {
	for remark := false; ; {
		ahead, err := s.r.Peek(3)
		if len(ahead) == 0 {
			return 0, err
		}
		b, size := ahead[0], 1
		switch {
		case b == '\n' || b == '\r':
			remark = false
		case remark || b == ' ' || b == '\t' || b == ',' || b == '\x1e' || b == '\x1a':
		case b == '#' || bytes.HasPrefix(ahead, []byte("//")) || string(ahead) == "```":
			remark = true
		case string(ahead) == input.ByteOrderMark:
			size = len(ahead)
		default:
			s.last = b
			return b, nil
		}
		s.count(b)
		s.discard(size)
	}
}

func (s *scanner) unexpected(wanted string) error {
	ahead, _ := s.r.Peek(20) // whatever there is will do for a message
	return fmt.Errorf("malformed JSON: expected %s, found %s", wanted, say.Quote(ahead))
}

// value copies to w the value that starts with the byte that token returned.
func (s *scanner) value(first byte, w io.Writer) error {
	if first == '"' || first == '[' || first == '{' {
		return s.closing(0, w)
	}
	for size := 0; ; {
		data, err := s.buffered()
		if err != nil {
			return err
		}
		end := bytes.IndexAny(data, ",]} \t\r\n")
		if end == 0 && size == 0 {
			return s.unexpected("a value")
		} else if end >= 0 {
			data = data[:end]
		}
		_, err = w.Write(data)
		if s.discard(len(data)); err != nil || end >= 0 {
			return err
		}
		size += len(data)
	}
}

var errOpen = errors.New("cut short: a JSON bracket is never closed")

// buffered returns the next bytes, unread, from inside a value.
func (s *scanner) buffered() ([]byte, error) {
	if _, err := s.r.Peek(1); errors.Is(err, io.EOF) {
		return nil, errOpen
	} else if err != nil {
		return nil, err
	}
	return s.r.Peek(s.r.Buffered())
}

var special = [256]bool{'"': true, '\\': true, '{': true, '}': true, '[': true, ']': true, '\n': true, '\r': true}

// closing copies to w up to the end of a string or of brackets, of which depth are open already.
func (s *scanner) closing(depth int, w io.Writer) error {
	inString, escapedAt := false, int64(-1)
	for done := false; !done; {
		data, err := s.buffered()
		if err != nil {
			return err
		}
		for i, b := range data {
			if !special[b] || s.offset+int64(i) == escapedAt {
				continue
			}
			switch {
			case b == '\n' || b == '\r':
				if inString {
					return errors.New("a JSON string is not closed on its line")
				}
				if i > 0 {
					s.last = data[i-1]
				}
				s.count(b)
			case b == '"':
				inString = !inString
			case b == '\\':
				escapedAt = s.offset + int64(i) + 1
			case inString:
			case b == '{' || b == '[':
				if depth++; depth > input.MaxNesting {
					return fmt.Errorf("it nests deeper than the limit of %d", input.MaxNesting)
				}
			default:
				depth--
			}
			if done = depth == 0 && !inString; done {
				data = data[:i+1]
				break
			}
		}
		if _, err := w.Write(data); err != nil {
			return err
		}
		s.last = data[len(data)-1]
		s.discard(len(data))
	}
	return nil
}

// A holder keeps the text of one value, up to the limit on a line.
type holder struct{ text []byte }

var errValueTooLong = fmt.Errorf("a bracket is not closed, or %w", input.ErrTooLong)

func (h *holder) Write(p []byte) (int, error) {
	if len(h.text)+len(p) > input.MaxLineBytes {
		return 0, errValueTooLong
	}
	h.text = append(h.text, p...)
	return len(p), nil
}
