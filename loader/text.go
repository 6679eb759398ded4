package loader

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

const (
	byteOrderMark = "\ufeff"

	// The layout of text is worked out from a sample: this many bytes, or more to get some lines.
	sampleBytes = 1 << 20
	sampleLines = 8
	sampleRows  = 10_000
)

// A text is an input decoded to UTF-8. Bytes that were not valid stay as they are, and are an
// error only where they matter: in an id or a column's name.
type text struct {
	sample []byte    // whole lines from the start
	whole  bool      // the sample is all there is
	r      io.Reader // everything, from the start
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

// isText tells text, in any encoding, from binary data.
func isText(head []byte) bool {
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

func namedEncoding(name string) (encoding.Encoding, error) {
	name = strings.ToLower(name)
	aliases := map[string]string{"cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5", "latin-1": "latin1", "utf-8-sig": "utf-8"}
	if alias, ok := aliases[name]; ok {
		name = alias
	}
	enc, err := htmlindex.Get(name)
	if err != nil {
		return nil, fmt.Errorf("--encoding %s is unknown; try a name such as windows-1252, shift_jis or gbk", quote(name))
	}
	if enc == utf16.UTF8 {
		return nil, nil // its decoder would hide bad bytes
	}
	return enc, nil
}

// text decodes the input. Later calls return the same text.
func (in *input) text() (*text, error) {
	if in.decoded != nil {
		return in.decoded, nil
	}
	head, err := in.head()
	if err != nil {
		return nil, err
	}
	enc := wideEncoding(head)
	if enc == nil && in.opt.Encoding != "" && !bytes.HasPrefix(head, []byte(byteOrderMark)) {
		if enc, err = namedEncoding(in.opt.Encoding); err != nil {
			return nil, err
		}
	}
	var r io.Reader = in.r
	if enc != nil {
		r = transform.NewReader(r, enc.NewDecoder())
	}
	var start bytes.Buffer
	t := &text{}
	for lines := 0; !t.whole && lines < sampleLines && start.Len() < 3*MaxLineBytes; {
		n, err := io.CopyN(&start, r, sampleBytes)
		if t.whole = errors.Is(err, io.EOF); err != nil && !t.whole {
			return nil, err
		}
		added := start.Bytes()[start.Len()-int(n):]
		lines += max(bytes.Count(added, []byte{'\n'}), bytes.Count(added, []byte{'\r'}))
	}
	t.sample = bytes.TrimPrefix(start.Bytes(), []byte(byteOrderMark))
	t.r = io.MultiReader(bytes.NewReader(t.sample), r)
	if end := bytes.LastIndexAny(t.sample, "\r\n"); !t.whole && end >= 0 {
		t.sample = t.sample[:end+1]
	}
	in.decoded = t
	return t, nil
}

func (t *text) preview() *lines { return newLines(bytes.NewReader(t.sample)) }

// lines splits text at LF, CRLF or a lone CR.
type lines struct {
	scanner *bufio.Scanner
	number  int    // of the line last read
	ending  []byte // what ended it
}

func newLines(r io.Reader) *lines {
	l := &lines{scanner: bufio.NewScanner(r)}
	l.scanner.Buffer(make([]byte, 64<<10), MaxLineBytes+2)
	l.scanner.Split(l.split)
	return l
}

func (l *lines) split(data []byte, atEOF bool) (int, []byte, error) {
	const window = 4096 // so that the search for one kind of ending does not run far past the other
	for from := 0; from < len(data); from += window {
		part := data[from:min(from+window, len(data))]
		end := bytes.IndexByte(part, '\n')
		if end >= 0 {
			part = part[:end]
		}
		if cr := bytes.IndexByte(part, '\r'); cr >= 0 {
			if end = cr; from+cr+1 == len(data) && !atEOF {
				return 0, nil, nil
			}
		}
		if end < 0 {
			continue
		}
		end += from
		next := end + 1
		if bytes.HasPrefix(data[end:], []byte("\r\n")) {
			next++
		}
		l.ending = data[end:next]
		return next, data[:end], nil
	}
	if atEOF && len(data) > 0 && l.scanner.Err() == nil { // half a line before a read error is not a line
		l.ending = nil
		return len(data), data, nil
	}
	return 0, nil, nil
}

func (l *lines) line() int { return l.number }

// next returns a line without its ending, valid until the next call.
func (l *lines) next() ([]byte, error) {
	if l.scanner.Scan() {
		l.number++
		return bytes.TrimPrefix(l.scanner.Bytes(), []byte(byteOrderMark)), nil // joined files have several
	}
	err := l.scanner.Err()
	if err == nil {
		return nil, io.EOF
	}
	if l.number++; errors.Is(err, bufio.ErrTooLong) {
		err = errTooLong
	}
	return nil, err
}

var errTooLong = fmt.Errorf("it is longer than the limit of %d MiB", MaxLineBytes>>20)

// nextFilled skips blank lines, and returns the next line without the ASCII space around it.
func (l *lines) nextFilled() ([]byte, error) {
	for {
		line, err := l.next()
		if line = bytes.Trim(line, " \t\x1a"); err != nil || len(line) > 0 {
			return line, err
		}
	}
}

// trim removes white space of every kind.
func trim(cell []byte) []byte {
	if n := len(cell); n > 0 && cell[0]-'!' < 94 && cell[n-1]-'!' < 94 { // printable ASCII at both ends
		return cell
	}
	return bytes.TrimFunc(cell, unicode.IsSpace)
}

// isFence recognises the line that opens or closes a block of code in Markdown.
func isFence(line []byte) bool {
	return bytes.HasPrefix(line, []byte("```")) && !bytes.ContainsAny(trim(line), " \t,;")
}

// checkDecoded refuses text that is not UTF-8: which code page it is in cannot be told.
func checkDecoded(what string, text []byte) error {
	if !utf8.Valid(text) {
		return fmt.Errorf("%s %s is not UTF-8; name the file's code page, as in --encoding windows-1252", what, quote(text))
	}
	return nil
}
