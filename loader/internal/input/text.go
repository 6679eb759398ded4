package input

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"

	"github.com/rankseek/rankseek/loader/internal/say"
)

// ByteOrderMark may stand before text, and where files were joined, inside it.
const ByteOrderMark = "\ufeff"

// The layout of a file is worked out from a sample: this many bytes, or more to get some lines,
// and at most this many rows.
const (
	SampleBytes = 1 << 20
	SampleLines = 8
	SampleRows  = 10_000
)

// A Text is an input decoded to UTF-8. Bytes that were not valid stay as they are, and are an
// error only where they matter: in an id, an attribute or a column's name.
type Text struct {
	Sample []byte    // whole lines from the start, unless the first is beyond the limit
	Whole  bool      // the sample is all there is
	R      io.Reader // everything, from the start
}

// wideEncoding recognises UTF-16 and UTF-32 by a byte-order mark, and UTF-16 also by the zeros
// between ASCII characters. It returns nil for anything else.
func wideEncoding(head []byte) encoding.Encoding {
	switch {
	case bytes.HasPrefix(head, []byte("\xff\xfe\x00\x00")):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case bytes.HasPrefix(head, []byte("\x00\x00\xfe\xff")):
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case bytes.HasPrefix(head, []byte("\xff\xfe")), bytes.HasPrefix(head, []byte("\xfe\xff")):
		return utf16.UTF16(utf16.LittleEndian, utf16.UseBOM)
	}
	var zeros [2]int
	units := min(len(head), 512) / 2
	for i := range units {
		if head[2*i]|head[2*i+1] == 0 {
			return nil
		}
		for side := range zeros {
			if head[2*i+side] == 0 {
				zeros[side]++
			}
		}
	}
	switch {
	case 2*zeros[1] > units:
		return utf16.UTF16(utf16.LittleEndian, utf16.IgnoreBOM)
	case 2*zeros[0] > units:
		return utf16.UTF16(utf16.BigEndian, utf16.IgnoreBOM)
	}
	return nil
}

// IsText tells text, in any encoding, from binary data.
func IsText(head []byte) bool {
	if wideEncoding(head) != nil {
		return true
	}
	head = head[:min(len(head), 4096)]
	controls := 0
	for _, b := range head {
		if b < ' ' && (b < '\t' || b > '\r') && b != '\x1b' {
			controls++
		}
	}
	return controls <= 1+len(head)/50 && !bytes.Contains(head[:min(len(head), 8)], []byte{0, 0})
}

// NamedEncoding finds an encoding by its name. It is nil for UTF-8.
func NamedEncoding(name string) (encoding.Encoding, error) {
	name = strings.ToLower(name)
	aliases := map[string]string{
		"cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5", "latin-1": "latin1",
		"utf-8-sig": "utf-8",
	}
	if alias, ok := aliases[name]; ok {
		name = alias
	}
	enc, err := htmlindex.Get(name)
	if err != nil {
		return nil, fmt.Errorf("%v %s is unknown; try a name such as windows-1252, shift_jis or gbk",
			say.Encoding, say.Quote(name))
	}
	if enc == utf16.UTF8 {
		return nil, nil // its decoder would hide bad bytes
	}
	return enc, nil
}

// Text decodes the input. Later calls return the same text.
func (in *File) Text() (*Text, error) {
	if in.decoded != nil {
		return in.decoded, nil
	}
	head, err := in.Head()
	if err != nil {
		return nil, err
	}
	enc := wideEncoding(head)
	if enc == nil && in.Options.Encoding != "" && !bytes.HasPrefix(head, []byte(ByteOrderMark)) {
		if enc, err = NamedEncoding(in.Options.Encoding); err != nil {
			return nil, err
		}
	}
	var r io.Reader = in.R
	if enc != nil {
		r = transform.NewReader(r, enc.NewDecoder())
	}
	var start bytes.Buffer
	t := &Text{}
	for lines := 0; !t.Whole && lines < SampleLines && start.Len() < 3*MaxLineBytes; {
		n, err := io.CopyN(&start, r, SampleBytes)
		if t.Whole = errors.Is(err, io.EOF); err != nil && !t.Whole {
			return nil, err
		}
		added := start.Bytes()[start.Len()-int(n):]
		lines += max(bytes.Count(added, []byte{'\n'}), bytes.Count(added, []byte{'\r'}))
		if lines == 0 && start.Len() > MaxLineBytes+SampleBytes {
			break // only JSON can have such a line, and it takes its own sample
		}
	}
	t.Sample = bytes.TrimPrefix(start.Bytes(), []byte(ByteOrderMark))
	t.R = io.MultiReader(bytes.NewReader(t.Sample), r)
	if end := bytes.LastIndexAny(t.Sample, "\r\n"); !t.Whole && end >= 0 {
		t.Sample = t.Sample[:end+1]
	}
	in.decoded = t
	return t, nil
}

// Preview returns the lines of the sample.
func (t *Text) Preview() *Lines { return NewLines(bytes.NewReader(t.Sample)) }

// CheckDecoded refuses text that is not UTF-8: which code page it is in cannot be told.
func CheckDecoded(what string, text []byte) error {
	if !utf8.Valid(text) {
		return fmt.Errorf("%s %s is not UTF-8; name the file's code page, as in %s",
			what, say.Quote(text), say.Encoding.To("windows-1252"))
	}
	return nil
}
