// Package wal is a write-ahead log: checksummed records that are durable once appended, and a reader that tells a
// torn tail from damage.
//
// The header says how far the log had been synced. It is rewritten after each sync and becomes durable with the next,
// so it never claims too much. A record that is bad or cut short before that mark is damage; one after it is a
// write that a crash tore.
// This relies on the disk writing the header's one sector whole or not at all.
package wal

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"time"

	"github.com/rankseek/rankseek/internal/storage/store"
	"github.com/rankseek/rankseek/internal/storage/vfs"
)

const (
	magic      = "RANKSWAL"
	headerSize = 28 // magic, mark, checksum
	frameSize  = 8  // before each record: its length and checksum
)

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	le         = binary.LittleEndian

	errHeader = errors.New("its header is cut short or fails its checksum")
)

// ErrDamaged is a [store.ErrDamaged] in a log, whose records before the damage can still be had.
var ErrDamaged = fmt.Errorf("%w", store.ErrDamaged)

// A mark is where the last synced record starts and ends.
type mark struct{ start, end int64 }

func (m mark) header() []byte {
	h := le.AppendUint64(le.AppendUint64([]byte(magic), uint64(m.start)), uint64(m.end))
	return le.AppendUint32(h, crc32.Checksum(h, castagnoli))
}

// checksum covers a record's offset and length too, so neither zeros nor a stale record pass for a new one.
func checksum(offset int64, record []byte) uint32 {
	place := le.AppendUint32(le.AppendUint64(nil, uint64(offset)), uint32(len(record)))
	return crc32.Update(crc32.Checksum(place, castagnoli), castagnoli, record)
}

// Contents is what a log holds.
type Contents struct {
	Records [][]byte
	// Torn is the size of what follows the records, or should: an incomplete last write, or damage.
	Torn int64
	last mark
}

// Size returns the length of the log without its torn tail.
func (c Contents) Size() int64 { return c.last.end }

// Read reads a whole log, to which another process may be appending. With ErrDamaged it also
// returns the records that come before the damage.
func Read(files vfs.FS, path string) (Contents, error) {
	for attempt := 0; ; attempt++ {
		data, err := files.Read(path, math.MaxInt64)
		if vfs.Missing(err) {
			return Contents{}, fmt.Errorf("%s is %w: the file is missing", path, ErrDamaged)
		} else if err != nil {
			return Contents{}, err
		}
		c, err := parse(data)
		if err == nil {
			return c, nil
		}
		// A read that overlaps a write may see half of the header. Damage stays.
		if attempt == 2 {
			return c, fmt.Errorf("%s is %w: %w", path, ErrDamaged, err)
		}
		time.Sleep(time.Duration(attempt) * time.Millisecond)
	}
}

func parse(data []byte) (Contents, error) {
	size := int64(len(data))
	if size < headerSize {
		return Contents{Torn: size}, errHeader
	}
	c := Contents{last: mark{headerSize, headerSize}}
	for at := c.last.end; size-at >= frameSize; at = c.last.end {
		end := at + frameSize + int64(le.Uint32(data[at:]))
		if end > size || checksum(at, data[at+frameSize:end]) != le.Uint32(data[at+4:]) {
			break
		}
		c.Records, c.last = append(c.Records, data[at+frameSize:end]), mark{at, end}
	}
	c.Torn = size - c.last.end
	synced := mark{int64(le.Uint64(data[8:])), int64(le.Uint64(data[16:]))}
	switch {
	case string(synced.header()) != string(data[:headerSize]):
		return c, errHeader
	case size < synced.end:
		c.Torn = synced.end - c.last.end
		return c, fmt.Errorf("it has %d bytes, but %d were synced and acknowledged", size, synced.end)
	case c.last.end < synced.end:
		return c, fmt.Errorf("the record at byte %d fails its checksum", c.last.end)
	}
	return c, nil
}
