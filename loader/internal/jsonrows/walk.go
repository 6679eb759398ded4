package jsonrows

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/parse"
	"github.com/rankseek/rankseek/loader/internal/say"
	"github.com/rankseek/rankseek/loader/internal/table"
)

// bareListName is the column of a row that is an array, not an object.
const bareListName = "vector"

// A visitor is given each cell of a row as JSON text. An outer cell stands outside the array or
// object of the rows, and is the same for all the rows of its document.
type visitor func(name, value []byte, outer bool) error

// A walker steps through the rows of one document.
type walker struct {
	*layout
	doc  document
	line int // of the last row
	rows int // so far

	main    *cursor // of the rows, unless they are columned or the document lacks them
	columns []column
	outer   []cell
	skipped []string // outer members that are too long to repeat for each row
}

// A column is an array, or an object, with a value for each row.
type column struct {
	*cursor
	name []byte
}

type cell struct{ name, value []byte }

// maxOuterBytes bounds an array or object that is repeated for each row.
const maxOuterBytes = 64 << 10

func (l *layout) walk(d document) (*walker, error) {
	w := &walker{layout: l, doc: d, line: d.root.line}
	if l.shape == oneRow {
		if d.text == nil {
			return nil, input.ErrTooLong
		}
		return w, nil
	}
	rows, around, err := w.descend()
	if err != nil {
		return nil, err
	}
	var zipped []node
	switch {
	case l.shape == columned && rows.first == '{':
		zipped, around, err = w.splitColumns(rows, around)
	case l.shape == listed && rows.first == '[':
		if w.main = d.open(rows, 1); l.zip {
			zipped, around, err = w.splitAlike(rows, around)
		}
	case l.shape == keyed && rows.first == '{':
		w.main = d.open(rows, 1)
	case rows.first != 0 && rows.first != 'n':
		err = fmt.Errorf("%s does not hold rows, as it does in the first document",
			say.Quote(strings.Join(l.path, ".")))
	}
	if err != nil {
		return nil, err
	}
	for _, n := range zipped {
		w.columns = append(w.columns, column{d.open(n, len(zipped)), []byte(n.name)})
	}
	return w, w.keepOuter(around)
}

// flatten visits a value under its name or, if it is an object, its members under theirs.
func flatten(name, value []byte, visit func(name, value []byte) error) error {
	if value[0] == '{' {
		return eachMember(value, append(slices.Clip(name), '.'), visit)
	}
	return visit(name, value)
}

// next visits the cells of the next row, or returns io.EOF. A document that should have rows but
// has none, such as a failed request, gives one row without a vector, so that it is not overlooked.
func (w *walker) next(visit visitor) error {
	inner := func(name, value []byte) error { return visit(name, value, false) }
	if w.rows++; w.shape == oneRow {
		if w.rows > 1 {
			return io.EOF
		}
		return w.row(w.doc.text, bareListName, inner)
	}
	err := w.nextMain(inner)
	if err == nil || w.shape == columned {
		err = w.nextOfColumns(inner)
	}
	if err != nil && (w.rows > 1 || !errors.Is(err, io.EOF)) {
		return err
	}
	for _, c := range w.outer {
		if err := visit(c.name, c.value, true); err != nil {
			return err
		}
	}
	return nil
}

// row visits the cells of an object, or of an array, which is called name if it is one vector.
func (w *walker) row(text []byte, name string, visit func(name, value []byte) error) error {
	switch {
	case text[0] == '{':
		return eachMember(text, nil, visit)
	case text[0] != '[' || !w.tuples:
		return visit([]byte(name), text)
	}
	return eachItem(text, func(i int, item []byte) error {
		if w.names == nil {
			return flatten([]byte(table.PositionName(i)), item, visit)
		}
		if i >= len(w.names) {
			return fmt.Errorf("it has more items than there are columns, %d", len(w.names))
		}
		return flatten([]byte(w.names[i]), item, visit)
	})
}

func (w *walker) nextMain(visit func(name, value []byte) error) error {
	if w.main == nil {
		return io.EOF
	}
	n, err := w.main.next(true)
	if w.line = max(w.line, n.line); err != nil {
		return err
	}
	if w.shape == listed {
		if n.first == 'n' {
			return nil
		}
		return w.row(w.main.held.text, strings.Join(w.path, "."), visit)
	}
	keyName := "id" // unless the row has one of its own
	err = w.row(w.main.held.text, bareListName, func(name, value []byte) error {
		if len(name) <= 4 && isID(string(name)) {
			keyName = "key"
		}
		return visit(name, value)
	})
	if err != nil {
		return err
	}
	return visit([]byte(keyName), keyValue(n.name))
}

// keyValue writes a key as a value. Only strings can be keys, so digits are taken to be an integer.
func keyValue(key string) []byte {
	if _, ok := parse.CanonicalInt([]byte(key)); ok && !strings.Contains(key, ".") {
		return []byte(key)
	}
	if !utf8.ValidString(key) {
		return []byte(`"` + key + `"`) // to be refused as it is
	}
	quoted, _ := json.Marshal(key) // a string always encodes
	return quoted
}

func (w *walker) nextOfColumns(visit func(name, value []byte) error) error {
	var first node
	ended := w.main == nil && len(w.columns) == 0
	for i, c := range w.columns {
		n, err := c.next(true)
		atEnd := errors.Is(err, io.EOF)
		if i == 0 {
			first, ended = n, atEnd
		}
		switch {
		case err != nil && !atEnd:
			return err
		case atEnd != ended || n.name != first.name:
			return fmt.Errorf("the columns %s and %s do not have the same rows",
				say.Quote(w.columns[0].name), say.Quote(c.name))
		case !atEnd:
			if err := flatten(c.name, c.held.text, visit); err != nil {
				return err
			}
		}
	}
	if ended {
		return io.EOF
	}
	if w.main == nil && w.columns[0].object {
		return visit([]byte("__index_level_0__"), keyValue(first.name))
	}
	return nil
}
