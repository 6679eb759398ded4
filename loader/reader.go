package loader

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
)

// A source decodes one format.
type source interface {
	// next fills row, whose Values are Dim long, or returns io.EOF. A missing value is NaN.
	next(row *Row) error
}

// A liner is a source of text, which knows the line of the row that it last read.
type liner interface{ line() int }

// A Reader streams the rows of one or more files. It does not look for repeated ids: that takes
// memory for every row, so it is left to whatever stores them.
type Reader struct {
	opt     Options
	info    Info
	inputs  []*input // not yet finished; one that can be opened again waits closed
	values  []float64
	pos     int64 // rows read from all files, dropped ones included
	dropped int64
	filled  int64
	err     error
}

// Info describes the whole input.
func (r *Reader) Info() Info { return r.info }

// Next returns the next row, or [io.EOF] after the last. The row's values are valid until the
// next call. After an error, every call returns that error.
func (r *Reader) Next() (Row, error) {
	for r.err == nil {
		if len(r.inputs) == 0 {
			r.err = r.finish()
			break
		}
		in := r.inputs[0]
		row, err := in.next(r.values)
		if err == io.EOF { //nolint:errorlint // a wrapped EOF is a file cut short
			r.err, r.inputs = in.close(), r.inputs[1:]
			continue
		}
		keep := false
		if err == nil {
			keep, err = r.accept(in, &row)
		}
		if err != nil {
			r.err = fmt.Errorf("%s: %s: %w", in.name(), in.place(), err)
			break
		}
		in.row++
		r.pos++
		if keep {
			return row, nil
		}
	}
	return Row{}, r.err
}

// accept gives a row its id and checks its values. It reports false for a row to drop.
func (r *Reader) accept(in *input, row *Row) (bool, error) {
	switch {
	case r.info.IDs == NoIDs:
		row.IntID = r.pos
	case r.info.IDs == StringIDs && in.info.IDs == IntIDs:
		row.IntID, row.StringID = 0, strconv.FormatInt(row.IntID, 10)
	case r.info.IDs == IntIDs && in.info.IDs == StringIDs:
		id, err := strconv.ParseInt(row.StringID, 10, 64)
		if err != nil {
			return false, fmt.Errorf("the id %s is not a 64-bit integer", quote(row.StringID))
		}
		row.IntID, row.StringID = id, ""
	}

	// What lies below the midpoint of the largest float32 and 2^128 still rounds to a float32.
	limit := 0x1.ffffffp127
	if r.opt.Table || r.opt.Queries {
		limit = math.Inf(1)
	}
	for i, value := range row.Values {
		if math.Abs(value) < limit {
			continue
		}
		switch {
		case math.IsInf(value, 0):
			return false, fmt.Errorf("%s is infinite", r.column(i))
		case !math.IsNaN(value):
			return false, fmt.Errorf("%s is %g, beyond the range of float32", r.column(i), value)
		case r.opt.Missing == DropMissing:
			r.dropped++
			return false, nil
		case r.opt.Missing == FillMissing:
			r.filled++
			row.Values[i] = r.opt.Fill
		case r.opt.Queries:
			return false, fmt.Errorf("%s is missing or NaN", r.column(i))
		default:
			return false, fmt.Errorf("%s is missing or NaN; --missing drop skips such rows, and --missing 0 fills them", r.column(i))
		}
	}
	return true, nil
}

func (r *Reader) column(i int) string {
	if r.info.Columns != nil {
		return "column " + quote(r.info.Columns[i])
	}
	return fmt.Sprintf("column %d of %d", i+1, r.info.Dim)
}

func (r *Reader) finish() error {
	if r.opt.Notice != nil && r.dropped > 0 {
		r.opt.Notice(fmt.Sprintf("dropped %d of %d rows for missing values", r.dropped, r.pos))
	}
	if r.opt.Notice != nil && r.filled > 0 {
		r.opt.Notice(fmt.Sprintf("filled missing values with %g, %d in all", r.opt.Fill, r.filled))
	}
	return io.EOF
}

// Close releases the files. It does not close standard input.
func (r *Reader) Close() error {
	var err error
	for _, in := range r.inputs {
		err = errors.Join(err, in.close())
	}
	r.inputs, r.err = nil, os.ErrClosed
	return err
}

// ReadMatrix reads a file into memory, row after row, rounded to float32. If maxRows is positive
// it stops after that many. The Info counts the rows returned.
func ReadMatrix(path string, opt Options, maxRows int) (flat []float32, info Info, err error) {
	r, err := Open([]string{path}, opt)
	if err != nil {
		return nil, Info{}, err
	}
	defer func() { err = errors.Join(err, r.Close()) }()
	info = r.Info()
	limit := int64(math.MaxInt64)
	if maxRows > 0 {
		limit = int64(maxRows)
	}
	if size := r.inputs[0].size; info.Rows > 0 && size > 0 {
		// A value takes a byte or more unless it is compressed, so this trusts no header.
		flat = make([]float32, 0, min(info.Rows, limit, size/int64(info.Dim))*int64(info.Dim))
	}
	for info.Rows = 0; info.Rows < limit; info.Rows++ {
		row, err := r.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, Info{}, err
		}
		start := len(flat)
		flat = slices.Grow(flat, info.Dim)[:start+info.Dim]
		for i, value := range row.Values {
			flat[start+i] = float32(value)
		}
	}
	return flat, info, nil
}
