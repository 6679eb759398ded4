package arrays

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/rankseek/rankseek/loader/internal/dtype"
	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/say"
)

const (
	// NpyMagic starts an npy file.
	NpyMagic          = "\x93NUMPY"
	maxNpyHeaderBytes = 1 << 20
	maxTextElement    = 1 << 20
)

// An npyHeader is what precedes the values in an npy file.
type npyHeader struct {
	element dtype.Type
	shape   []int64
	fortran bool
	size    int64 // bytes before the first value
}

// The header is a Python literal with these three keys. It is matched, never evaluated.
var (
	npyDescr   = regexp.MustCompile(`['"]descr['"]\s*:\s*(?:['"]([^'"]*)['"]|\[)`)
	npyFortran = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	npyShape   = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([\d\s,L]*)\)`)
	npyType    = regexp.MustCompile(`^([<>|=]?)([a-zA-Z])(\d{0,7})`)
)

func readNpyHeader(r io.Reader) (h npyHeader, err error) {
	read := func(size int) []byte {
		data := make([]byte, size)
		if err == nil {
			var n int
			if n, err = io.ReadFull(r, data); input.EndsEarly(err) {
				err = input.CutShort(h.size+int64(size), h.size+int64(n))
			}
			h.size += int64(size)
		}
		return data
	}
	start := read(8)
	if err == nil && (!bytes.HasPrefix(start, []byte(NpyMagic)) || start[6] < 1 || start[6] > 3) {
		return h, errors.New("it is not an npy file of version 1 to 3")
	}
	length := dtype.LittleEndian(read(min(2*int(start[6]), 4)))
	if length > maxNpyHeaderBytes {
		return h, fmt.Errorf("its npy header has %d bytes; the limit is %d", length, maxNpyHeaderBytes)
	}
	text := string(read(int(length)))
	if err != nil {
		return h, err
	}
	descr, fortran, shape := npyDescr.FindStringSubmatch(text), npyFortran.FindStringSubmatch(text), npyShape.FindStringSubmatch(text)
	if descr == nil || fortran == nil || shape == nil {
		return h, fmt.Errorf("its npy header is malformed: %s", say.Quote(text))
	}
	for _, field := range strings.FieldsFunc(shape[1], func(r rune) bool { return r < '0' || r > '9' }) {
		n, err := strconv.ParseInt(field, 10, 64)
		if err != nil {
			return h, fmt.Errorf("its header promises an extent of %s, more than any file holds", say.Quote(field))
		}
		h.shape = append(h.shape, n)
	}
	h.fortran = fortran[1] == "True" && len(h.shape) > 1
	h.element, err = parseNpyType(descr[1])
	return h, err
}

var errPickled = errors.New("it holds pickled Python objects, which are never loaded; " +
	"save a plain array, as from np.stack(rows) or np.array(ids, dtype=str)")

func parseNpyType(descr string) (dtype.Type, error) {
	parts := npyType.FindStringSubmatch(descr)
	if parts == nil {
		return dtype.Type{}, errors.New("it is a structured array; save the vectors as a plain numeric array")
	}
	size, _ := strconv.Atoi(parts[3])
	e := dtype.Type{Kind: parts[2][0], Size: size, BigEndian: parts[1] == ">"}
	wide := size == 2 || size == 4 || size == 8
	switch {
	case e.Kind == 'O':
		return e, errPickled
	case e.Kind == 'f' && wide, e.IsInteger() && (wide || size == 1), e.Kind == 'b' && size == 1,
		e.Kind == 'V' && size == 2:
		return e, nil
	case e.IsText() && size > 0 && size <= maxTextElement:
		if e.Kind == 'U' {
			e.Size *= 4
		}
		return e, nil
	case e.Kind == 'c':
		return e, fmt.Errorf("it holds complex numbers (%s), which have no order", say.Quote(descr))
	case e.Kind == 'f':
		return e, fmt.Errorf("it holds long doubles (%s), whose layout depends on the machine; "+
			"save them as float64", say.Quote(descr))
	}
	return e, fmt.Errorf("its type %s is not a number", say.Quote(descr))
}

// npyText decodes one value of a text type.
func npyText(e dtype.Type, src []byte) string {
	if e.Kind == 'S' {
		return string(bytes.TrimRight(src, "\x00"))
	}
	var order binary.ByteOrder = binary.LittleEndian
	if e.BigEndian {
		order = binary.BigEndian
	}
	var text strings.Builder
	for at := 0; at < len(src); at += 4 {
		text.WriteRune(rune(order.Uint32(src[at:])))
	}
	return strings.TrimRight(text.String(), "\x00")
}

// OpenNpy opens an npy file.
func OpenNpy(in *input.File) (*input.Content, error) {
	h, err := readNpyHeader(in.R)
	if err != nil {
		return nil, err
	}
	var whole io.ReaderAt
	if in.At != nil {
		whole = io.NewSectionReader(in.At, h.size, in.Size-h.size)
	}
	m, err := npyMatrix(in, h, in.R, whole, in.Size)
	if err != nil {
		return nil, err
	}
	return input.Array(m), nil
}

// npyMatrix reads the values that follow a header, from r or, if it is not nil, at any offset
// of values. size counts the header too, and is -1 if unknown.
func npyMatrix(in *input.File, h npyHeader, r io.Reader, values io.ReaderAt, size int64) (*matrix, error) {
	m, err := newMatrix(in, r, h.element, h.shape, h.size)
	if err != nil {
		return nil, err
	}
	if err := m.checkSize(size); err != nil || !h.fortran {
		return m, err
	}
	return m, m.transpose(in, values)
}
