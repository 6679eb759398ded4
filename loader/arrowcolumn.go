package loader

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"slices"
)

// An arrowStream reads one column through all the record batches.
type arrowStream struct {
	file  *arrowFile
	array *arrowArray
	batch arrowBatch
	left  int64 // rows of the batch not yet read

	valid                  []*bitStream // of the column and the structs around it, if they have nulls
	itemValid, bits        *bitStream
	offsets, data          *bufio.Reader
	offset                 int64 // in items or bytes, of the next row
	raw                    []byte
	viewBuffer, viewOffset int64 // where data stands, in a column of views
	err                    error
}

// A bitStream reads a bitmap, lowest bit first.
type bitStream struct {
	r    *bufio.Reader
	bits uint // those not yet read, under a leading one
}

func (s *arrowStream) bit(b *bitStream) bool {
	if b.bits <= 1 {
		next, err := b.r.ReadByte()
		s.fail(err)
		b.bits = 0x100 | uint(next)
	}
	set := b.bits&1 != 0
	b.bits >>= 1
	return set
}

func (s *arrowStream) fail(err error) {
	if s.err == nil {
		s.err = err
	}
}

// take returns the next n bytes, valid until the next call.
func (s *arrowStream) take(r io.Reader, n int64) []byte {
	s.raw = slices.Grow(s.raw[:0], int(n))[:n]
	if s.err == nil {
		_, s.err = io.ReadFull(r, s.raw)
	}
	return s.raw
}

// pair reads the i-th of a vector of two int64s.
func pair(vector []byte, i int64) (first, second int64) {
	return int64(littleEndian(vector[16*i:][:8])), int64(littleEndian(vector[16*i+8:][:8]))
}

// open returns a reader of the i-th buffer of an array in the current batch, from a byte on.
func (s *arrowStream) open(array *arrowArray, i, from int64) *bufio.Reader {
	b := &s.batch
	for view := range array.views {
		i += int64(littleEndian(b.variety[8*view:][:8]))
	}
	offset, size := pair(b.buffers, int64(array.buffer)+i)
	if offset < 0 || size < 0 || offset > b.end-b.body || size > b.end-b.body-offset {
		s.fail(fmt.Errorf("byte %d: damaged: a buffer lies outside its record batch", b.body))
		size = 0
	}
	var r io.Reader = io.NewSectionReader(s.file.r, b.body+offset, size)
	if b.codec >= 0 && size > 0 {
		if size = int64(littleEndian(s.take(r, 8))); size >= 0 && s.err == nil { // -1 marks a buffer left as it is
			var err error
			r, err = s.file.unpack(b.codec, r, size)
			s.fail(err)
		}
	}
	if seeker, ok := r.(io.Seeker); ok {
		_, err := seeker.Seek(from, io.SeekCurrent)
		s.fail(err)
	} else if s.err == nil {
		_, s.err = io.CopyN(io.Discard, r, from)
	}
	return bufio.NewReaderSize(r, int(min(uint64(size), 32<<10)))
}

func (s *arrowStream) validity(array *arrowArray) *bitStream {
	if _, nulls := pair(s.batch.nodes, int64(array.node)); nulls == 0 {
		return nil
	}
	return &bitStream{r: s.open(array, 0, 0)}
}

func (s *arrowStream) nextBatch() {
	if s.batch, s.err = s.file.batch(s.batch.end); s.err != nil || s.batch.rows == 0 {
		return
	}
	array := s.array
	s.left, s.valid, s.viewBuffer = s.batch.rows, s.valid[:0], -1
	for _, level := range append(slices.Clone(array.parents), array) {
		if valid := s.validity(level); valid != nil {
			s.valid = append(s.valid, valid)
		}
	}
	switch {
	case array.item != nil:
		s.itemValid, s.data = s.validity(array.item), s.open(array.item, 1, 0)
	case array.typ == arrowBool:
		s.bits = &bitStream{r: s.open(array, 1, 0)}
	case array.typ == arrowUTF8View:
		s.offsets = s.open(array, 1, 0)
	case array.offsetSize > 0:
		s.data = s.open(array, 2, 0)
	default:
		s.data = s.open(array, 1, 0)
	}
	if array.offsetSize > 0 {
		s.offsets, s.offset = s.open(array, 1, 0), 0
		s.skip(s.length()) // a slice of an array need not start at its first item
	}
}

