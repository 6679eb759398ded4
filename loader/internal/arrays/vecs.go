package arrays

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/rankseek/rankseek/loader/internal/dtype"
	"github.com/rankseek/rankseek/loader/internal/input"
)

// rawElements gives the value type of the formats that have no magic number. In the "vecs"
// family each row follows its length; in big-ann's "bin" family a row count and a dimension,
// of 4 or 8 bytes each, come first.
var rawElements = map[string]dtype.Type{
	"fvecs": {Kind: 'f', Size: 4}, "ivecs": {Kind: 'i', Size: 4}, "bvecs": {Kind: 'u', Size: 1},
	"fbin": {Kind: 'f', Size: 4}, "ibin": {Kind: 'i', Size: 4}, "f16bin": {Kind: 'f', Size: 2},
	"u8bin": {Kind: 'u', Size: 1}, "i8bin": {Kind: 'i', Size: 1},
}

func isVecs(format string) bool { return strings.HasSuffix(format, "vecs") }

// vecsRows counts the row lengths in head, or gives 0 unless they all agree.
func vecsRows(head []byte, elementSize int) (rows, rowBytes int) {
	if len(head) < 4 {
		return 0, 0
	}
	dim := binary.LittleEndian.Uint32(head)
	if dim < 1 || dim > input.MaxDim {
		return 0, 0
	}
	rowBytes = 4 + int(dim)*elementSize
	for at := 0; at+4 <= len(head); at += rowBytes {
		if binary.LittleEndian.Uint32(head[at:]) != dim {
			return 0, 0
		}
		rows++
	}
	return rows, rowBytes
}

// binHeader reads a big-ann header. Only in the long form are the second four bytes zero.
func binHeader(head []byte) (rows, dim, size int64) {
	if len(head) < 8 {
		return 0, 0, 8
	}
	rows, dim = int64(binary.LittleEndian.Uint32(head)), int64(binary.LittleEndian.Uint32(head[4:]))
	if dim == 0 && len(head) >= 16 {
		return rows, int64(min(binary.LittleEndian.Uint64(head[8:]), math.MaxUint32)), 16
	}
	return rows, dim, 8
}

// binElementSize gives the value size at which a big-ann header accounts for size bytes exactly, or 0.
func binElementSize(head []byte, size int64) int {
	rows, dim, header := binHeader(head)
	for _, elementSize := range []int64{4, 2, 1} {
		if rows > 0 && input.CheckDim(dim) == nil && header+rows*dim*elementSize == size {
			return int(elementSize)
		}
	}
	return 0
}

// IsBin reports whether a big-ann header accounts for the size of the content.
func IsBin(head []byte, size int64) bool { return binElementSize(head, size) != 0 }

// MayBeBin reports whether the content starts as big-ann's files do. Only its size can tell more.
func MayBeBin(head []byte) bool {
	_, dim, _ := binHeader(head)
	return input.CheckDim(dim) == nil
}

// IsRaw reports whether a format is one of those without a magic number.
func IsRaw(format string) bool { return rawElements[format].Size > 0 }

// BrokenVecs returns the format of content that has whole rows and then part of one, or "".
func BrokenVecs(head []byte) string {
	for _, format := range []string{"fvecs", "bvecs"} {
		if rows, _ := vecsRows(head, rawElements[format].Size); rows > 2 {
			return format
		}
	}
	return ""
}

// fitsRaw reports whether the content has the layout of a format, as far as can be seen.
func fitsRaw(format string, head []byte, size int64) bool {
	e := rawElements[format]
	if !isVecs(format) {
		return binElementSize(head, size) == e.Size
	}
	rows, rowBytes := vecsRows(head, e.Size)
	return rows > 0 && (size < 0 || size%int64(rowBytes) == 0)
}

// RawByContent returns the format that fits the content, preferring the named one, or "".
func RawByContent(named string, head []byte, size int64) string {
	for _, format := range []string{named, "fvecs", "bvecs", "fbin", "f16bin", "u8bin"} {
		if _, ok := rawElements[format]; ok && fitsRaw(format, head, size) {
			return floatsOrIntegers(format, head)
		}
	}
	return ""
}

