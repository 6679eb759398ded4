package loader

import (
	"bytes"
	"errors"
	"fmt"
	"io"
)

// A splitter cuts delimited text into records. It differs from encoding/csv in what people's
// files need: any line ending, space around cells, runs of spaces as the delimiter, a bracketed
// list that was not quoted, and a limit on the length of a record.
type splitter struct {
	lines     *lines
	delimiter byte
	start     int // the line on which the last record began
	cells     record
	buffer    []byte // a record that has quotes
	ends      []int
}

func (s *splitter) line() int { return s.start }

// next returns a record, valid until the next call. Cells lose the space outside their quotes.
func (s *splitter) next() (record, error) {
	line, err := s.lines.next()
	if s.start = s.lines.number; err != nil {
		return nil, err
	}
	if s.delimiter == ' ' {
		line = trim(line)
	}
	s.cells = s.cells[:0]
	if bytes.IndexByte(line, '"') >= 0 {
		return s.withQuotes(line)
	}
	for more := true; more; {
		var cell []byte
		cell, line, more = s.cut(line)
		if s.cells = append(s.cells, cell); len(s.cells) > maxCells {
			return nil, errTooWide
		}
	}
	return s.cells, nil
}

// maxCells leaves room for other columns beside MaxDim values.
const maxCells = 2 * MaxDim

var errTooWide = fmt.Errorf("it has more than %d columns; the limit is %d values in a row", maxCells, MaxDim)

// cut takes an unquoted cell off the front of a line.
func (s *splitter) cut(line []byte) (cell, rest []byte, more bool) {
	from := 0
	if line = skipSpace(line); len(line) > 1 && line[0] == '[' {
		if end := bytes.IndexAny(line[1:], "[]"); end > 0 && line[end+1] == ']' && isList(line[:end+2]) {
			from = end
		}
	}
	end := bytes.IndexByte(line[from:], s.delimiter)
	if end < 0 {
		return trim(line), nil, false
	}
	return trim(line[:from+end]), line[from+end+1:], true
}

func skipSpace(line []byte) []byte {
	for len(line) > 0 && line[0] == ' ' {
		line = line[1:]
	}
	return line
}

func (s *splitter) withQuotes(line []byte) (record, error) {
	s.buffer, s.ends = s.buffer[:0], s.ends[:0]
	for more := true; more; {
		var cell []byte
		if line = skipSpace(line); s.opensQuote(line) {
			var err error
			if line, err = s.quoted(line[1:]); err != nil {
				return nil, err
			}
			if cell, line, more = bytes.Cut(line, []byte{s.delimiter}); len(trim(cell)) > 0 {
				return nil, fmt.Errorf("%s follows a closing quote on line %d; a quote inside a cell is written twice", quote(cell), s.lines.number)
			}
		} else {
			cell, line, more = s.cut(line)
			s.buffer = append(s.buffer, cell...)
		}
		if s.ends = append(s.ends, len(s.buffer)); len(s.ends) > maxCells {
			return nil, errTooWide
		}
	}
	from := 0
	for _, end := range s.ends {
		s.cells, from = append(s.cells, s.buffer[from:end]), end
	}
	return s.cells, nil
}

// opensQuote reports whether a cell is quoted. Much TSV is written with no quoting at all, so
// there a cell such as `"Hi" she said`, or a lone quote before a number, is plain text.
func (s *splitter) opensQuote(line []byte) bool {
	if len(line) == 0 || line[0] != '"' {
		return false
	}
	if s.delimiter != '\t' {
		return true
	}
	cell, rest, more := bytes.Cut(line[1:], []byte{'\t'})
	if bytes.Count(cell, []byte{'"'})%2 == 1 {
		return bytes.HasSuffix(trim(cell), []byte{'"'})
	}
	following, _, _ := bytes.Cut(rest, []byte{'\t'})
	return !more || !isNumber(following) && !isList(following)
}

// quoted appends a quoted cell, which may span lines, and returns what follows its closing quote.
func (s *splitter) quoted(line []byte) ([]byte, error) {
	for {
		part, rest, found := bytes.Cut(line, []byte{'"'})
		if s.buffer = append(s.buffer, part...); len(s.buffer) > MaxLineBytes {
			return nil, fmt.Errorf("a quote is not closed, or %w", errTooLong)
		}
		if found && !bytes.HasPrefix(rest, []byte{'"'}) {
			return rest, nil
		}
		if found {
			s.buffer, line = append(s.buffer, '"'), rest[1:]
			continue
		}
		s.buffer = append(s.buffer, s.lines.ending...)
		var err error
		if line, err = s.lines.next(); errors.Is(err, io.EOF) {
			return nil, errOpenQuote
		} else if err != nil {
			return nil, err
		}
	}
}

var errOpenQuote = errors.New("a quote is never closed")

// filled counts the cells that are not empty.
func (r record) filled() int {
	n := 0
	for _, cell := range r {
		if len(cell) > 0 {
			n++
		}
	}
	return n
}

// isRemark reports whether a record is a comment or a Markdown fence. A row whose id is "#tag" is not.
func (r record) isRemark(width int) bool {
	first := r[0]
	if len(first) == 0 || first[0] != '#' {
		return len(r) == 1 && (isFence(first) || string(first) == "\x1a") // DOS ended files with Ctrl-Z
	}
	return len(r) == 1 || (len(first) == 1 || first[1] == ' ') && (len(r) != width || !r.hasValue())
}

// hasValue reports whether any cell is a number, a date or a list.
func (r record) hasValue() bool {
	for _, cell := range r {
		if k := classify(cell); k != kindText && k != kindEmpty {
			return true
		}
	}
	return false
}
