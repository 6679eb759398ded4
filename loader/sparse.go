package loader

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
)

// checkSparse states the limits of sparse input, which come from delivering it dense.
func checkSparse(rows, dim int64) error {
	if err := checkDim(dim); err != nil {
		return fmt.Errorf("%w (sparse rows are stored dense)", err)
	}
	if rows < 0 || rows > MaxSparseValues/dim {
		return fmt.Errorf("it has %d rows of %d values; sparse rows are stored dense, and the limit is %d values", rows, dim, int64(MaxSparseValues))
	}
	return nil
}

// A series reads a flat numeric member of an npz file, a value at a time. Its error is sticky.
type series struct {
	name    string
	r       *bufio.Reader
	element element
	length  int64
	buffer  [8]byte
	value   [1]float64
	err     error
}

func (z npzFile) series(name string) *series {
	a, err := z.array(name)
	if err == nil && (len(a.shape) != 1 || a.element.isText()) {
		err = errors.New("it is not a flat array of numbers")
	}
	if err != nil {
		return &series{err: fmt.Errorf("its member %q: %w", name, err)}
	}
	return &series{name: name, r: buffered(a.r), element: a.element, length: a.shape[0]}
}

func (s *series) next() float64 {
	if s.err != nil {
		return 0
	}
	data := s.buffer[:s.element.size]
	_, err := io.ReadFull(s.r, data)
	if s.length--; err == nil && s.length == 0 {
		_, err = io.Copy(io.Discard, s.r) // the checksum is verified at the end
	}
	if endsEarly(err) {
		s.err = fmt.Errorf("its member %q is cut short", s.name)
	} else if err != nil {
		s.err = fmt.Errorf("its member %q: %w", s.name, err)
	}
	s.element.decode(s.value[:], data)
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

// An entry is one stored value of a sparse matrix. Entries at the same place add up, as in SciPy.
type entry struct {
	row, column int64
	value       float64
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
	e := &entries{format: format, rows: rows, dim: dim, data: z.series("data"), major: z.series(major), minor: z.series(minor), line: -2}
	e.count = e.data.length
	return e
}

func (e *entries) err() error { return cmp.Or(e.data.err, e.major.err, e.minor.err) }

func (e *entries) next() (entry, error) {
	if err := e.err(); err != nil {
		return entry{}, err
	}
	if e.done == e.count {
		return entry{}, io.EOF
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
			return entry{}, errors.New(`its member "indptr" does not match its data`)
		}
		e.lineEnd = end
	}
	found := entry{e.line, e.minor.index(width), e.data.next()}
	if e.done++; e.format == "csc" {
		found.row, found.column = found.column, found.row
	}
	return found, e.err()
}

// sparseRows makes dense rows of entries that come in the order of their rows.
type sparseRows struct {
	pull      func() (entry, error)
	ahead     entry
	started   bool
	row, rows int64
}

func (z npzFile) openSparse() (source, error) {
	a, err := z.array("format")
	if err != nil || !a.element.isText() {
		return z.in.openContainer(z)
	}
	name := make([]byte, a.element.size)
	if _, err := io.ReadFull(a.r, name); err != nil {
		return nil, fmt.Errorf(`its member "format": %w`, err)
	}
	format := a.element.text(name)
	if format != "csr" && format != "csc" && format != "coo" {
		return nil, fmt.Errorf("it is a sparse matrix in the format %s; save it after tocsr()", quote(format))
	}
	shape := z.series("shape")
	if shape.err == nil && shape.length != 2 {
		return nil, fmt.Errorf("it is a sparse array of %d dimensions; expected rows by columns", shape.length)
	}
	rows, dim := shape.index(1<<53), shape.index(1<<53)
	stored := z.entries(format, rows, dim)
	if err := cmp.Or(shape.err, checkSparse(rows, dim), stored.err()); err != nil {
		return nil, err
	}
	if format == "csr" && stored.major.length != rows+1 {
		return nil, fmt.Errorf(`it has %d rows, but %d values in its member "indptr"`, rows, stored.major.length)
	}
	z.in.info.Rows, z.in.info.Dim = rows, int(dim)
	s := &sparseRows{pull: stored.next, rows: rows}
	if format != "csr" {
		s.pull = (&rowSorter{open: func() *entries { return z.entries(format, rows, dim) }, rows: rows, most: 4 << 20}).next
	}
	return z.in.project(s)
}

func (s *sparseRows) next(row *Row) error {
	if s.row == s.rows {
		return io.EOF
	}
	clear(row.Values)
	for !s.started || s.ahead.row == s.row {
		row.Values[s.ahead.column] += s.ahead.value
		var err error
		if s.ahead, err = s.pull(); errors.Is(err, io.EOF) {
			s.ahead.row = s.rows
		} else if err != nil {
			return err
		}
		s.started = true
	}
	s.row++
	return nil
}

// A rowSorter puts entries in the order of their rows in bounded memory. Each pass over the
// file collects as many of the next rows as fit.
type rowSorter struct {
	open       func() *entries
	from, rows int64
	most       int
	band       []entry
	taken      int
}

func (s *rowSorter) next() (entry, error) {
	for s.taken == len(s.band) {
		if s.from == s.rows {
			return entry{}, io.EOF
		}
		if err := s.pass(); err != nil {
			return entry{}, err
		}
	}
	s.taken++
	return s.band[s.taken-1], nil
}

func (s *rowSorter) pass() error {
	s.band, s.taken = s.band[:0], 0
	to := s.rows
	for stored := s.open(); ; {
		e, err := stored.next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		if e.row >= s.from && e.row < to {
			s.band = append(s.band, e)
		}
		for len(s.band) > s.most {
			if to == s.from+1 {
				return fmt.Errorf("a row has more than %d entries; save the matrix after tocsr()", s.most)
			}
			to = s.from + (to-s.from)/2
			s.band = slices.DeleteFunc(s.band, func(e entry) bool { return e.row >= to })
		}
	}
	slices.SortStableFunc(s.band, func(a, b entry) int { return cmp.Compare(a.row, b.row) })
	s.from = to
	return nil
}
