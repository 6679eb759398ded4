package columnar

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/apache/arrow/go/v15/parquet/compress"
	"github.com/apache/arrow/go/v15/parquet/file"
	"github.com/apache/arrow/go/v15/parquet/schema"

	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/say"
)

// A parquetColumn is one leaf of a Parquet schema.
type parquetColumn struct {
	file      *parquetFile
	index     int
	descr     *schema.Column
	itemLevel int16 // the definition level from which an entry is an item of a list; 0 for a scalar
}

type chunkReader[T any] interface {
	file.ColumnChunkReader
	ReadBatch(size int64, values []T, definitions, repetitions []int16) (levels int64, read int, err error)
}

// A parquetStream assembles cells from a column's entries. An entry's definition level says how
// much of its path is not null, and a repetition level of zero starts a row.
type parquetStream[T any] struct {
	parquetColumn
	convert func(*cell, T) float64

	group     int
	remaining int64 // entries of the row group not yet fetched
	chunk     chunkReader[T]

	values                   []T
	definitions, repetitions []int16
	entry, entries, value    int
}

func parquetOpener[T any](p parquetColumn, convert func(*cell, T) float64) func() cellStream {
	return func() cellStream {
		batch := 256
		if p.itemLevel > 0 {
			batch = 8192
		}
		return &parquetStream[T]{
			parquetColumn: p, convert: convert,
			values: make([]T, batch), definitions: make([]int16, batch), repetitions: make([]int16, batch),
		}
	}
}

func (s *parquetStream[T]) openChunk() error {
	if s.group == len(s.file.meta.RowGroups) {
		return io.EOF
	}
	group := s.file.meta.RowGroups[s.group]
	s.group++
	chunk := group.Columns[s.index]
	switch {
	case chunk.IsSetCryptoMetadata():
		return errors.New("it is encrypted")
	case chunk.GetFilePath() != "":
		return fmt.Errorf("its values lie in another file, %s", say.Quote(chunk.GetFilePath()))
	}
	meta := chunk.MetaData
	if s.remaining = meta.NumValues; s.remaining < group.NumRows ||
		s.itemLevel == 0 && s.remaining != group.NumRows {
		return fmt.Errorf("damaged: %d values for the %d rows of row group %d",
			s.remaining, group.NumRows, s.group-1)
	}
	unpack, err := parquetCodec(compress.Compression(meta.Codec))
	if err != nil {
		return err
	}
	start := meta.DataPageOffset
	if dictionary := meta.GetDictionaryPageOffset(); dictionary > 0 {
		start = min(start, dictionary)
	}
	// Old writers understate a chunk's size, so it ends when its values do.
	room := max(0, s.file.r.Size()-max(start, 0))
	r := bufio.NewReaderSize(io.NewSectionReader(s.file.r, start, room), 4<<10)
	pages := &pageReader{r: r, room: room, unpack: unpack, left: s.remaining}
	checked := &checkedPages{PageReader: pages, descr: s.descr}
	s.chunk = file.NewColumnReader(s.descr, checked, boundedAllocator{}, &s.file.buffers).(chunkReader[T])
	return nil
}

// fetch reads the next batch of entries.
func (s *parquetStream[T]) fetch() error {
	for s.remaining <= 0 {
		if err := s.openChunk(); err != nil {
			return err
		}
	}
	entries, read, err := s.chunk.ReadBatch(min(s.remaining, int64(len(s.values))), s.values, s.definitions,
		s.repetitions)
	if err == nil {
		err = s.chunk.Err()
	}
	for _, level := range s.definitions[:entries] {
		if level == s.descr.MaxDefinitionLevel() {
			read--
		}
	}
	if err != nil || entries == 0 || read != 0 {
		return fmt.Errorf("cannot read row group %d: %w", s.group-1, cmp.Or(err, io.ErrUnexpectedEOF))
	}
	s.entry, s.entries, s.value = 0, int(entries), 0
	s.remaining -= entries
	return nil
}

func (s *parquetStream[T]) next(c *cell) error {
	c.reset()
	present := s.descr.MaxDefinitionLevel()
	for first := true; ; first = false {
		if s.entry == s.entries {
			if !first && s.remaining == 0 {
				return nil // no row spans two row groups
			}
			if err := s.fetch(); err != nil {
				return err
			}
		}
		if !first && s.repetitions[s.entry] == 0 {
			return nil
		}
		switch level := s.definitions[s.entry]; {
		case len(c.values) == input.MaxDim:
			return fmt.Errorf("a list %w", input.ErrListTooLong)
		case level == present:
			c.values = append(c.values, s.convert(c, s.values[s.value]))
			if s.value++; s.itemLevel > 0 {
				c.keepItem(c)
			}
		case s.itemLevel > 0 && level >= s.itemLevel:
			c.values, c.holes = append(c.values, math.NaN()), true
		default:
			c.null = level != s.itemLevel-1 // at that level the list is there, but empty
		}
		if s.entry++; s.itemLevel == 0 {
			return nil
		}
	}
}
