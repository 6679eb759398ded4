package column

import (
	"io"

	"github.com/rankseek/rankseek/internal/storage/store"
)

// A Joiner writes the buffers of one long column, which it is given a chunk at a time. Each chunk
// counts its offsets and bits from 0, so those are shifted by what came before.
type Joiner struct {
	field Field
	sinks []sink
}

// A sink is one buffer on its way out.
type sink struct {
	io.Writer
	role role

	// Of offsets:
	begun bool  // the first, which is 0, has been written
	base  int64 // the last that was written

	// Of a bitmap, the bits that do not yet fill a word:
	word []uint64
	bits int
}

// NewJoiner starts a column. It takes a writer for each of the field's buffers.
func NewJoiner(f Field, buffers []io.Writer) *Joiner {
	j := &Joiner{field: f}
	for i, role := range f.roles() {
		j.sinks = append(j.sinks, sink{Writer: buffers[i], role: role})
	}
	return j
}

// Write adds the rows of a chunk.
func (j *Joiner) Write(chunk *Column) (err error) {
	for i := 0; i < len(j.sinks) && err == nil; i++ {
		switch s := &j.sinks[i]; {
		case s.role == validity:
			err = s.putBits(chunk.Valid, chunk.Len)
		case s.role == lists:
			err = s.putOffsets(chunk.Lists)
		case s.role == offsets:
			err = s.putOffsets(chunk.Offsets)
		case j.field.Type == Bool:
			err = s.putBits(chunk.Bits, chunk.Len)
		default:
			err = s.put(chunk.valueBytes())
		}
	}
	return err
}

// Finish writes the last words of the bitmaps. A second call does nothing.
func (j *Joiner) Finish() error {
	for i := range j.sinks {
		s := &j.sinks[i]
		if err := s.put(store.Bytes(s.word)); err != nil {
			return err
		}
		s.word = nil
	}
	return nil
}

func (s *sink) put(data []byte) (err error) {
	if len(data) > 0 {
		_, err = s.Write(data)
	}
	return err
}

func (s *sink) putOffsets(offsets []int64) error {
	shifted := make([]int64, len(offsets))
	for i, offset := range offsets {
		shifted[i] = s.base + offset
	}
	s.base = shifted[len(shifted)-1]
	if s.begun {
		shifted = shifted[1:] // it is the last one of the chunk before
	}
	s.begun = true
	return s.put(store.Bytes(shifted))
}

func (s *sink) putBits(bitmap []uint64, count int) error {
	words := s.word
	for i := range count {
		words = appendBit(words, s.bits+i, bit(bitmap, i))
	}
	full := (s.bits + count) / 64
	s.word, s.bits = words[full:], (s.bits+count)%64
	return s.put(store.Bytes(words[:full]))
}
