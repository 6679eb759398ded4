// Package hdf5 reads numeric and string arrays of one or two dimensions out of HDF5 files.
//
// It follows the HDF5 File Format Specification 3.0 and refuses by name what it does not
// implement. Every size in a file is checked against the file before it is allocated.
// A File is not safe for concurrent use.
package hdf5

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

const (
	signature = "\x89HDF\r\n\x1a\n"

	// undefined is the address of something that was never allocated, and an unlimited extent.
	undefined = ^uint64(0)

	maxDepth      = 32       // of any tree in the file, and of groups and soft links
	maxBlockBytes = 64 << 20 // of one metadata structure
	maxCacheBytes = 4 << 20
)

// A File is an open HDF5 file.
type File struct {
	r          io.ReaderAt
	base, size uint64 // addresses count from base; size is what follows base
	offsetSize int
	lengthSize int
	root       uint64
	trusting   bool // for fuzzing: let metadata fail its checksum

	cache      map[blockKey][]byte
	cacheBytes int

	collection     map[int][]byte
	collectionAddr uint64
}

type blockKey struct {
	addr, size uint64
	summed     bool
}

// Detect reports whether r holds an HDF5 signature, which may follow a user block.
func Detect(r io.ReaderAt, size int64) bool { return findSignature(r, size) >= 0 }

func findSignature(r io.ReaderAt, size int64) int64 {
	var magic [len(signature)]byte
	for at := int64(0); at >= 0 && at < size; at = max(512, 2*at) {
		if n, _ := r.ReadAt(magic[:], at); n == len(magic) && string(magic[:]) == signature {
			return at
		}
	}
	return -1
}

// Open reads the superblock of a file of the given size.
func Open(r io.ReaderAt, size int64) (*File, error) {
	start := findSignature(r, size)
	if start < 0 {
		return nil, errors.New("not an HDF5 file")
	}
	f := &File{r: r, base: uint64(start), size: uint64(size - start), cache: map[blockKey][]byte{}}
	head, err := f.read(0, min(f.size, 128))
	if err != nil {
		return nil, err
	}
	c := f.cursor(head)
	c.skip(len(signature))
	version := c.uint(1)
	if version > 3 {
		return nil, unsupported("superblock version %d", version)
	}
	if version < 2 {
		c.skip(4)
	}
	f.offsetSize, f.lengthSize = c.int(1), c.int(1)
	c.skip([]int{9, 13, 1, 1}[version])
	for _, n := range []int{f.offsetSize, f.lengthSize} {
		if !c.short && n != 2 && n != 4 && n != 8 {
			return nil, unsupported("addresses of %d bytes", n)
		}
	}
	base, _, end := c.address(), c.address(), c.address()
	if version < 2 {
		c.skip(2 * f.offsetSize) // the driver block, and the name of the root group
	}
	f.root = c.address()
	if version >= 2 {
		c.skip(4)
	}
	if c.short {
		return nil, fmt.Errorf("cut short inside the HDF5 superblock: expected at least 96 bytes, found %d", size)
	}
	if version >= 2 && !summed(head[:len(head)-len(c.rest)]) {
		return nil, f.damaged(0, "the superblock fails its checksum")
	}
	if end-base > f.size {
		return nil, fmt.Errorf("cut short: expected %d bytes, found %d", end-base+f.base, size)
	}
	return f, nil
}

func unsupported(format string, args ...any) error {
	return fmt.Errorf("unsupported HDF5 feature: "+format, args...)
}

func (f *File) damaged(addr uint64, format string, args ...any) error {
	return fmt.Errorf("damaged at byte %d: %s", addr+f.base, fmt.Sprintf(format, args...))
}

// within checks that the file holds size bytes at addr.
func (f *File) within(addr, size uint64) error {
	if addr > f.size || size > f.size-addr {
		return f.damaged(addr, "expected %d bytes there, found %d", size, f.size-min(addr, f.size))
	}
	return nil
}

func (f *File) readInto(dst []byte, addr uint64) error {
	if n, err := f.r.ReadAt(dst, int64(f.base+addr)); n < len(dst) {
		return fmt.Errorf("byte %d: %w", f.base+addr+uint64(n), err)
	}
	return nil
}

func (f *File) read(addr, size uint64) ([]byte, error) {
	if err := f.within(addr, size); err != nil {
		return nil, err
	}
	if size > maxBlockBytes {
		return nil, f.damaged(addr, "a structure of %d bytes is beyond the limit of %d", size, maxBlockBytes)
	}
	data := make([]byte, size)
	return data, f.readInto(data, addr)
}

// block reads a metadata structure and returns a cursor past its magic. With checked set, the
// size bytes are followed by their checksum. Indexes are searched from the root for each
// chunk, so recent blocks are kept.
func (f *File) block(addr, size uint64, magic string, checked bool) (*cursor, error) {
	key := blockKey{addr, size, checked}
	data, ok := f.cache[key]
	if !ok {
		total := size
		if checked {
			total = max(size, size+4) // a size that would wrap around stays too large
		}
		var err error
		if data, err = f.read(addr, total); err != nil {
			return nil, err
		}
		if checked && !summed(data) && !f.trusting {
			return nil, f.damaged(addr, "a metadata block fails its checksum")
		}
		if f.cacheBytes += len(data) + 64; f.cacheBytes > maxCacheBytes {
			clear(f.cache)
			f.cacheBytes = 0
		}
		data = data[:size]
		f.cache[key] = data
	}
	c := f.cursor(data)
	if string(c.bytes(len(magic))) != magic {
		return nil, f.damaged(addr, "expected a %s block", magic)
	}
	return c, nil
}

// summed reports whether data ends with the checksum of the rest.
func summed(data []byte) bool {
	n := len(data) - 4
	return lookup3(data[:n]) == binary.LittleEndian.Uint32(data[n:])
}
