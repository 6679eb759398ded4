package column

import (
	"context"
	"fmt"
	"io"
	"math/bits"

	"github.com/rankseek/rankseek/internal/storage/store"
)

var kinds = []store.Kind{
	Int64: store.Int64, Float64: store.Float64, Bool: store.Bool, String: store.String,
	Timestamp: store.Timestamp, Int64List: store.Int64, StringList: store.String,
	Vector32: store.Float32, Vector64: store.Float64,
}

// TableField describes the column to [store.Create].
func (c *Column) TableField() store.Field {
	f := store.Field{Name: c.Name, Kind: kinds[c.Type], Width: c.Width, Nullable: c.Nullable}
	if c.Nullable {
		f.Nulls = int64(c.Len)
		for _, word := range c.Valid {
			f.Nulls -= int64(bits.OnesCount64(word))
		}
	}
	if c.Type.IsList() {
		f.List, f.Items = true, c.Lists[c.Len]
	}
	if c.Type.hasText() {
		f.TextBytes = c.Offsets[len(c.Offsets)-1]
	}
	return f
}

// WriteInOrder writes the column's buffers with its rows in another order.
func (c *Column) WriteInOrder(ctx context.Context, order []uint32, buffers []io.Writer) error {
	const chunkBytes = 256 << 10
	joiner, chunk := NewJoiner(c.Field, buffers), New(c.Field)
	for i, row := range order {
		chunk.AppendRow(c, int(row))
		if chunk.Size() < chunkBytes && i < len(order)-1 {
			continue
		}
		if err := joiner.Write(&chunk); err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		chunk.Reset()
	}
	return joiner.Finish()
}

// A Checker checks a mapped column against its checksums, a block at its first use.
// The zero Checker is that of a column on the heap, and finds nothing wrong.
type Checker struct {
	buffers [values + 1]*store.Buffer // by role; nil if the column has none
}

// Map returns the column that lies in some buffers of a table.
func Map(f Field, rows int, buffers []*store.Buffer) (Column, Checker, error) {
	var checker Checker
	roles := f.roles()
	if len(buffers) < len(roles) || buffers[len(roles)-1].Name() != f.Name {
		return Column{}, checker, fmt.Errorf("there is no column %s", f.Name)
	}
	data := make([][]byte, len(roles))
	for i, role := range roles {
		checker.buffers[role], data[i] = buffers[i], store.View[byte](buffers[i])
	}
	c, err := FromBuffers(f, rows, data)
	return c, checker, err
}

// CheckAll must come before the whole column is read.
func (k *Checker) CheckAll() error {
	for _, buffer := range k.buffers {
		if buffer == nil {
			continue
		}
		if err := buffer.Check(0, buffer.Len()); err != nil {
			return err
		}
	}
	return nil
}

// CheckNumber is CheckRow, in fewer steps, for a mapped column of 8-byte numbers without nulls.
func (k *Checker) CheckNumber(row int) error { return k.buffers[values].Check(8*row, 8*row+8) }

// CheckRow must come before one row of c is read. It follows the row's offsets from buffer to
// buffer, checking each before it is used.
func (k *Checker) CheckRow(c *Column, row int) error {
	if k.buffers[values] == nil {
		return nil
	}
	if c.Nullable {
		if err := k.buffers[validity].Check(row/8, row/8+1); err != nil {
			return err
		}
	}
	first, end := row, row+1
	if c.Type.IsList() {
		if err := k.buffers[lists].Check(8*first, 8*end+8); err != nil {
			return err
		}
		first, end = c.items(row)
	}
	size := c.itemSize() // of what first and end count
	switch c.Type {
	case String, StringList:
		if err := k.buffers[offsets].Check(8*first, 8*end+8); err != nil {
			return err
		}
		first, end, size = int(c.Offsets[first]), int(c.Offsets[end]), 1
	case Bool:
		first, end, size = row/8, row/8+1, 1
	}
	return k.buffers[values].Check(first*size, end*size)
}
