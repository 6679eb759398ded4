package column

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/rankseek/rankseek/internal/storage/store"
)

// This file is the form of a value in the log, which docs/format.md describes.

var le = binary.LittleEndian

// EncodedNull is the whole of a null. The other values of a nullable column start with the byte 1.
const EncodedNull = 0

// lengthSize is the number of bytes in the length of a string. Those that cannot be null are ids.
func (f Field) lengthSize() int {
	if f.Nullable {
		return 4
	}
	return 2
}

// Encode appends a row's value to a record of the log.
func (c *Column) Encode(record []byte, row int) []byte {
	if c.IsNull(row) {
		return append(record, EncodedNull)
	}
	if c.Nullable {
		record = append(record, 1)
	}
	first, end := row, row+1
	if c.Type.IsList() {
		first, end = c.items(row)
		record = le.AppendUint32(record, uint32(end-first))
	}
	switch c.Type {
	case String, StringList:
		for k := first; k < end; k++ {
			length := le.AppendUint32(record, uint32(len(c.Bytes(k))))
			record = append(length[:len(record)+c.lengthSize()], c.Bytes(k)...)
		}
		return record
	case Bool:
		return append(record, byte(c.Bits[row/64]>>(row%64)&1))
	}
	size := c.itemSize()
	return append(record, c.valueBytes()[first*size:end*size]...)
}

// itemSize is the number of bytes in a number, or in a whole vector.
func (f Field) itemSize() int {
	if f.Type == Vector32 {
		return 4 * f.Width
	}
	return 8 * max(f.Width, 1)
}

// A Decoder reads a record of the log. Once it has Failed, what it reads is of no use.
type Decoder struct {
	Rest   []byte
	Failed bool // the record ended too soon, or has a value that no column may hold
}

func (d *Decoder) take(size int64) []byte {
	if size > int64(len(d.Rest)) {
		d.Rest, d.Failed = nil, true
		return nil
	}
	taken := d.Rest[:size]
	d.Rest = d.Rest[size:]
	return taken
}

// Count reads an unsigned number of up to 4 bytes.
func (d *Decoder) Count(size int) int64 {
	var word [4]byte
	copy(word[:], d.take(int64(size)))
	return int64(le.Uint32(word[:]))
}

func (d *Decoder) flag() bool {
	value := d.Count(1)
	d.Failed = d.Failed || value > 1
	return value == 1
}

// Decode appends the next value to a column.
func (d *Decoder) Decode(c *Column) {
	if c.Nullable && !d.flag() {
		c.appendNull()
		return
	}
	items := int64(1)
	if c.Type.IsList() {
		items = d.Count(4)
	}
	switch c.Type {
	case String, StringList:
		for ; items > 0 && !d.Failed; items-- {
			appendText(c, d.take(d.Count(c.lengthSize())))
		}
	case Bool:
		c.Bits = appendBit(c.Bits, c.Len, d.flag())
	case Int64, Timestamp, Int64List:
		c.Ints = appendNumbers(c.Ints, d.take(8*items))
	case Float64, Vector64:
		c.Floats = decodeFloats(d, c.Floats, c.itemSize())
	case Vector32:
		c.Floats32 = decodeFloats(d, c.Floats32, c.itemSize())
	}
	c.endRow(true)
}

func decodeFloats[T float32 | float64](d *Decoder, floats []T, size int) []T {
	longer := appendNumbers(floats, d.take(int64(size)))
	for _, value := range longer[len(floats):] {
		d.Failed = d.Failed || !(math.Abs(float64(value)) <= math.MaxFloat64)
	}
	return longer
}

// appendNumbers copies numbers from bytes that need not be aligned.
func appendNumbers[T int64 | float32 | float64](numbers []T, data []byte) []T {
	var zero T
	count := len(data) / binary.Size(zero)
	longer := slices.Grow(numbers, count)[:len(numbers)+count]
	copy(store.Bytes(longer[len(numbers):]), data)
	return longer
}
