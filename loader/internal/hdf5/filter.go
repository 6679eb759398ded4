package hdf5

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/zlib"
)

// Registered filter numbers.
const (
	filterDeflate  = 1
	filterShuffle  = 2
	filterFletcher = 3
	filterLZF      = 32000
)

var otherFilters = map[int]string{
	4: "szip", 5: "nbit", 6: "scaleoffset", 307: "bzip2", 32001: "blosc", 32004: "lz4",
	32008: "bitshuffle", 32013: "zfp", 32015: "zstd", 32026: "blosc2",
}

type filter struct {
	id    int
	width int // of an element, for shuffle
}

func (d *Dataset) parseFilters(c *cursor) error {
	version, count := c.int(1), c.int(1)
	if version == 1 {
		c.skip(6)
	}
	for range count {
		id, nameSize := c.int(2), 0
		if version == 1 || id >= 256 {
			nameSize = c.int(2)
		}
		c.skip(2)
		values := c.int(2)
		name := cString(c.bytes(nameSize))
		if version == 1 {
			values += values & 1
		}
		first := d.file.cursor(c.bytes(4 * values)).int(4)
		if c.short {
			break
		}
		if id != filterDeflate && id != filterShuffle && id != filterFletcher && id != filterLZF {
			if known, ok := otherFilters[id]; ok {
				name = known
			}
			return unsupported("the filter %.40q (number %d); write the data with gzip, lzf or no compression", name, id)
		}
		d.filters = append(d.filters, filter{id, first})
	}
	return nil
}

// A pipeline undoes filters, passing a chunk back and forth between two buffers.
type pipeline struct {
	data, spare []byte
	inflater    io.ReadCloser
}

// undo decodes p.data, which should come to size bytes.
func (p *pipeline) undo(filters []filter, skipped, size uint64) error {
	limit := size + 4*uint64(len(filters)) // checksums may have been added before compression
	for i := len(filters) - 1; i >= 0; i-- {
		if skipped>>i&1 != 0 {
			continue
		}
		var err error
		switch filters[i].id {
		case filterFletcher:
			n := len(p.data) - 4
			if n < 0 || fletcher32(p.data[:n]) != binary.LittleEndian.Uint32(p.data[n:]) {
				return errors.New("a chunk fails its fletcher32 checksum")
			}
			p.data = p.data[:n]
			continue
		case filterShuffle:
			p.spare = resize(p.spare, uint64(len(p.data)))
			unshuffle(p.spare, p.data, filters[i].width)
		case filterDeflate:
			err = p.inflate(limit)
		case filterLZF:
			p.spare, err = expandLZF(p.spare[:0], p.data, int(limit))
		}
		if err != nil {
			return fmt.Errorf("a chunk does not decompress: %w", err)
		}
		p.data, p.spare = p.spare, p.data
	}
	return nil
}

func (p *pipeline) inflate(limit uint64) (err error) {
	if reusable, ok := p.inflater.(zlib.Resetter); ok {
		err = reusable.Reset(bytes.NewReader(p.data), nil)
	} else {
		p.inflater, err = zlib.NewReader(bytes.NewReader(p.data))
	}
	if err != nil {
		return err
	}
	out := bytes.NewBuffer(p.spare[:0])
	_, err = out.ReadFrom(io.LimitReader(p.inflater, int64(limit)+1))
	p.spare = out.Bytes()
	return err
}

// unshuffle interleaves planes that hold the first byte of every element, then the second, and so on.
func unshuffle(dst, src []byte, width int) {
	if width < 2 || width > len(src) {
		copy(dst, src)
		return
	}
	count := len(src) / width
	for plane := range width {
		for i, b := range src[plane*count:][:count] {
			dst[i*width+plane] = b
		}
	}
	copy(dst[count*width:], src[count*width:])
}

// expandLZF decodes a series of literal runs and copies of earlier output.
func expandLZF(dst, src []byte, limit int) ([]byte, error) {
	malformed := errors.New("malformed LZF data")
	for len(src) > 0 {
		control := int(src[0])
		length, used := control>>5, 2
		switch length {
		case 0:
			used = control + 2
		case 7:
			used = 3
		}
		if used > len(src) || len(dst) > limit {
			return dst, malformed
		}
		if length == 0 {
			dst = append(dst, src[1:used]...)
		} else {
			if length == 7 {
				length += int(src[1])
			}
			from := len(dst) - (control&31)<<8 - int(src[used-1]) - 1
			if from < 0 {
				return dst, malformed
			}
			for i := range length + 2 { // byte by byte: the copy may overlap its own output
				dst = append(dst, dst[from+i])
			}
		}
		src = src[used:]
	}
	return dst, nil
}
