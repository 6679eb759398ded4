package input

import (
	"bufio"
	"bytes"
	"errors"
	"io"
)

// Lines splits text at LF, CRLF or a lone CR.
type Lines struct {
	scanner *bufio.Scanner
	Number  int    // of the line last read
	Ending  []byte // what ended it
}

// NewLines starts at the first line of r.
func NewLines(r io.Reader) *Lines {
	l := &Lines{scanner: bufio.NewScanner(r)}
	l.scanner.Buffer(make([]byte, 64<<10), MaxLineBytes+2)
	l.scanner.Split(l.split)
	return l
}

func (l *Lines) split(data []byte, atEOF bool) (int, []byte, error) {
	const window = 4096 // so that the search for one kind of ending does not run far past the other
	for from := 0; from < len(data); from += window {
		part := data[from:min(from+window, len(data))]
		end := bytes.IndexByte(part, '\n')
		if end >= 0 {
			part = part[:end]
		}
		if cr := bytes.IndexByte(part, '\r'); cr >= 0 {
			if end = cr; from+cr+1 == len(data) && !atEOF {
				return 0, nil, nil
			}
		}
		if end < 0 {
			continue
		}
		end += from
		next := end + 1
		if bytes.HasPrefix(data[end:], []byte("\r\n")) {
			next++
		}
		l.Ending = data[end:next]
		return next, data[:end], nil
	}
	if atEOF && len(data) > 0 && l.scanner.Err() == nil { // half a line before a read error is not a line
		l.Ending = nil
		return len(data), data, nil
	}
	return 0, nil, nil
}

// Line is the number of the line last read.
func (l *Lines) Line() int { return l.Number }

// Next returns a line without its ending, valid until the next call.
func (l *Lines) Next() ([]byte, error) {
	if l.scanner.Scan() {
		l.Number++
		return bytes.TrimPrefix(l.scanner.Bytes(), []byte(ByteOrderMark)), nil // joined files have several
	}
	err := l.scanner.Err()
	if err == nil {
		return nil, io.EOF
	}
	if l.Number++; errors.Is(err, bufio.ErrTooLong) {
		err = ErrTooLong
	}
	return nil, err
}

// NextFilled skips blank lines, and returns the next line without the ASCII space around it.
func (l *Lines) NextFilled() ([]byte, error) {
	for {
		line, err := l.Next()
		if line = bytes.Trim(line, " \t\x1a"); err != nil || len(line) > 0 {
			return line, err
		}
	}
}
