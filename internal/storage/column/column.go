// Package column holds typed columns in Arrow's layout. A segment's rows are a list of them: the
// ids, the vectors, then the attributes. The same [Column] serves for rows on the heap, in scratch
// files and in a mapped segment, so only this package looks at a column's type in order to copy,
// log, write or check it.
package column

import (
	"bytes"
	"cmp"
	"slices"
	"time"

	"github.com/rankseek/rankseek/internal/engine/key"
)

// A Column is the values of Len rows. Its type decides which of the slices it uses.
//
// The strings "ab", null, "c" are Valid {0b101}, Offsets {0, 2, 2, 3} and Text "abc". The lists
// [7 8], [], [9] are Lists {0, 2, 2, 3} and Ints {7, 8, 9}. A null row holds zero or nothing, and
// the bits past Len are 0.
type Column struct {
	Field
	Len   int
	Valid []uint64 // bit i%64 of word i/64 is set if row i is not null; only if Nullable

	Ints     []int64   // Int64, the items of Int64List, and Timestamp: microseconds since 1970, UTC
	Floats   []float64 // Float64, and Vector64: value j of row i is at i*Width+j
	Floats32 []float32 // Vector32
	Bits     []uint64  // Bool, laid out as Valid

	// String k is Text[Offsets[k]:Offsets[k+1]], where k is a row, or an item of a StringList.
	Offsets []int64
	Text    []byte

	Lists []int64 // row i has the items from Lists[i] to Lists[i+1]
}

// New returns an empty column.
func New(f Field) Column {
	c := Column{Field: f}
	c.Reset()
	return c
}

// Reset empties a column on the heap, and keeps its memory.
func (c *Column) Reset() {
	c.Len, c.Valid, c.Bits, c.Text = 0, c.Valid[:0], c.Bits[:0], c.Text[:0]
	c.Ints, c.Floats, c.Floats32 = c.Ints[:0], c.Floats[:0], c.Floats32[:0]
	if c.Type.hasText() {
		c.Offsets = append(c.Offsets[:0], 0)
	}
	if c.Type.IsList() {
		c.Lists = append(c.Lists[:0], 0)
	}
}

// Fork returns a column to append to while c is being read. The two share their values, which only
// grow, so of several forks only the newest may be used. The bitmaps are copied, because a new
// row changes their last word.
func (c *Column) Fork() Column {
	fork := *c
	fork.Valid, fork.Bits = slices.Clone(c.Valid), slices.Clone(c.Bits)
	return fork
}

// Size returns about how many bytes the values take.
func (c *Column) Size() int {
	words := len(c.Valid) + len(c.Ints) + len(c.Floats) + len(c.Bits) + len(c.Offsets) + len(c.Lists)
	return 8*words + 4*len(c.Floats32) + len(c.Text)
}

// IsNull reports whether a row has no value.
func (c *Column) IsNull(row int) bool { return c.Nullable && !bit(c.Valid, row) }

// Bytes returns string k, without a copy.
func (c *Column) Bytes(k int) []byte { return c.Text[c.Offsets[k]:c.Offsets[k+1]] }

// Vector32 returns a row of a Vector32 column, without a copy.
func (c *Column) Vector32(row int) []float32 { return c.Floats32[row*c.Width:][:c.Width:c.Width] }

// Vector64 returns a row of a Vector64 column, without a copy.
func (c *Column) Vector64(row int) []float64 { return c.Floats[row*c.Width:][:c.Width:c.Width] }

func (c *Column) items(row int) (first, end int) { return int(c.Lists[row]), int(c.Lists[row+1]) }

// Value returns a copy of a row's value, or nil for a null.
func (c *Column) Value(row int) any {
	if c.IsNull(row) {
		return nil
	}
	switch c.Type {
	case Int64:
		return c.Ints[row]
	case Float64:
		return c.Floats[row]
	case Bool:
		return bit(c.Bits, row)
	case String:
		return string(c.Bytes(row))
	case Timestamp:
		return time.UnixMicro(c.Ints[row]).UTC()
	case Vector32:
		return slices.Clone(c.Vector32(row))
	case Vector64:
		return slices.Clone(c.Vector64(row))
	}
	first, end := c.items(row)
	if c.Type == Int64List {
		return append([]int64{}, c.Ints[first:end]...)
	}
	list := make([]string, end-first)
	for k := range list {
		list[k] = string(c.Bytes(first + k))
	}
	return list
}

// ID returns a row of a column of ids, which is of Int64 or String.
func (c *Column) ID(row int) key.ID {
	if c.Type == String {
		return key.ID{Text: string(c.Bytes(row)), IsText: true}
	}
	return key.ID{Int: c.Ints[row]}
}

// CompareID orders a row of a column of ids and another id, as [key.Compare] does.
func (c *Column) CompareID(row int, id key.ID) int {
	if c.Type != String {
		return cmp.Compare(c.Ints[row], id.Int)
	}
	// Go compares these without copying the bytes, but only when the operators are written out.
	if text := c.Bytes(row); string(text) < id.Text {
		return -1
	} else if string(text) > id.Text {
		return 1
	}
	return 0
}

// CompareIDs orders two rows of a column of ids, as [key.Compare] does.
func (c *Column) CompareIDs(a, b uint32) int {
	if c.Type == String {
		return bytes.Compare(c.Bytes(int(a)), c.Bytes(int(b)))
	}
	return cmp.Compare(c.Ints[a], c.Ints[b])
}

func bit(words []uint64, i int) bool { return words[i/64]>>(i%64)&1 != 0 }

// appendBit adds bit i to a bitmap that has i bits.
func appendBit(words []uint64, i int, set bool) []uint64 {
	if i%64 == 0 {
		words = append(words, 0)
	}
	if set {
		words[i/64] |= 1 << (i % 64)
	}
	return words
}
