// Package store keeps a table of columns in one Arrow IPC file that is mapped rather than read, and checks each block
// of it when it is first used.
//
// A file is Arrow's magic, schema and one record batch; then a trailer, which Arrow readers skip; then Arrow's footer.
// The trailer is the CRC-32C of each 16 KiB block of each buffer, the file's seal, and padding. The seal is the CRC-32C
// of every byte that is neither in a buffer nor the seal itself, so it also stands for the file's contents.
package store

import (
	"errors"
	"fmt"
	"hash/crc32"
	"unsafe"

	"github.com/rankseek/rankseek/internal/storage/vfs"
)

const (
	// BlockSize is the number of bytes under one checksum.
	BlockSize = 16 << 10

	alignment = 64      // of every buffer, in the file and so in memory
	overRead  = 256     // mapped bytes that follow the last buffer, at least
	pieceSize = 2 << 20 // writes end at multiples of this, which lets the page cache use huge folios
	sumSize   = crc32.Size
)

// The ways in which a buffer is read, for [Buffer.Advise].
const (
	Scan   = vfs.Scan
	Random = vfs.Random
)

// ErrDamaged is wrapped by the error for a file that is missing, has the wrong size or fails a checksum.
var ErrDamaged = errors.New("damaged")

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// A Kind is the type of a column's values.
type Kind uint8

// The kinds. String is Arrow's large_utf8, and a Timestamp counts microseconds in UTC.
const (
	Uint8 Kind = iota + 1
	Uint32
	Int64
	Float32
	Float64
	Bool
	Timestamp
	String
)

func (k Kind) size() int64 {
	return [...]int64{Uint8: 1, Uint32: 4, Int64: 8, Float32: 4, Float64: 8, Timestamp: 8, String: 1}[k]
}

// A Field describes a column. Its values are in the buffer of the same name. Before that come,
// in this order, the buffers Name+".valid" if it is Nullable (a bitmap), Name+".lists" if it is a
// List (rows+1 int64), and Name+".offsets" if it is of String (int64, one more than the strings).
type Field struct {
	Name      string
	Kind      Kind
	Width     int   // 0 for one value a row, or the size of a fixed-size list
	TextBytes int64 // the total length of a String column

	List     bool  // a row has any number of values
	Items    int64 // the total of those numbers
	Nullable bool
	Nulls    int64
}

// A File is what [Open] needs to know about a finished file. Keep it where it is checksummed.
type File struct {
	Name    string   `json:"name"` // without the directory
	Size    int64    `json:"size"`
	Rows    int      `json:"rows"`
	Buffers []Extent `json:"buffers"` // in file order
	Trailer int64    `json:"trailer"` // the offset of the block checksums
	Seal    uint32   `json:"seal"`
}

// An Extent is where a buffer lies in its file.
type Extent struct {
	Name   string `json:"name"`
	Offset int64  `json:"offset"`
	Length int64  `json:"length"`
}

func (e Extent) end() int64    { return e.Offset + e.Length }
func (e Extent) blocks() int64 { return (e.Length + BlockSize - 1) / BlockSize }

// sealOffset returns where the seal lies, after the block checksums.
func (f File) sealOffset() int64 {
	offset := f.Trailer
	for _, e := range f.Buffers {
		offset += e.blocks() * sumSize
	}
	return offset
}

// View returns a buffer's mapped values, which are valid until the table is closed. [Buffer.Check] them before use.
func View[T any](b *Buffer) []T { return Cast[T](b.data) }

// Cast returns the values that aligned bytes hold, without a copy.
func Cast[T any](data []byte) []T {
	var value T
	size := int(unsafe.Sizeof(value))
	if len(data) < size {
		return nil
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&data[0])), len(data)/size)
}

// Bytes returns the memory of s, without a copy. Files are little-endian, as every supported CPU is.
func Bytes[T any](s []T) []byte {
	var value T
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(s))), len(s)*int(unsafe.Sizeof(value)))
}

func damagedf(path, format string, args ...any) error {
	return fmt.Errorf("%s is %w: %s", path, ErrDamaged, fmt.Sprintf(format, args...))
}

func roundUp(n, multiple int64) int64 { return (n + multiple - 1) / multiple * multiple }
