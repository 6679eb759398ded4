package export

import (
	"encoding/json"
	"io"
	"strconv"
	"strings"
)

// GuardFormula puts an apostrophe before text that a spreadsheet would evaluate, such as =1+1.
// Text that looks guarded already gets one more, so the loader can always take one off.
func GuardFormula(text string) string {
	if strings.IndexAny(strings.TrimLeft(text, "' "), "=+-@\t\r\n") == 0 {
		return "'" + text
	}
	return text
}

// AppendID writes an id as a CSV cell, which is also a line of a list of ids.
func (s Shape) AppendID(dst []byte, row Row) []byte {
	if s.StringIDs {
		return appendCell(dst, row.StringID)
	}
	return strconv.AppendInt(dst, row.IntID, 10)
}

// appendCell quotes more than encoding/csv does: readers trim cells, and guess the delimiter.
func appendCell(dst []byte, text string) []byte {
	text = GuardFormula(text)
	if text != "" && text == strings.TrimSpace(text) && !strings.ContainsAny(text, "\",;|\t\r\n[\ufeff") {
		return append(dst, text...)
	}
	return append(dst, `"`+strings.ReplaceAll(text, `"`, `""`)+`"`...)
}

// A textWriter writes a line for each row: the id, and then each value after its prefix.
type textWriter struct {
	Shape
	w          io.Writer
	appendID   func(dst []byte, row Row) []byte
	prefixes   []string
	start, end string
	line       []byte
}

func newCSV(w io.Writer, shape Shape) (Writer, error) {
	t := &textWriter{Shape: shape, w: w, appendID: shape.AppendID, end: "\n"}
	header := []byte(shape.idColumn())
	for i := range shape.Dim {
		name := "v" + strconv.Itoa(i)
		if shape.Columns != nil {
			name = shape.Columns[i]
		}
		header, t.prefixes = appendCell(append(header, ','), name), append(t.prefixes, ",")
	}
	_, err := w.Write(append(header, '\n'))
	return t, err
}

func newJSON(w io.Writer, shape Shape) Writer {
	quote := func(text string) string {
		quoted, _ := json.Marshal(text) // a string always encodes
		return string(quoted)
	}
	t := &textWriter{Shape: shape, w: w, appendID: shape.AppendID, start: "{" + quote(shape.idColumn()) + ":", end: "}\n"}
	if shape.StringIDs {
		t.appendID = func(dst []byte, row Row) []byte { return append(dst, quote(row.StringID)...) }
	}
	for i := range shape.Dim {
		prefix := ","
		if shape.Columns != nil {
			prefix += quote(shape.Columns[i]) + ":"
		} else if i == 0 {
			prefix, t.end = ","+quote(vectorColumn)+":[", "]}\n"
		}
		t.prefixes = append(t.prefixes, prefix)
	}
	return t
}

func (t *textWriter) Write(row Row) error {
	t.line = t.appendID(append(t.line[:0], t.start...), row)
	for i, value := range row.Values {
		t.line = t.appendNumber(append(t.line, t.prefixes[i]...), value)
	}
	t.line = append(t.line, t.end...)
	_, err := t.w.Write(t.line)
	return err
}

func (t *textWriter) Finish() error { return nil }