// floatsOrIntegers settles between two formats of one layout. Read as floats, integers of modest
// size are subnormal or NaN, and no real vectors consist of those alone.
func floatsOrIntegers(format string, head []byte) string {
	if rawElements[format].Size != 4 {
		return format
	}
	start, stride := 0, math.MaxInt
	if isVecs(format) {
		_, stride = vecsRows(head, 4)
	} else {
		_, _, header := binHeader(head)
		start = int(header)
	}
	var small, ordinary, other int
	for at := start; at+4 <= len(head); at += 4 {
		word := binary.LittleEndian.Uint32(head[at:])
		switch value := math.Abs(float64(math.Float32frombits(word))); {
		case at%stride == 0 || word == 0:
		case int32(word) > -1<<21 && int32(word) < 1<<23:
			small++
		case value > 1e-9 && value < 1e9:
			ordinary++
		default:
			other++
		}
	}
	switch {
	case small > 0 && ordinary+other == 0:
		return "i" + format[1:]
	case small == 0 && ordinary > 100*other:
		return "f" + format[1:]
	}
	return format
}

// OpenBin opens a file of big-ann's.
func OpenBin(in *input.File) (*input.Content, error) {
	head, err := in.Head()
	if err != nil {
		return nil, err
	}
	rows, dim, header := binHeader(head)
	if _, err := in.R.Discard(int(header)); err != nil {
		return nil, input.CutShort(header, int64(len(head)))
	}
	m, err := newMatrix(in, in.R, rawElements[in.Info.Format], []int64{rows, dim}, header)
	if err == nil {
		err = m.checkSize(in.Size)
	}
	if err != nil {
		return nil, fmt.Errorf("as %s of %d rows by %d: %w", in.Info.Format, rows, dim, err)
	}
	return input.Array(m), nil
}

type vecs struct {
	r       io.Reader
	element dtype.Type
	buffer  []byte
	offset  int64
}

// OpenVecs opens an fvecs, ivecs or bvecs file.
func OpenVecs(in *input.File) (*input.Content, error) {
	head, err := in.R.Peek(4)
	if err != nil {
		return nil, input.CutShort(4, int64(len(head)))
	}
	dim := int64(int32(binary.LittleEndian.Uint32(head)))
	if err := input.CheckDim(dim); err != nil {
		return nil, fmt.Errorf("as %s: %w", in.Info.Format, err)
	}
	e := rawElements[in.Info.Format]
	rowBytes := 4 + dim*int64(e.Size)
	if in.Size >= 0 {
		in.Info.Rows = in.Size / rowBytes
		if head, err = in.Head(); err != nil {
			return nil, err
		}
		// Rows of unequal length are better reported where they stand, when they are reached.
		if even, _ := vecsRows(head, e.Size); even > 0 && in.Size%rowBytes != 0 {
			return nil, fmt.Errorf("as %s of dimension %d, row %d: %w", in.Info.Format, dim, in.Info.Rows,
				input.CutShort((in.Info.Rows+1)*rowBytes, in.Size))
		}
	}
	in.Info.Dim = int(dim)
	describeValues(in, e)
	return input.Array(&vecs{r: in.R, element: e, buffer: make([]byte, rowBytes)}), nil
}

func (v *vecs) Next(row *input.Row) error {
	n, err := io.ReadFull(v.r, v.buffer)
	if dim := int32(binary.LittleEndian.Uint32(v.buffer)); n >= 4 && int(dim) != len(row.Values) {
		return fmt.Errorf("byte %d gives the dimension %d, but the first row's is %d",
			v.offset, dim, len(row.Values))
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return input.CutShort(v.offset+int64(len(v.buffer)), v.offset+int64(n))
	}
	if err != nil {
		return err
	}
	v.offset += int64(n)
	v.element.Decode(row.Values, v.buffer[4:])
	return nil
}
