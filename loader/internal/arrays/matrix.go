// Package arrays reads the formats that hold plain arrays of numbers: npy and npz, HDF5 and MATLAB 7.3,
// safetensors, flat FAISS indexes, and the vecs and bin families of the benchmarks.
package arrays

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/rankseek/rankseek/loader/internal/dtype"
	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/say"
)

// A matrix is a source of rows that lie one after another in binary.
type matrix struct {
	r          io.Reader
	element    dtype.Type
	rows, done int64
	offset     int64 // bytes before the first row, for messages
	buffer     []byte
}

// newMatrix describes the input as an array of this shape, to be read from r.
func newMatrix(in *input.File, r io.Reader, e dtype.Type, shape []int64, offset int64) (*matrix, error) {
	rows, dim, err := rowsAndDim(in, shape)
	if err != nil {
		return nil, err
	}
	if e.IsText() {
		return nil, errors.New("it holds text, not numbers")
	}
	if rows > (math.MaxInt64-offset)/(dim*int64(e.Size)) {
		return nil, fmt.Errorf("its header promises %d rows, more than any file holds", rows)
	}
	if e.Kind == 'V' {
		if in.Options.Bytes == "" {
			return nil, fmt.Errorf("it holds bytes of no stated type, as numpy saves bfloat16; "+
				"%s reads them as that", say.Bytes.To("bfloat16"))
		}
		e.Kind = 'u'
	}
	in.Info.Rows, in.Info.Dim = rows, int(dim)
	describeValues(in, e)
	return &matrix{r: input.Buffered(r), element: e, rows: rows, offset: offset,
		buffer: make([]byte, int(dim)*e.Size)}, nil
}

func describeValues(in *input.File, e dtype.Type) {
	if in.Info.Floats = !e.IsInteger(); e.IsInteger() {
		in.Info.Bits = 8 * e.Size
	}
}

func rowsAndDim(in *input.File, shape []int64) (rows, dim int64, err error) {
	switch {
	case len(shape) == 2:
		rows, dim = shape[0], shape[1]
	case len(shape) == 3 && shape[1] == 1: // a stack of batches of one
		rows, dim = shape[0], shape[2]
	case len(shape) == 1 && shape[0] == 0:
		return 0, 0, input.Empty("it is an empty array")
	case len(shape) == 1 && in.Options.Queries:
		rows, dim = 1, shape[0]
	case len(shape) == 1 && in.Options.Table:
		rows, dim = shape[0], 1
	case len(shape) == 1:
		return 0, 0, fmt.Errorf("it is a flat array of %d values; reshape it to rows by columns", shape[0])
	default:
		return 0, 0, fmt.Errorf("it has %d dimensions, of shape %v; expected rows by columns", len(shape), shape)
	}
	return rows, dim, input.CheckDim(dim)
}

// end is the size of the content that the header promises.
func (m *matrix) end() int64 { return m.offset + m.rows*int64(len(m.buffer)) }

// checkSize compares the promised size with the real one, if that is known.
func (m *matrix) checkSize(size int64) error {
	if size >= 0 && size < m.end() {
		return input.CutShort(m.end(), size)
	}
	if size > m.end() {
		return fmt.Errorf("its header accounts for %d bytes, but it has %d; give joined files one by one",
			m.end(), size)
	}
	return nil
}

func (m *matrix) Next(row *input.Row) error {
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
	if n, err := io.ReadFull(m.r, m.buffer); input.EndsEarly(err) {
		return input.CutShort(m.end(), m.offset+m.done*int64(len(m.buffer))+int64(n))
	} else if err != nil {
		return err
	}
	m.done++
	m.element.Decode(row.Values, m.buffer)
	return nil
}
