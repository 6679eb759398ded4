package segment

import (
	"fmt"
	"slices"

	"github.com/rankseek/rankseek/internal/engine/key"
	"github.com/rankseek/rankseek/internal/storage/column"
	"github.com/rankseek/rankseek/lift"
)

// A Shape is what all the segments of an index have in common.
type Shape struct {
	Metric    lift.Metric
	Dim       int
	StringIDs bool
}

// The positions of the columns.
const (
	IDColumn = iota
	VectorColumn
	FirstAttribute
)

// wide reports whether vectors are of float64.
func (s Shape) wide() bool { return s.Metric == lift.Linear }

// IDField describes a column of the shape's ids.
func (s Shape) IDField() column.Field {
	if s.StringIDs {
		return column.Field{Name: "id", Type: column.String}
	}
	return column.Field{Name: "id", Type: column.Int64}
}

func (s Shape) vectorField() column.Field {
	if s.wide() {
		return column.Field{Name: "vector", Type: column.Vector64, Width: s.Dim}
	}
	return column.Field{Name: "vector", Type: column.Vector32, Width: s.Dim}
}

// Rows are N rows, as a list of columns: the ids, the vectors (of finite values), then the
// attributes. They may be mapped. An index can gain attributes, so older rows may have only the
// first few; the others are null.
type Rows struct {
	Shape
	N       int
	Columns []column.Column
}

// A Record is one row, in the stored types.
type Record struct {
	ID         key.ID
	Vector     []float32
	Values     []float64 // in the place of Vector under Linear
	Attributes []any     // one for each, as [column.Column.Append] takes them
}

// NewRows returns no rows, on the heap.
func NewRows(shape Shape, attributes ...column.Field) Rows {
	rows := Rows{Shape: shape}
	for _, f := range append([]column.Field{shape.IDField(), shape.vectorField()}, attributes...) {
		rows.Columns = append(rows.Columns, column.New(f))
	}
	return rows
}

// Append copies a record to the end.
func (r *Rows) Append(record Record) {
	r.Columns[IDColumn].AppendID(record.ID)
	r.Columns[VectorColumn].AppendVector(record.Vector, record.Values)
	for k, value := range record.Attributes {
		r.Columns[FirstAttribute+k].Append(value)
	}
	r.N++
}

// AppendRow copies one of some other rows to the end.
func (r *Rows) AppendRow(from *Rows, row int) {
	for i := range r.Columns {
		if i < len(from.Columns) {
			r.Columns[i].AppendRow(&from.Columns[i], row)
		} else {
			r.Columns[i].Append(nil)
		}
	}
	r.N++
}

// Reset empties rows on the heap, and keeps their memory.
func (r *Rows) Reset() {
	for i := range r.Columns {
		r.Columns[i].Reset()
	}
	r.N = 0
}

// Fork returns rows to append to while r is being read. See [column.Column.Fork].
func (r *Rows) Fork() Rows {
	fork := Rows{Shape: r.Shape, N: r.N, Columns: slices.Clone(r.Columns)}
	for i := range fork.Columns {
		fork.Columns[i] = r.Columns[i].Fork()
	}
	return fork
}

// Size returns about how many bytes the rows take.
func (r *Rows) Size() (size int) {
	for i := range r.Columns {
		size += r.Columns[i].Size()
	}
	return size
}

// ID returns a row's id.
func (r *Rows) ID(row int) key.ID { return r.Columns[IDColumn].ID(row) }

// A DuplicateError names an id that two rows have.
type DuplicateError struct{ ID key.ID }

func (e *DuplicateError) Error() string { return fmt.Sprintf("id %q appears more than once", e.ID) }

// orderByID returns the rows' numbers by ascending id.
func (r *Rows) orderByID() []uint32 {
	byID := make([]uint32, r.N)
	for i := range byID {
		byID[i] = uint32(i)
	}
	slices.SortFunc(byID, r.Columns[IDColumn].CompareIDs)
	return byID
}

// SortByID returns the rows' numbers by ascending id, or a [DuplicateError].
func (r *Rows) SortByID() ([]uint32, error) {
	byID := r.orderByID()
	for k := 1; k < len(byID); k++ {
		if r.Columns[IDColumn].CompareIDs(byID[k-1], byID[k]) == 0 {
			return nil, &DuplicateError{r.ID(int(byID[k]))}
		}
	}
	return byID, nil
}
