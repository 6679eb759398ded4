package columnar

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/rankseek/rankseek/internal/arrowmeta"
	"github.com/rankseek/rankseek/loader/internal/dtype"
	"github.com/rankseek/rankseek/loader/internal/input"
)

// A batchReader opens the buffers of one record batch. Its error is sticky, and its readers share it.
type batchReader struct {
	file       *arrowFile
	message    *arrowMessage
	dictionary *dictionary
	err        error
}

func (b *batchReader) fail(err error) {
	if b.err == nil {
		b.err = err
	}
}

// open returns a reader of the i-th buffer of an array, from a byte on.
func (b *batchReader) open(array *arrowArray, i, from int64) *bufio.Reader {
	m := b.message
	for _, count := range m.Batch.Variadic[:array.views] {
		i += count
	}
	buffer := m.Batch.Buffers[int64(array.buffer)+i]
	size := buffer.Length
	if buffer.Offset < 0 || size < 0 || buffer.Offset > m.BodyLength || size > m.BodyLength-buffer.Offset {
		b.fail(fmt.Errorf("byte %d: damaged: a buffer lies outside its record batch", m.body))
		size = 0
	}
	var r io.Reader = io.NewSectionReader(b.file.r, m.body+buffer.Offset, size)
	if m.Batch.Codec != arrowmeta.Plain && size > 0 {
		b.fail(binary.Read(r, binary.LittleEndian, &size))
		if size >= 0 && b.err == nil { // -1 marks a buffer left as it is
			r, b.err = b.file.unpack(m.Batch.Codec, r, size)
		}
	}
	if seeker, ok := r.(io.Seeker); ok {
		_, err := seeker.Seek(from, io.SeekCurrent)
		b.fail(err)
	} else if b.err == nil {
		_, b.err = io.CopyN(io.Discard, r, from)
	}
	return bufio.NewReaderSize(r, int(min(uint64(size), 32<<10)))
}

// A bitStream reads a bitmap, lowest bit first.
type bitStream struct {
	r    *bufio.Reader
	bits uint // those not yet read, under a leading one
}

func (b *batchReader) bit(s *bitStream) bool {
	if s.bits <= 1 && b.err == nil {
		next, err := s.r.ReadByte()
		b.fail(err)
		s.bits = 0x100 | uint(next)
	}
	set := s.bits&1 != 0
	s.bits >>= 1
	return set
}

// An arrayReader reads one array of a batch, value by value.
type arrayReader struct {
	*batchReader
	array *arrowArray

	valid         []*bitStream // of the array and the structs around it, if they have nulls
	bits          *bitStream
	offsets, data *bufio.Reader
	offset        int64 // in items or bytes, of the next value
	raw           []byte

	item    *arrayReader
	scratch cell // an item

	viewBuffer, viewOffset int64 // where data stands, in an array of views
}

func (b *batchReader) newArrayReader(array *arrowArray) *arrayReader {
	r := &arrayReader{batchReader: b, array: array, viewBuffer: -1}
	if array.layout == nullLayout || array.layout == unreadLayout {
		return r
	}
	for _, level := range append(slices.Clip(array.parents), array) {
		if b.message.Batch.Nodes[level.node].Nulls != 0 {
			r.valid = append(r.valid, &bitStream{r: b.open(level, 0, 0)})
		}
	}
	switch array.layout {
	case listLayout:
		r.item = b.newArrayReader(array.item)
	case bitLayout:
		r.bits = &bitStream{r: b.open(array, 1, 0)}
	case viewLayout:
		r.offsets = b.open(array, 1, 0)
	case bytesLayout:
		r.data = b.open(array, 2, 0)
	default:
		r.data = b.open(array, 1, 0)
	}
	// An array without values may lack even its first offset.
	if array.offsetSize > 0 && b.message.Batch.Nodes[array.node].Length > 0 {
		r.offsets = b.open(array, 1, 0)
		r.skip(r.length()) // a slice of an array need not start at its first item
	}
	return r
}

// take returns the next n bytes, valid until the next call.
func (r *arrayReader) take(from io.Reader, n int64) []byte {
	r.raw = slices.Grow(r.raw[:0], int(n))[:n]
	if r.err == nil {
		_, r.err = io.ReadFull(from, r.raw)
	}
	return r.raw
}

