package loader

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
)

// A matrix is a source of rows that lie one after another in binary.
type matrix struct {
	r          io.Reader
	element    element
	rows, done int64
	offset     int64 // bytes before the first row, for messages
	buffer     []byte
	ids        func(*Row) error // nil without ids
}

// newMatrix describes the input as an array of this shape, to be read from r.
func (in *input) newMatrix(r io.Reader, e element, shape []int64, offset int64) (*matrix, error) {
	rows, dim, err := in.rowsAndDim(shape)
	if err != nil {
		return nil, err
	}
	if e.isText() {
		return nil, errors.New("it holds text, not numbers")
	}
	if rows > (math.MaxInt64-offset)/(dim*int64(e.size)) {
		return nil, fmt.Errorf("its header promises %d rows, more than any file holds", rows)
	}
	in.info.Rows, in.info.Dim = rows, int(dim)
	return &matrix{r: buffered(r), element: e, rows: rows, offset: offset, buffer: make([]byte, int(dim)*e.size)}, nil
}

func buffered(r io.Reader) *bufio.Reader { return bufio.NewReaderSize(r, 128<<10) }

func (in *input) rowsAndDim(shape []int64) (rows, dim int64, err error) {
	switch {
	case len(shape) == 2:
		rows, dim = shape[0], shape[1]
	case len(shape) == 3 && shape[1] == 1: // a stack of batches of one
		rows, dim = shape[0], shape[2]
	case len(shape) == 1 && in.opt.Queries:
		rows, dim = 1, shape[0]
	case len(shape) == 1 && in.opt.Table:
		rows, dim = shape[0], 1
	case len(shape) == 1:
		return 0, 0, fmt.Errorf("it is a flat array of %d values; reshape it to rows by columns", shape[0])
	default:
		return 0, 0, fmt.Errorf("it has %d dimensions, of shape %v; expected rows by columns", len(shape), shape)
	}
	return rows, dim, checkDim(dim)
}

// end is the size of the content that the header promises.
func (m *matrix) end() int64 { return m.offset + m.rows*int64(len(m.buffer)) }

// checkSize compares the promised size with the real one, if that is known.
func (m *matrix) checkSize(size int64) error {
	if size >= 0 && size < m.end() {
		return errCutShort(m.end(), size)
	}
	if size > m.end() {
		return fmt.Errorf("its header accounts for %d bytes, but it has %d; give joined files one by one", m.end(), size)
	}
	return nil
}

func (m *matrix) next(row *Row) error {
	if m.done == m.rows {
		// Reading on to the end also makes a compressed stream verify its checksum.
		extra, err := io.Copy(io.Discard, m.r)
		if err == nil {
			err = m.checkSize(m.end() + extra)
		}
		if err == nil {
			err = io.EOF
		}
		return err
	}
	if n, err := io.ReadFull(m.r, m.buffer); endsEarly(err) {
		return errCutShort(m.end(), m.offset+m.done*int64(len(m.buffer))+int64(n))
	} else if err != nil {
		return err
	}
	m.done++
	m.element.decode(row.Values, m.buffer)
	if m.ids != nil {
		return m.ids(row)
	}
	return nil
}

func endsEarly(err error) bool { return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) }

// A projection is a source that keeps some of the columns of an array, and may take one as the id.
type projection struct {
	source
	whole Row
	keep  []int
	id    int // -1 if the source's own stands
}

// project applies Options.Columns and Options.IDColumn to a source whose columns have only positions.
func (in *input) project(s source) (source, error) {
	p := &projection{source: s, id: -1}
	wantsID := in.opt.IDColumn != "" && in.opt.IDColumn != noColumn && in.info.IDs == NoIDs && !in.opt.Queries
	if len(in.opt.Columns) == 0 && !wantsID {
		return s, nil
	}
	columns := make(columnList, in.info.Dim)
	for i := range columns {
		columns[i].name = positionName(i)
	}
	var err error
	if wantsID {
		if p.id, err = columns.one(in.opt.IDColumn); err != nil {
			return nil, fmt.Errorf("--id-column: %w", err)
		}
		in.info.IDs = IntIDs
	}
	if len(in.opt.Columns) == 0 {
		p.keep = slices.Delete(columns.where(func(column) bool { return true }), p.id, p.id+1)
	} else if p.keep, err = columns.pick(in.opt.Columns); err != nil {
		return nil, fmt.Errorf("--columns: %w", err)
	}
	p.whole.Values = make([]float64, in.info.Dim)
	in.info.Dim, in.info.Columns = len(p.keep), columns.names(p.keep)
	return p, nil
}

func (p *projection) next(row *Row) (err error) {
	if err := p.source.next(&p.whole); err != nil {
		return err
	}
	row.IntID, row.StringID = p.whole.IntID, p.whole.StringID
	for i, from := range p.keep {
		row.Values[i] = p.whole.Values[from]
	}
	if p.id >= 0 {
		row.IntID, err = wholeID(p.whole.Values[p.id], 1<<53)
	}
	return err
}

// wholeID converts an id that was stored as a float, which counts exactly only below limit.
func wholeID(value, limit float64) (int64, error) {
	if value != math.Trunc(value) || math.Abs(value) >= limit {
		return 0, fmt.Errorf("the id %v is not an integer that a float holds exactly", value)
	}
	return int64(value), nil
}
