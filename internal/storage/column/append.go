package column

import (
	"time"

	"github.com/rankseek/rankseek/internal/engine/key"
)

// Append copies a value, which must have the Go type that goes with the column's, or be nil.
func (c *Column) Append(value any) {
	if value == nil {
		c.appendNull()
		return
	}
	switch c.Type {
	case Int64:
		c.Ints = append(c.Ints, value.(int64))
	case Float64:
		c.Floats = append(c.Floats, value.(float64))
	case Bool:
		c.Bits = appendBit(c.Bits, c.Len, value.(bool))
	case String:
		appendText(c, value.(string))
	case Timestamp:
		c.Ints = append(c.Ints, value.(time.Time).UnixMicro())
	case Int64List:
		c.Ints = append(c.Ints, value.([]int64)...)
	case StringList:
		for _, item := range value.([]string) {
			appendText(c, item)
		}
	case Vector32:
		c.Floats32 = append(c.Floats32, value.([]float32)...)
	case Vector64:
		c.Floats = append(c.Floats, value.([]float64)...)
	}
	c.endRow(true)
}

// AppendID is Append for a column of ids.
func (c *Column) AppendID(id key.ID) {
	if c.Type == String {
		appendText(c, id.Text)
	} else {
		c.Ints = append(c.Ints, id.Int)
	}
	c.endRow(true)
}

// AppendVector is Append for a column of vectors. The slice of the other precision is empty.
func (c *Column) AppendVector(single []float32, double []float64) {
	c.Floats32, c.Floats = append(c.Floats32, single...), append(c.Floats, double...)
	c.endRow(true)
}

// AppendRow copies a row of another column of the same field.
func (c *Column) AppendRow(from *Column, row int) {
	switch c.Type {
	case Int64, Timestamp:
		c.Ints = append(c.Ints, from.Ints[row])
	case Float64:
		c.Floats = append(c.Floats, from.Floats[row])
	case Bool:
		c.Bits = appendBit(c.Bits, c.Len, bit(from.Bits, row))
	case String:
		appendText(c, from.Bytes(row))
	case Int64List:
		first, end := from.items(row)
		c.Ints = append(c.Ints, from.Ints[first:end]...)
	case StringList:
		for k, end := from.items(row); k < end; k++ {
			appendText(c, from.Bytes(k))
		}
	case Vector32:
		c.Floats32 = append(c.Floats32, from.Vector32(row)...)
	case Vector64:
		c.Floats = append(c.Floats, from.Vector64(row)...)
	}
	c.endRow(!from.IsNull(row))
}

func (c *Column) appendNull() {
	switch c.Type {
	case Int64, Timestamp:
		c.Ints = append(c.Ints, 0)
	case Float64:
		c.Floats = append(c.Floats, 0)
	case Bool:
		c.Bits = appendBit(c.Bits, c.Len, false)
	case String:
		appendText(c, "")
	}
	c.endRow(false)
}

func appendText[T string | []byte](c *Column, text T) {
	c.Text = append(c.Text, text...)
	c.Offsets = append(c.Offsets, int64(len(c.Text)))
}

// endRow makes a row of what has been appended since the last one.
func (c *Column) endRow(valid bool) {
	switch c.Type {
	case Int64List:
		c.Lists = append(c.Lists, int64(len(c.Ints)))
	case StringList:
		c.Lists = append(c.Lists, int64(len(c.Offsets)-1))
	}
	if c.Nullable {
		c.Valid = appendBit(c.Valid, c.Len, valid)
	}
	c.Len++
}
