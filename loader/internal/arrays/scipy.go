package arrays

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/rankseek/rankseek/loader/internal/dtype"
	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/say"
	"github.com/rankseek/rankseek/loader/internal/sparse"
)

// A series reads a flat numeric member of an npz file, a value at a time. Its error is sticky.
type series struct {
	name    string
	r       *bufio.Reader
	element dtype.Type
	length  int64
	buffer  [8]byte
	value   [1]float64
	err     error
}

func (z npzFile) series(name string) *series {
	a, err := z.array(name)
	if err == nil && (len(a.shape) != 1 || a.element.IsText() || a.element.Kind == 'V') {
		err = errors.New("it is not a flat array of numbers")
	}
	if err != nil {
		return &series{err: fmt.Errorf("its member %q: %w", name, err)}
	}
	return &series{name: name, r: input.Buffered(a.r), element: a.element, length: a.shape[0]}
}

func (s *series) next() float64 {
	if s.err != nil {
		return 0
	}
	data := s.buffer[:s.element.Size]
	_, err := io.ReadFull(s.r, data)
	if s.length--; err == nil && s.length == 0 {
		_, err = io.Copy(io.Discard, s.r) // the checksum is verified at the end
	}
	if input.EndsEarly(err) {
		s.err = fmt.Errorf("its member %q is cut short", s.name)
	} else if err != nil {
		s.err = fmt.Errorf("its member %q: %w", s.name, err)
	}
	s.element.Decode(s.value[:], data)
	return s.value[0]
}

// index reads a value that must lie from 0 to limit-1.
func (s *series) index(limit int64) int64 {
	value := s.next()
	if value >= 0 && value < float64(limit) {
		return int64(value)
	}
	if s.err == nil {
		s.err = fmt.Errorf("its member %q holds %v, outside 0 to %d", s.name, value, limit-1)
	}
	return 0
}

// entries streams a SciPy matrix in the order in which it is stored.
type entries struct {
	format             string
	rows, dim          int64
	data, major, minor *series // major holds pointers, or for COO each entry's row
	count, done        int64
	line, lineEnd      int64 // the compressed row or column being read, and the entry at which it ends
}

func (z npzFile) entries(format string, rows, dim int64) *entries {
	major, minor := "indptr", "indices"
	if format == "coo" {
		major, minor = "row", "col"
	}
	e := &entries{
		format: format, rows: rows, dim: dim, data: z.series("data"), major: z.series(major),
		minor: z.series(minor), line: -2,
	}
	e.count = e.data.length
	return e
}

func (e *entries) err() error { return cmp.Or(e.data.err, e.major.err, e.minor.err) }

func (e *entries) next() (sparse.Entry, error) {
	if err := e.err(); err != nil {
		return sparse.Entry{}, err
	}
	if e.done == e.count {
		return sparse.Entry{}, io.EOF
	}
	lines, width := e.rows, e.dim
	if e.format == "csc" {
		lines, width = width, lines
	}
	if e.format == "coo" {
		e.line = e.major.index(lines)
	}
	for e.format != "coo" && e.done >= e.lineEnd && e.err() == nil {
		end := e.major.index(e.count + 1)
		if e.line++; e.major.err == nil && (end < e.lineEnd || e.line >= lines || e.line < 0 && end != 0) {
			return sparse.Entry{}, errors.New(`its member "indptr" does not match its data`)
		}
		e.lineEnd = end
	}
	found := sparse.Entry{Row: e.line, Column: e.minor.index(width), Value: e.data.next()}
	if e.done++; e.format == "csc" {
		found.Row, found.Column = found.Column, found.Row
	}
	return found, e.err()
}

func (z npzFile) openSparse() (*input.Content, error) {
	a, err := z.array("format")
	if err != nil || !a.element.IsText() {
		return openContainer(z.in, z)
	}
	name := make([]byte, a.element.Size)
	if _, err := io.ReadFull(a.r, name); err != nil {
		return nil, fmt.Errorf(`its member "format": %w`, err)
	}
	format := npyText(a.element, name)
	if format != "csr" && format != "csc" && format != "coo" {
		return nil, fmt.Errorf("it is a sparse matrix in the format %s; save it after tocsr()", say.Quote(format))
	}
	shape := z.series("shape")
	if shape.err == nil && shape.length != 2 {
		return nil, fmt.Errorf("it is a sparse array of %d dimensions; expected rows by columns", shape.length)
	}
	rows, dim := shape.index(1<<53), shape.index(1<<53)
	stored := z.entries(format, rows, dim)
	if err := cmp.Or(shape.err, sparse.Check(rows, dim), stored.err()); err != nil {
		return nil, err
	}
	if format == "csr" && stored.major.length != rows+1 {
		return nil, fmt.Errorf(`it has %d rows, but %d values in its member "indptr"`, rows, stored.major.length)
	}
	z.in.Info.Rows, z.in.Info.Dim = rows, int(dim)
	pull := sparse.Entries(stored.next)
	if format != "csr" {
		pull = sparse.Sort(z.in, pull)
	}
	return input.Array(sparse.NewRows(rows, pull)), nil
}
