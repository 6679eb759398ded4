package column

import (
	"fmt"

	"github.com/rankseek/rankseek/internal/storage/store"
)

// A role is what one of a column's buffers is for. Outside the heap, a column is just its buffers.
type role uint8

// The roles, in Arrow's order.
const (
	validity role = iota
	lists
	offsets
	values
)

func (f Field) roles() []role {
	var roles []role
	if f.Nullable {
		roles = append(roles, validity)
	}
	if f.Type.IsList() {
		roles = append(roles, lists)
	}
	if f.Type.hasText() {
		roles = append(roles, offsets)
	}
	return append(roles, values)
}

// Buffers returns the number of buffers that a column of this field has.
func (f Field) Buffers() int { return len(f.roles()) }

// valueBytes returns the memory of the values, in whichever slice they are.
func (c *Column) valueBytes() []byte {
	switch c.Type {
	case Int64, Timestamp, Int64List:
		return store.Bytes(c.Ints)
	case Float64, Vector64:
		return store.Bytes(c.Floats)
	case Vector32:
		return store.Bytes(c.Floats32)
	case Bool:
		return store.Bytes(c.Bits)
	}
	return c.Text
}

// setValues views aligned bytes as the values. It reports whether they are as many as the rows
// need, where that can be known without reading an offset.
func (c *Column) setValues(data []byte) (fits bool) {
	count := c.Len * max(c.Width, 1)
	switch c.Type {
	case Int64, Timestamp, Int64List:
		c.Ints = store.Cast[int64](data)
		return c.Type == Int64List || len(c.Ints) == count
	case Float64, Vector64:
		c.Floats = store.Cast[float64](data)
		return len(c.Floats) == count
	case Vector32:
		c.Floats32 = store.Cast[float32](data)
		return len(c.Floats32) == count
	case Bool:
		c.Bits = store.Cast[uint64](data)
		return len(c.Bits) == (count+63)/64
	}
	c.Text = data
	return true
}

// FromBuffers returns the column whose buffers a [Joiner] wrote. It neither copies nor reads them.
func FromBuffers(f Field, rows int, buffers [][]byte) (Column, error) {
	c := Column{Field: f, Len: rows}
	for i, role := range f.roles() {
		var fits bool
		switch data := buffers[i]; role {
		case validity:
			c.Valid = store.Cast[uint64](data)
			fits = len(c.Valid) == (rows+63)/64
		case lists:
			c.Lists = store.Cast[int64](data)
			fits = len(c.Lists) == rows+1
		case offsets:
			c.Offsets = store.Cast[int64](data)
			fits = len(c.Offsets) == rows+1 || f.Type == StringList && len(c.Offsets) > 0
		case values:
			fits = c.setValues(data)
		}
		if !fits {
			return Column{}, fmt.Errorf("column %s does not have the size of %d rows", f.Name, rows)
		}
	}
	return c, nil
}
