package server

import (
	"bytes"
	"maps"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
)

// A client that asks one query at a time gets the same schema and batch header again and again, and
// encoding them takes longer than a query of a small index does. So the server remembers the last
// small answer that held only numbers, and one of the same form only replaces the values.

// An arrowForm is the stream of such an answer, around its values.
type arrowForm struct {
	fields     []arrow.Field
	about      map[string]string
	rows       int
	head, tail []byte
}

// plainValues returns the columns end to end, or nil unless all are a few 64-bit numbers, none null.
func (t *arrowTable) plainValues() (values []byte) {
	for _, c := range t.columns {
		kind := c.DataType().ID()
		if kind != arrow.INT64 && kind != arrow.FLOAT64 || c.NullN() > 0 || c.Len() == 0 ||
			len(values)+8*c.Len() > freeBytes/2 {
			return nil
		}
		values = append(values, c.Data().Buffers()[1].Bytes()[8*c.Data().Offset():][:8*c.Len()]...)
	}
	return values
}

// formOf returns the form of a table's stream, or nil if its values do not stand there end to end.
func formOf(t *arrowTable, values, stream []byte) *arrowForm {
	const endMarker = 8
	end := len(stream) - endMarker
	if values == nil || !bytes.HasSuffix(stream[:end], values) {
		return nil
	}
	return &arrowForm{t.fields, t.about, t.columns[0].Len(), stream[:end-len(values)], stream[end:]}
}

// fill returns the stream of a table with these values, or nil if the table has another form.
func (f *arrowForm) fill(t *arrowTable, values []byte) []byte {
	same := func(a, b arrow.Field) bool { return a.Name == b.Name && a.Type.ID() == b.Type.ID() }
	if f == nil || values == nil || f.rows != t.columns[0].Len() ||
		!slices.EqualFunc(f.fields, t.fields, same) || !maps.Equal(f.about, t.about) {
		return nil
	}
	return slices.Concat(f.head, values, f.tail)
}
