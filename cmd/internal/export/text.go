package export

import (
	"bytes"
	"encoding/json"
	"io"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/rankseek/rankseek/loader"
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
func (s Shape) AppendID(dst []byte, row loader.Row) []byte {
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

// A textWriter writes a line for each row: the id, and then each value and attribute after its prefix.
type textWriter struct {
	Shape
	w                  io.Writer
	appendID           func(dst []byte, row loader.Row) []byte
	prefixes           []string
	start, middle, end string // middle stands between the values and the attributes
	appendAttribute    func(dst []byte, value any) []byte
	line               []byte
}

func newCSV(w io.Writer, shape Shape) (Writer, error) {
	t := &textWriter{Shape: shape, w: w, appendID: shape.AppendID, appendAttribute: appendAttributeCell, end: "\n"}
	header := []byte(shape.idColumn())
	for i := range shape.Dim {
		name := "v" + strconv.Itoa(i)
		if shape.Columns != nil {
			name = shape.Columns[i]
		}
		header, t.prefixes = appendCell(append(header, ','), name), append(t.prefixes, ",")
	}
	for _, a := range shape.Attributes {
		name := a.Name
		if shape.Columns == nil && valueColumn.MatchString(name) {
			name = "attributes." + name // which the loader takes off again
		}
		header, t.prefixes = appendCell(append(header, ','), name), append(t.prefixes, ",")
	}
	_, err := w.Write(append(header, '\n'))
	return t, err
}

var valueColumn = regexp.MustCompile(`^v\d+$`)

// appendAttributeCell writes null as nothing and the empty string as "", as PostgreSQL and DuckDB do.
// A list is its JSON text.
func appendAttributeCell(dst []byte, value any) []byte {
	switch v := value.(type) {
	case nil:
		return dst
	case string:
		return appendCell(dst, v)
	case time.Time:
		return v.AppendFormat(dst, time.RFC3339Nano)
	case []int64, []string:
		return appendCell(dst, string(appendJSON(nil, v)))
	}
	return appendJSON(dst, value)
}

// appendJSON writes an attribute's value. A float always shows that it is one.
func appendJSON(dst []byte, value any) []byte {
	switch v := value.(type) {
	case int64:
		return strconv.AppendInt(dst, v, 10)
	case float64:
		start := len(dst)
		if dst = (Shape{Float64: true}).appendNumber(dst, v); !bytes.ContainsAny(dst[start:], ".e") {
			dst = append(dst, ".0"...)
		}
		return dst
	case []int64:
		if len(v) == 0 {
			return append(dst, "[]"...)
		}
	case []string:
		if len(v) == 0 {
			return append(dst, "[]"...)
		}
	}
	text := bytes.NewBuffer(dst)
	encoder := json.NewEncoder(text)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(value) // whatever an index holds can be encoded
	return bytes.TrimSuffix(text.Bytes(), []byte("\n"))
}

func newJSON(w io.Writer, shape Shape) Writer {
	quote := func(text string) string {
		quoted, _ := json.Marshal(text) // a string always encodes
		return string(quoted)
	}
	t := &textWriter{Shape: shape, w: w, appendID: shape.AppendID, appendAttribute: appendJSON, end: "}\n"}
	t.start = "{" + quote(shape.idColumn()) + ":"
	if shape.StringIDs {
		t.appendID = func(dst []byte, row loader.Row) []byte { return append(dst, quote(row.StringID)...) }
	}
	for i := range shape.Dim {
		prefix := ","
		if shape.Columns != nil {
			prefix += quote(shape.Columns[i]) + ":"
		} else if i == 0 {
			prefix, t.middle = ","+quote(vectorColumn)+":[", "]"
		}
		t.prefixes = append(t.prefixes, prefix)
	}
	for _, a := range shape.Attributes {
		t.prefixes = append(t.prefixes, ","+quote(a.Name)+":")
	}
	return t
}

func (t *textWriter) Write(row loader.Row) error {
	t.line = t.appendID(append(t.line[:0], t.start...), row)
	for i, value := range row.Values {
		t.line = t.appendNumber(append(t.line, t.prefixes[i]...), value)
	}
	t.line = append(t.line, t.middle...)
	for i, value := range row.Attributes {
		t.line = t.appendAttribute(append(t.line, t.prefixes[t.Dim+i]...), value)
	}
	t.line = append(t.line, t.end...)
	_, err := t.w.Write(t.line)
	return err
}

func (t *textWriter) Finish() error { return nil }
