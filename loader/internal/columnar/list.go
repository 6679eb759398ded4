package columnar

import (
	"fmt"

	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/parse"
	"github.com/rankseek/rankseek/loader/internal/say"
	"github.com/rankseek/rankseek/loader/internal/table"
)

// A listReader reads a column of vectors: lists, sparse lists, text that spells a list, or bytes.
type listReader struct {
	*reader
	size, indices *reader // of a sparse vector
	scratch       []float64
}

func newListReader(fields []field, f *field) *listReader {
	l := &listReader{reader: newReader(f)}
	if f.Sparse != nil {
		l.size, l.indices = newReader(&fields[f.Sparse.Size]), newReader(&fields[f.Sparse.Indices])
	}
	return l
}

// next returns the numbers that the next row stores.
func (l *listReader) next() (values []float64, err error) {
	for _, r := range []*reader{l.reader, l.size, l.indices} {
		if r != nil {
			if err := r.advance(); err != nil {
				return nil, err
			}
		}
	}
	switch {
	case l.null:
		return nil, nil
	case l.Kind == table.Bytes:
		l.scratch, err = parse.Bytes(l.scratch[:0], l.text)
	case l.Kind == table.List && !l.spelled:
		return l.values, nil
	case parse.IsMissing(parse.Trim(l.text)):
		l.null = true
		return nil, nil
	case l.spelled:
		l.scratch, err = parse.List(l.scratch[:0], parse.Trim(l.text))
	default:
		l.scratch, err = parse.ByteList(l.scratch[:0], parse.Trim(l.text))
	}
	if err != nil {
		return nil, fmt.Errorf("the list in %s %w", say.Quote(l.Name), err)
	}
	return l.scratch, nil
}

// sparseSize is the size of the last row's vector, if that is sparse.
func (l *listReader) sparseSize() (float64, bool) {
	if l.indices == nil || l.indices.null || l.null {
		return 0, false
	}
	if l.size.null {
		return 0, true
	}
	return l.size.values[0], true
}

func (l *listReader) read(dst []float64) error {
	values, err := l.next()
	if err != nil {
		return err
	}
	if size, ok := l.sparseSize(); ok {
		return input.Scatter(dst, size, l.indices.values, values, l.Name)
	}
	if l.null {
		return input.NullList(dst, l.Name, "null")
	}
	return input.CopyList(dst, values, l.Name)
}

// firstLength is that of the first vector. A file without one has the length that its type
// gives, or else that of the files before it.
func (l *listReader) firstLength(rows int64, opt input.Options) (int, error) {
	for row := range rows {
		values, err := l.next()
		if err != nil {
			return 0, fmt.Errorf("row %d: %w", row, err)
		}
		if size, ok := l.sparseSize(); ok {
			return input.SparseDim(size), nil
		}
		if len(values) > 0 {
			return len(values), nil
		}
	}
	if l.length > 0 {
		return l.length, nil
	}
	if opt.Dim > 0 && opt.Bytes == "" {
		return opt.Dim, nil
	}
	return 0, fmt.Errorf("none of its %d rows has a vector in %s", rows, say.Quote(l.Name))
}
