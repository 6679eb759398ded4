package ann

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/rankseek/rankseek/internal/engine/key"
	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/manifest"
	"github.com/rankseek/rankseek/lift"
)

// A Record is a row with its id. To write one, set either Vector or Values: it is rounded to the stored type.
// One that is read has Values under Linear (the columns, then the terms), and Vector otherwise.
type Record struct {
	ID     ID
	Vector []float32
	Values []float64
}

// A schema turns records into stored rows.
type schema struct {
	shape  segment.Shape
	inputs int         // values in a record, before the terms
	names  []string    // of the stored values, if they have names
	terms  *lift.Terms // nil without terms
}

func newSchema(m *manifest.Manifest) (*schema, error) {
	s := &schema{shape: m.Shape(), inputs: m.Dim - len(m.Terms), names: m.Columns}
	if len(m.Terms) > 0 {
		var err error
		if s.terms, err = lift.ParseTerms(m.Columns, m.Terms); err != nil {
			return nil, invalidf("%v", err)
		}
		s.names = s.terms.Names()
	}
	return s, nil
}

// convert checks a record and returns it in the stored type. The result shares memory with r or with buffer.
func (s *schema) convert(r Record, position int, buffer *Record) (Record, error) {
	stored, err := Record{ID: r.ID}, s.checkID(r.ID)
	if err != nil {
		return r, invalidf("row %d: %v", position, err)
	}
	width := len(r.Vector) + len(r.Values)
	switch {
	case len(r.Vector) > 0 && len(r.Values) > 0:
		err = fmt.Errorf("has both Vector and Values: set one")
	case width != s.inputs && width != s.shape.Dim:
		err = fmt.Errorf("has %d values, but the rows of this index have %d", width, s.inputs)
	case s.shape.Metric == Linear:
		stored.Values, err = s.tableRow(r, buffer)
	case len(r.Vector) > 0:
		stored.Vector, err = r.Vector, checkFinite(s, r.Vector)
	default:
		err = checkFinite(s, r.Values)
		buffer.Vector = appendAs(buffer.Vector[:0], r.Values)
		if column := firstNonFinite(buffer.Vector); column >= 0 && err == nil {
			err = fmt.Errorf("has %v in column %s, which is beyond float32", r.Values[column], s.column(column))
		}
		stored.Vector = buffer.Vector
	}
	if err == nil {
		return stored, nil
	}
	if r.ID == IntID(int64(position)) {
		return r, invalidf("row %d %v", position, err)
	}
	return r, invalidf("row %d (id %s) %v", position, quoteID(r.ID), err)
}

// tableRow returns a row's values and terms. The row may come with its terms, as Get returns it.
func (s *schema) tableRow(r Record, buffer *Record) ([]float64, error) {
	given := r.Values
	if len(given) == 0 {
		given = appendAs[float64](nil, r.Vector)
	}
	if err := checkFinite(s, given); err != nil || s.terms == nil {
		return given, err
	}
	var err error
	if buffer.Values, err = s.terms.Expand(buffer.Values[:0], given[:s.inputs]); err != nil {
		return nil, fmt.Errorf("cannot be stored: %w", err)
	}
	if len(given) > s.inputs && !slices.Equal(given, buffer.Values) {
		return nil, fmt.Errorf("has %d values, but the rows of this index have %d, and the rest are not their terms", len(given), s.inputs)
	}
	return buffer.Values, nil
}

func (s *schema) checkID(id ID) error {
	if err := matchIDKind(&state{shape: s.shape}, id); err != nil {
		return err
	}
	switch text := id.key.Text; {
	case len(text) > MaxIDLength:
		return invalidf("id %.40q... has %d bytes, and the limit is %d", text, len(text), MaxIDLength)
	case !utf8.ValidString(text):
		return invalidf("id %q is not UTF-8", text)
	}
	return nil
}

func (s *schema) column(i int) string {
	if i < len(s.names) {
		return strconv.Quote(s.names[i])
	}
	return strconv.Itoa(i)
}

func checkFinite[T lift.Float](s *schema, values []T) error {
	if column := firstNonFinite(values); column >= 0 {
		return fmt.Errorf("has %v in column %s: values must be finite", values[column], s.column(column))
	}
	return nil
}

func firstNonFinite[T lift.Float](values []T) int {
	for i, value := range values {
		if !(math.Abs(float64(value)) <= math.MaxFloat64) {
			return i
		}
	}
	return -1
}

func appendAs[To, From lift.Float](dst []To, values []From) []To {
	dst = slices.Grow(dst, len(values))
	for _, value := range values {
		dst = append(dst, To(value))
	}
	return dst
}

// appendRecord copies a record of the stored type to the end of rows.
func appendRecord(rows *segment.Rows, r Record) {
	rows.F32, rows.F64 = append(rows.F32, r.Vector...), append(rows.F64, r.Values...)
	if rows.StringIDs {
		if rows.N == 0 {
			rows.Offsets = append(rows.Offsets[:0], 0)
		}
		rows.Text = append(rows.Text, r.ID.key.Text...)
		rows.Offsets = append(rows.Offsets, int64(len(rows.Text)))
	} else {
		rows.Ints = append(rows.Ints, r.ID.key.Int)
	}
	rows.N++
}

// recordAt returns row i, whose values are those in rows.
func recordAt(rows *segment.Rows, i int) Record {
	var r Record
	if rows.StringIDs {
		r.ID = StringID(string(rows.Text[rows.Offsets[i]:rows.Offsets[i+1]]))
	} else {
		r.ID = IntID(rows.Ints[i])
	}
	if rows.Metric == Linear {
		r.Values = rows.F64[i*rows.Dim:][:rows.Dim]
	} else {
		r.Vector = rows.F32[i*rows.Dim:][:rows.Dim]
	}
	return r
}

// mappedRecord returns a segment's row, whose values are valid while the segment is open.
func mappedRecord(seg *segment.Segment, metric Metric, id key.ID, row int) (r Record, err error) {
	r.ID = ID{id}
	if metric == Linear {
		r.Values, err = seg.Vector64(row)
	} else {
		r.Vector, err = seg.Vector32(row)
	}
	return r, err
}
