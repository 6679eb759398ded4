package arrays

import (
	"io"

	"github.com/rankseek/rankseek/loader/internal/input"
)

// transpose makes m read values that are stored column by column: at any offset of values or, if
// that is nil, from a temporary copy.
func (m *matrix) transpose(in *input.File, values io.ReaderAt) error {
	if values == nil {
		copied, size, err := in.Temporary(m.r)
		if err == nil {
			err = m.checkSize(m.offset + size)
		}
		if err != nil {
			return err
		}
		values = copied
	}
	m.r = &transposer{r: values, rows: m.rows, dim: in.Info.Dim, size: m.element.Size, maxBytes: 16 << 20}
	return nil
}

// A transposer reads an array that is stored column by column as rows, a band at a time.
type transposer struct {
	r                    io.ReaderAt
	rows, done           int64
	dim, size, maxBytes  int
	column, band, unread []byte
}

func (t *transposer) Read(p []byte) (int, error) {
	if len(t.unread) == 0 {
		rows := int(min(t.rows-t.done, int64(max(1, t.maxBytes/(t.dim*t.size)))))
		if rows == 0 {
			return 0, io.EOF
		}
		if t.band == nil {
			t.column, t.band = make([]byte, rows*t.size), make([]byte, rows*t.dim*t.size)
		}
		for j := range t.dim {
			column := t.column[:rows*t.size]
			if n, err := t.r.ReadAt(column, (int64(j)*t.rows+t.done)*int64(t.size)); n < len(column) {
				return 0, err
			}
			for i := range rows {
				copy(t.band[(i*t.dim+j)*t.size:][:t.size], column[i*t.size:])
			}
		}
		t.done += int64(rows)
		t.unread = t.band[:rows*t.dim*t.size]
	}
	n := copy(p, t.unread)
	t.unread = t.unread[n:]
	return n, nil
}
