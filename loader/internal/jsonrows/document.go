package jsonrows

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"github.com/rankseek/rankseek/loader/internal/input"
)

// A document is one object or array of the input: a line of JSON Lines, or an item of the array that
// is the whole file. One that is too long to hold lies in a temporary file.
type document struct {
	root node
	text []byte      // if it is held
	file io.ReaderAt // if not
}

// A node is the place of a value in its document.
type node struct {
	name    string // its key, if it is the member of an object
	first   byte
	at, end int64
	line    int
}

// documents cuts the input into documents.
type documents struct {
	scanner
	in      *input.File
	start   int // the line on which the last one began
	inArray bool
	spill   bool // one may be longer than the limit on a line

	held    holder
	w       io.WriterAt
	r       io.ReaderAt
	spilled int64 // bytes of the last one in the temporary file
}

// next returns a document, valid until the next call.
func (d *documents) next() (document, error) {
	for {
		b, err := d.token()
		if d.start = d.lines + 1; errors.Is(err, io.EOF) && d.inArray {
			return document{}, errors.New("cut short: the JSON array is never closed")
		} else if err != nil {
			return document{}, err
		}
		if b != '{' && b != '[' && (b != ']' || !d.inArray) {
			return document{}, d.unexpected("an object or an array")
		}
		if d.discard(1); b == ']' {
			d.inArray = false
			continue
		}
		if b == '[' && !d.inArray {
			inner, err := d.token()
			if err != nil && !errors.Is(err, io.EOF) {
				return document{}, err
			}
			if d.inArray = inner == '{' || inner == '['; d.inArray {
				continue
			}
		}
		return d.rest(b)
	}
}

func (d *documents) rest(first byte) (document, error) {
	d.held.text, d.spilled = append(d.held.text[:0], first), 0
	if err := d.closing(1, d); err != nil {
		return document{}, err
	}
	doc := document{root: node{first: first, end: int64(len(d.held.text)), line: d.start}, text: d.held.text}
	if d.spilled > 0 {
		doc.root.end, doc.text, doc.file = d.spilled, nil, d.r
	}
	return doc, nil
}

// Write takes the next part of the document being read.
func (d *documents) Write(p []byte) (n int, err error) {
	if d.spilled == 0 {
		if n, err = d.held.Write(p); err == nil || !d.spill || d.held.text[0] != '{' {
			return n, err
		}
		if d.w == nil {
			if d.w, d.r, err = d.in.Scratch(); err != nil {
				return 0, err
			}
		}
		if n, err = d.w.WriteAt(d.held.text, 0); err != nil {
			return 0, err
		}
		d.spilled = int64(n)
	}
	n, err = d.w.WriteAt(p, d.spilled)
	d.spilled += int64(n)
	return n, err
}

// ended reports whether the document just read is the last, and stands in no array.
func (d *documents) ended() bool {
	_, err := d.token() // any other error comes again
	return errors.Is(err, io.EOF) && !d.inArray
}

// read returns the text of a value, or its first most bytes.
func (d document) read(n node, most int64) ([]byte, error) {
	size := min(n.end-n.at, most)
	if d.text != nil {
		return d.text[n.at:][:size], nil
	}
	text := make([]byte, size)
	_, err := io.ReadFull(io.NewSectionReader(d.file, n.at, size), text)
	return text, err
}

// A cursor steps through the members of an object, or the items of an array.
type cursor struct {
	scanner
	object bool
	held   holder
}

// open starts a cursor. Many may be open at once, and they share a budget for their buffers.
func (d document) open(n node, together int) *cursor {
	r := d.file
	if d.text != nil {
		r = bytes.NewReader(d.text)
	}
	size := min(n.end-n.at, 32<<10, int64(max(256, (16<<20)/together)))
	buffered := bufio.NewReaderSize(io.NewSectionReader(r, n.at+1, n.end-n.at-1), int(size))
	return &cursor{scanner: scanner{r: buffered, offset: n.at + 1, lines: n.line - 1}, object: n.first == '{'}
}

// next returns the next value, or io.EOF. If keep is set its text is in c.held until the next call.
func (c *cursor) next(keep bool) (n node, err error) {
	if n.first, err = c.token(); err != nil {
		return n, errOpen // the section ends with a bracket, so only a comment can hide that
	}
	if n.first == ']' || n.first == '}' {
		return n, io.EOF
	}
	if c.object {
		if n.name, n.first, err = c.key(n.first); err != nil {
			return n, err
		}
	}
	var w io.Writer = &c.held
	if c.held.text = c.held.text[:0]; !keep {
		w = io.Discard
	}
	n.at, n.line = c.offset, c.lines+1
	err = c.value(n.first, w)
	n.end = c.offset
	return n, err
}

// key reads a member's name and colon, and returns the first byte of its value.
func (c *cursor) key(first byte) (string, byte, error) {
	if c.held.text = c.held.text[:0]; first != '"' {
		return "", 0, c.unexpected("a key in double quotes")
	}
	if err := c.value(first, &c.held); err != nil {
		return "", 0, err
	}
	name, err := unquote(c.held.text)
	if err != nil {
		return "", 0, err
	}
	if colon, err := c.token(); err != nil || colon != ':' {
		return "", 0, c.unexpected("a colon")
	}
	c.discard(1)
	if first, err = c.token(); err != nil {
		return "", 0, errOpen
	}
	return string(name), first, nil
}

// children returns the first members or items of a value.
func (d document) children(n node, most int) ([]node, error) {
	var nodes []node
	for c := d.open(n, 1); len(nodes) < most; {
		child, err := c.next(false)
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		nodes = append(nodes, child)
	}
	return nodes, nil
}

// count returns the number of members or items of a value.
func (d document) count(n node) (int, error) {
	c := d.open(n, 1)
	for count := 0; ; count++ {
		if _, err := c.next(false); errors.Is(err, io.EOF) {
			return count, nil
		} else if err != nil {
			return 0, err
		}
	}
}