// length reads the size of the next list or string.
func (s *arrowStream) length() int64 {
	size := s.array.offsetSize
	if size == 0 {
		return s.array.fixedLength
	}
	start := s.offset
	if s.offset = signExtend(littleEndian(s.take(s.offsets, int64(size))), size); s.offset < start {
		s.fail(fmt.Errorf("byte %d: damaged: offsets run backwards", s.batch.body))
		return 0
	}
	return s.offset - start
}

func (s *arrowStream) skip(items int64) {
	size := int64(1)
	if s.array.item != nil {
		size = int64(s.array.item.element.size)
		for i := int64(0); s.itemValid != nil && i < items && s.err == nil; i++ {
			s.bit(s.itemValid)
		}
	}
	if s.err == nil {
		_, s.err = s.data.Discard(int(items * size))
	}
}

func (s *arrowStream) next(c *cell) error {
	for s.left == 0 && s.err == nil {
		s.nextBatch()
	}
	if s.err != nil {
		return s.err
	}
	s.left--
	c.null, c.values = false, c.values[:0]
	for _, valid := range s.valid {
		c.null = !s.bit(valid) || c.null
	}
	switch array := s.array; {
	case array.item != nil || array.offsetSize > 0:
		s.variable(c, s.length())
	case array.typ == arrowBool:
		if c.values = append(c.values, 0); s.bit(s.bits) {
			c.values[0] = 1
		}
	case array.typ == arrowUTF8View:
		s.view(c)
	case array.typ == arrowFixedBinary:
		c.text = uuidText(nil, s.take(s.data, 16))
	default:
		s.numbers(c, array, 1)
		if e := array.element; e.kind == 'i' {
			c.integer = signExtend(littleEndian(s.raw), e.size)
		} else if e.kind == 'u' {
			c.integer = int64(littleEndian(s.raw))
		}
	}
	return s.err
}

// variable reads a list of n items, or a string of n bytes.
func (s *arrowStream) variable(c *cell, n int64) {
	switch {
	case c.null:
		s.skip(n)
	case s.array.item == nil && n > MaxLineBytes:
		s.fail(errTooLong)
	case s.array.item == nil:
		c.text = s.take(s.data, n)
	case n < 0 || n > MaxDim:
		s.fail(fmt.Errorf("a list %w", errListTooLong))
	default:
		s.numbers(c, s.array.item, int(n))
		for i := 0; s.itemValid != nil && i < int(n); i++ {
			if !s.bit(s.itemValid) {
				c.values[i] = math.NaN()
			}
		}
	}
}

func (s *arrowStream) numbers(c *cell, array *arrowArray, n int) {
	size := array.element.size
	raw := s.take(s.data, int64(n*size))
	if c.values = slices.Grow(c.values, n)[:n]; array.convert == nil {
		array.element.decode(c.values, raw)
		return
	}
	for i := range c.values {
		c.values[i] = array.convert(raw[i*size:][:size])
	}
}

// view reads a string that is stored as its length and then its text, or where its text is.
func (s *arrowStream) view(c *cell) {
	view := s.take(s.offsets, 16)
	n, buffer, offset := int64(littleEndian(view[:4])), int64(littleEndian(view[8:12])), int64(littleEndian(view[12:]))
	switch {
	case c.null || s.err != nil:
	case n <= 12:
		c.text = view[4 : 4+n]
	default:
		if buffer != s.viewBuffer || offset < s.viewOffset {
			s.data, s.viewBuffer = s.open(s.array, 2+buffer, offset), buffer
		} else {
			s.skip(offset - s.viewOffset)
		}
		s.variable(c, n)
		s.viewOffset = offset + n
	}
}
