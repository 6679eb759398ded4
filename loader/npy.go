package loader

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
)

const (
	npyMagic          = "\x93NUMPY"
	maxNpyHeaderBytes = 1 << 20
	maxTextElement    = 1 << 20
)

// An npyHeader is what precedes the values in an npy file.
type npyHeader struct {
	element element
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
			if n, err = io.ReadFull(r, data); endsEarly(err) {
				err = errCutShort(h.size+int64(size), h.size+int64(n))
			}
			h.size += int64(size)
		}
		return data
	}
	start := read(8)
	if err == nil && (!bytes.HasPrefix(start, []byte(npyMagic)) || start[6] < 1 || start[6] > 3) {
		return h, errors.New("it is not an npy file of version 1 to 3")
	}
	length := littleEndian(read(min(2*int(start[6]), 4)))
	if length > maxNpyHeaderBytes {
		return h, fmt.Errorf("its npy header has %d bytes; the limit is %d", length, maxNpyHeaderBytes)
	}
	text := string(read(int(length)))
	if err != nil {
		return h, err
	}
	descr, fortran, shape := npyDescr.FindStringSubmatch(text), npyFortran.FindStringSubmatch(text), npyShape.FindStringSubmatch(text)
	if descr == nil || fortran == nil || shape == nil {
		return h, fmt.Errorf("its npy header is malformed: %s", quote(text))
	}
	for _, field := range strings.FieldsFunc(shape[1], func(r rune) bool { return r < '0' || r > '9' }) {
		n, err := strconv.ParseInt(field, 10, 64)
		if err != nil {
			return h, fmt.Errorf("its header promises an extent of %s, more than any file holds", quote(field))
		}
		h.shape = append(h.shape, n)
	}
	h.fortran = fortran[1] == "True" && len(h.shape) > 1
	h.element, err = parseNpyType(descr[1])
	return h, err
}

func parseNpyType(descr string) (element, error) {
	parts := npyType.FindStringSubmatch(descr)
	if parts == nil {
		return element{}, errors.New("it is a structured array; save the vectors as a plain numeric array")
	}
	size, _ := strconv.Atoi(parts[3])
	e := element{kind: parts[2][0], size: size, bigEndian: parts[1] == ">"}
	wide := size == 2 || size == 4 || size == 8
	switch {
	case e.kind == 'O':
		return e, errors.New("it holds pickled Python objects, which are never loaded; save a plain array, as from np.stack(rows)")
	case e.kind == 'f' && wide, e.isInteger() && (wide || size == 1), e.kind == 'b' && size == 1:
		return e, nil
	case e.isText() && size > 0 && size <= maxTextElement:
		if e.kind == 'U' {
			e.size *= 4
		}
		return e, nil
	case e.kind == 'c':
		return e, fmt.Errorf("it holds complex numbers (%s), which have no order", quote(descr))
	case e.kind == 'f':
		return e, fmt.Errorf("it holds long doubles (%s), whose layout depends on the machine; save them as float64", quote(descr))
	}
	return e, fmt.Errorf("its type %s is not a number", quote(descr))
}

// text decodes one value of a text type.
func (e element) text(src []byte) string {
	if e.kind == 'S' {
		return string(bytes.TrimRight(src, "\x00"))
	}
	var order binary.ByteOrder = binary.LittleEndian
	if e.bigEndian {
		order = binary.BigEndian
	}
	var text strings.Builder
	for at := 0; at < len(src); at += 4 {
		text.WriteRune(rune(order.Uint32(src[at:])))
	}
	return strings.TrimRight(text.String(), "\x00")
}

func openNpy(in *input) (source, error) {
	h, err := readNpyHeader(in.r)
	if err != nil {
		return nil, err
	}
	var whole io.ReaderAt
	if in.file != nil {
		whole = io.NewSectionReader(in.file, h.size, in.size-h.size)
	}
	m, err := in.npyMatrix(h, in.r, whole, in.size)
	if err != nil {
		return nil, err
	}
	return in.project(m)
}

// npyMatrix reads the values that follow a header, from r or, if it is not nil, at any offset
// of values. size counts the header too, and is -1 if unknown.
func (in *input) npyMatrix(h npyHeader, r io.Reader, values io.ReaderAt, size int64) (*matrix, error) {
	m, err := in.newMatrix(r, h.element, h.shape, h.size)
	if err != nil {
		return nil, err
	}
	if err := m.checkSize(size); err != nil || !h.fortran {
		return m, err
	}
	if values == nil {
		if values, size, err = in.temporary(r); err != nil {
			return nil, err
		}
		if err := m.checkSize(h.size + size); err != nil {
			return nil, err
		}
	}
	m.r = &transposer{r: values, rows: m.rows, dim: in.info.Dim, size: h.element.size, maxBytes: 16 << 20}
	return m, nil
}

// A transposer reads an array that is stored column by column as rows, a band at a time.
type transposer struct {
	r                    io.ReaderAt
	rows, done           int64
	dim, size, maxBytes  int
	column, band, unread []byte
}

func (t *transposer) Read(p []byte) (int, error) {
	if len(t.unread) == 0 {
		rows := int(min(t.rows-t.done, int64(max(1, t.maxBytes/(t.dim*t.size)))))
		if rows == 0 {
			return 0, io.EOF
		}
		if t.band == nil {
			t.column, t.band = make([]byte, rows*t.size), make([]byte, rows*t.dim*t.size)
		}
		for j := range t.dim {
			column := t.column[:rows*t.size]
			if n, err := t.r.ReadAt(column, (int64(j)*t.rows+t.done)*int64(t.size)); n < len(column) {
				return 0, err
			}
			for i := range rows {
				copy(t.band[(i*t.dim+j)*t.size:][:t.size], column[i*t.size:])
			}
		}
		t.done += int64(rows)
		t.unread = t.band[:rows*t.dim*t.size]
	}
	n := copy(p, t.unread)
	t.unread = t.unread[n:]
	return n, nil
}
