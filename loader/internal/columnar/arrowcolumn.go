package columnar

import (
	"fmt"
	"io"
)

// An arrowStream reads one column through all the record batches.
type arrowStream struct {
	file       *arrowFile
	array      *arrowArray
	part       int
	reader     *arrayReader
	left       int64 // rows of the batch not yet read
	dictionary dictionary
}

func (s *arrowStream) next(c *cell) error {
	for s.left == 0 {
		if err := s.nextPart(); err != nil {
			return err
		}
	}
	s.left--
	s.reader.next(c)
	return s.reader.err
}

func (s *arrowStream) nextPart() error {
	if s.part == len(s.file.parts) {
		return io.EOF
	}
	part := s.file.parts[s.part]
	s.part++
	encoded := s.array // the array with a dictionary, which may be the item of a list
	if encoded.layout == listLayout {
		encoded = encoded.item
	}
	if part.dictionary && (encoded.layout != dictionaryLayout || encoded.id != part.id) {
		return nil
	}
	m, err := s.file.message(part.at)
	switch {
	case err != nil:
		return err
	case part.dictionary:
		return s.dictionary.read(&batchReader{file: s.file, message: m}, encoded.item)
	case m.Batch.Rows == 0:
		return nil
	}
	b := &batchReader{file: s.file, message: m, dictionary: &s.dictionary}
	s.reader, s.left = b.newArrayReader(s.array), m.Batch.Rows
	return b.err
}

// maxDictionaryBytes bounds the values of a dictionary-encoded column, which are held in memory.
const maxDictionaryBytes = 1 << 30

// A dictionary is a list of scalar cells.
type dictionary struct {
	entries []dictionaryEntry
	text    []byte
}

type dictionaryEntry struct {
	value      float64
	integer    int64
	start, end int32 // of its text
	nanos      int32
	null       bool
}

func (d *dictionary) read(b *batchReader, values *arrowArray) error {
	if !b.message.Delta {
		*d = dictionary{}
	}
	if b.message.Batch.Rows == 0 {
		return nil
	}
	var c cell
	r := b.newArrayReader(values)
	for row := int64(0); row < b.message.Batch.Rows && b.err == nil; row++ {
		c.text = nil
		r.next(&c)
		const entryBytes = 32
		if len(d.text)+len(c.text)+entryBytes*(len(d.entries)+1) > maxDictionaryBytes {
			return fmt.Errorf("its dictionary is larger than the limit of %d MiB", maxDictionaryBytes>>20)
		}
		e := dictionaryEntry{integer: c.integer, nanos: int32(c.nanos), null: c.null, start: int32(len(d.text))}
		if len(c.values) > 0 {
			e.value = c.values[0]
		}
		d.text = append(d.text, c.text...)
		e.end = int32(len(d.text))
		d.entries = append(d.entries, e)
	}
	return b.err
}

func (d *dictionary) get(c *cell, index int64) error {
	if index < 0 || index >= int64(len(d.entries)) {
		return fmt.Errorf("damaged: the index %d lies outside a dictionary of %d values", index, len(d.entries))
	}
	e := d.entries[index]
	c.null, c.values, c.text = e.null, append(c.values, e.value), d.text[e.start:e.end]
	c.integer, c.nanos = e.integer, int64(e.nanos)
	return nil
}
