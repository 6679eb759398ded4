package hdf5

import (
	"bytes"
	"math/bits"
)

// A cursor decodes little-endian fields. Reading past the end yields zeros and sets short,
// so a caller checks once, after the last field.
type cursor struct {
	file  *File
	rest  []byte
	short bool
}

func (f *File) cursor(data []byte) *cursor { return &cursor{file: f, rest: data} }

func (c *cursor) bytes(n int) []byte {
	if n < 0 || n > len(c.rest) {
		c.rest, c.short = nil, true
		return nil
	}
	data := c.rest[:n]
	c.rest = c.rest[n:]
	return data
}

func (c *cursor) skip(n int) { c.bytes(n) }

func (c *cursor) uint(size int) uint64 {
	var value uint64
	for i, b := range c.bytes(size) {
		value |= uint64(b) << (8 * i)
	}
	return value
}

func (c *cursor) int(size int) int { return int(c.uint(size)) }

// extent reads a field whose all-ones value means undefined.
func (c *cursor) extent(size int) uint64 {
	value := c.uint(size)
	if value == 1<<(8*size)-1 {
		return undefined
	}
	return value
}

func (c *cursor) address() uint64 { return c.extent(c.file.offsetSize) }
func (c *cursor) length() uint64  { return c.uint(c.file.lengthSize) }

// cString returns the text before the first NUL.
func cString(data []byte) string {
	text, _, _ := bytes.Cut(data, []byte{0})
	return string(text)
}

func pad8(n int) int { return (n + 7) &^ 7 }

func log2(n uint64) int { return bits.Len64(n|1) - 1 }

// encodedSize is the width of a field that counts up to limit.
func encodedSize(limit uint64) int { return log2(limit)/8 + 1 }

func ceilDiv(a, b uint64) uint64 { return a/b + min(a%b, 1) }

// product multiplies, and gives the largest uint64 on overflow.
func product(factors ...uint64) uint64 {
	result := uint64(1)
	for _, factor := range factors {
		high, low := bits.Mul64(result, factor)
		if result = low; high != 0 {
			result = undefined
		}
	}
	return result
}
