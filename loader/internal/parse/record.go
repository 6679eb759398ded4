package parse

import (
	"bytes"
	"fmt"
	"strconv"
	"unicode"

	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/say"
)

// A Record is one row of a text table, as cells. A nil cell is absent or null, and an empty one is "".
type Record [][]byte

// Clone copies a record and its cells.
func (r Record) Clone() Record {
	copied := make(Record, len(r))
	for i, cell := range r {
		copied[i] = bytes.Clone(cell)
	}
	return copied
}

// Cell returns the i-th cell, or nil if the record is shorter.
func (r Record) Cell(i int) []byte {
	if i < len(r) {
		return r[i]
	}
	return nil
}

// Trim removes white space of every kind.
func Trim(cell []byte) []byte {
	if n := len(cell); n > 0 && cell[0]-'!' < 94 && cell[n-1]-'!' < 94 { // printable ASCII at both ends
		return cell
	}
	return bytes.TrimFunc(cell, unicode.IsSpace)
}

// IsFence recognises the line that opens or closes a block of code in Markdown.
func IsFence(line []byte) bool {
	return bytes.HasPrefix(line, []byte("```")) && !bytes.ContainsAny(Trim(line), " \t,;")
}

// Unguard removes the apostrophe that keeps a spreadsheet from taking text such as =1+1 for a formula.
func Unguard(cell []byte) []byte {
	if len(cell) > 1 && cell[0] == '\'' && bytes.IndexAny(bytes.TrimLeft(cell, "' "), "=+-@\t\r\n") == 0 {
		return cell[1:]
	}
	return cell
}

// ID reads an id from text. Unless anyInt is set, an integer must be written canonically.
func ID(row *input.Row, cell []byte, asString, anyInt bool) error {
	if asString {
		row.StringID = string(cell)
		return input.CheckDecoded("the id", cell)
	}
	var ok bool
	if row.IntID, ok = CanonicalInt(cell); ok {
		return nil
	}
	if !anyInt {
		return fmt.Errorf("the id %s is not a plain 64-bit integer, as those before it are; "+
			"%s reads them all as text",
			say.Quote(cell), say.IDs.To("string"))
	}
	var err error
	if row.IntID, err = strconv.ParseInt(string(Trim(cell)), 10, 64); err != nil {
		return fmt.Errorf("the id %s is not a 64-bit integer", say.Quote(cell))
	}
	return nil
}