// length reads the size of the next list or string.
func (r *arrayReader) length() int64 {
	size := r.array.offsetSize
	if size == 0 {
		return r.array.length
	}
	start := r.offset
	if r.offset = dtype.SignExtend(dtype.LittleEndian(r.take(r.offsets, int64(size))), size); r.offset < start {
		r.fail(fmt.Errorf("byte %d: damaged: offsets run backwards", r.message.body))
		return 0
	}
	return r.offset - start
}

// skip passes over n items of a list, or n bytes of a string.
func (r *arrayReader) skip(n int64) {
	if r.item == nil {
		if r.err == nil {
			_, r.err = r.data.Discard(int(n))
		}
		return
	}
	for ; n > 0 && r.err == nil && r.item.array.layout > nullLayout; n-- {
		r.item.next(&r.scratch)
	}
}

func (r *arrayReader) isNull() (null bool) {
	for _, valid := range r.valid {
		null = !r.bit(valid) || null
	}
	return null
}

func (r *arrayReader) next(c *cell) {
	c.reset()
	c.null = r.isNull()
	switch array := r.array; array.layout {
	case listLayout:
		r.list(c, r.length())
	case bytesLayout:
		r.text(c, r.length())
	case viewLayout:
		r.view(c)
	case bitLayout:
		if c.values = append(c.values, 0); r.bit(r.bits) {
			c.values[0] = 1
		}
	case dictionaryLayout:
		if index := array.element.Integer(r.take(r.data, int64(array.element.Size))); !c.null {
			r.fail(r.dictionary.get(c, index))
		}
	case fixedLayout:
		raw := r.take(r.data, int64(array.element.Size))
		if c.values = append(c.values, 0); array.convert != nil {
			c.values[0] = array.convert(c, raw)
		} else if array.element.Decode(c.values, raw); array.element.IsInteger() {
			c.integer = array.element.Integer(raw)
		}
	default:
		c.null = true
	}
}

func (r *arrayReader) list(c *cell, n int64) {
	item := r.item
	switch {
	case c.null:
		r.skip(n)
	case n < 0 || n > input.MaxDim:
		r.fail(fmt.Errorf("a list %w", input.ErrListTooLong))
	case item.array.layout == fixedLayout && item.array.convert == nil && !c.exact: // a vector, all at once
		c.values = slices.Grow(c.values, int(n))[:n]
		item.array.element.Decode(c.values, item.take(item.data, n*int64(item.array.element.Size)))
		for i := 0; item.valid != nil && i < int(n); i++ {
			if item.isNull() {
				c.values[i] = math.NaN()
			}
		}
	default:
		for ; n > 0 && r.err == nil; n-- {
			value := math.NaN()
			if item.next(&r.scratch); r.scratch.null {
				c.holes = true
			} else if c.keepItem(&r.scratch); len(r.scratch.values) > 0 {
				value = r.scratch.values[0]
			}
			c.values = append(c.values, value)
		}
	}
}

func (r *arrayReader) text(c *cell, n int64) {
	switch {
	case c.null:
		r.skip(n)
	case n > input.MaxValueBytes:
		r.fail(fmt.Errorf("a value is longer than the limit of %d MiB", input.MaxValueBytes>>20))
	default:
		c.text = r.take(r.data, n)
	}
}

// view reads a string that is stored as its length and then its text, or where its text is.
func (r *arrayReader) view(c *cell) {
	view := r.take(r.offsets, 16)
	word := func(i int) int64 { return int64(binary.LittleEndian.Uint32(view[4*i:])) }
	n, buffer, offset := word(0), word(2), word(3)
	switch {
	case c.null || r.err != nil:
	case n <= 12:
		c.text = view[4 : 4+n]
	default:
		if buffer != r.viewBuffer || offset < r.viewOffset {
			r.data, r.viewBuffer = r.open(r.array, 2+buffer, offset), buffer
		} else {
			r.skip(offset - r.viewOffset)
		}
		r.text(c, n)
		r.viewOffset = offset + n
	}
}
