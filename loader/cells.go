package loader

import (
	"bytes"
	"fmt"
	"math"
	"strconv"
)

// A record is one row of a text table, as cells. A nil cell is absent.
type record [][]byte

func (r record) clone() record {
	copied := make(record, len(r))
	for i, cell := range r {
		copied[i] = bytes.Clone(cell)
	}
	return copied
}

func (r record) cell(i int) []byte {
	if i < len(r) {
		return r[i]
	}
	return nil
}

// A cellReader turns the records of a text table into rows.
type cellReader struct {
	plan
	columns   columnList
	stringIDs bool
	anyInt    bool // the user asked for integer ids, so 007 is 7
	numbers   numberStyle
	dates     dateStyle
	scratch   []float64
}

// newCellReader chooses the columns from a sample, and completes the input's description.
func (in *input) newCellReader(columns columnList, named bool, sample []record, numbers numberStyle) (*cellReader, error) {
	p, err := in.choose(columns, named)
	if err != nil {
		return nil, err
	}
	c := &cellReader{plan: p, columns: columns, numbers: numbers, dates: dateStyle{in.opt.DateOrder}, anyInt: in.opt.IDs == IntIDs}
	if p.id >= 0 {
		c.stringIDs = in.opt.IDs == StringIDs
		for _, r := range sample {
			if _, ok := canonicalInt(r.cell(p.id)); !ok && len(r.cell(p.id)) > 0 && !c.anyInt {
				c.stringIDs = true
			}
		}
		if in.info.IDs = IntIDs; c.stringIDs {
			in.info.IDs = StringIDs
		}
	}
	if p.list {
		for _, r := range sample {
			// A bad list is reported when its row is read, with its line.
			values, err := parseList(nil, trim(r.cell(p.values[0])))
			if in.info.Dim = max(len(values), 1); err == nil && classify(r.cell(p.values[0])) == kindList {
				break
			}
		}
		return c, nil
	}
	for _, i := range p.values {
		if err := checkDecoded("the column name", []byte(columns[i].name)); err != nil && in.opt.Table {
			return nil, err
		}
		if in.opt.Table && looksLikeSerialDates(columns[i].name, sample, i) {
			in.noticef("the column %s is read as plain numbers; if they are a spreadsheet's dates, they count days, not seconds", quote(columns[i].name))
		}
	}
	// Let a later cell of the sample settle the style of an earlier one.
	c.numbers.preferPoint = false
	for _, r := range sample {
		for _, i := range p.values {
			if c.numbers.mark == 0 || columns[i].kind == kindTime && c.dates.order == "" {
				_, _ = c.scalar(i, r.cell(i)) // an error comes again when the row is read
			}
		}
	}
	c.numbers.preferPoint = numbers.preferPoint
	return c, nil
}

func (c *cellReader) scalar(column int, cell []byte) (value float64, err error) {
	cell = trim(cell)
	if c.columns[column].kind == kindTime {
		value, err = c.dates.parse(cell)
	} else {
		value, err = c.numbers.parse(cell)
	}
	if err == nil {
		return value, nil
	}
	if isMissing(cell) {
		return math.NaN(), nil
	}
	if value, ok := parseBool(cell); ok && c.columns[column].kind != kindTime {
		return value, nil
	}
	if c.columns[column].kind == kindEmpty && isDate(cell) { // a column that starts with a long gap
		return c.dates.parse(cell)
	}
	return 0, err
}

func (c *cellReader) read(row *Row, r record) (err error) {
	if c.id >= 0 {
		if len(r.cell(c.id)) == 0 {
			return errNoID(c.columns[c.id].name)
		}
		if err := parseID(row, r.cell(c.id), c.stringIDs, c.anyInt); err != nil {
			return err
		}
	}
	if c.list {
		return c.readList(row.Values, trim(r.cell(c.values[0])))
	}
	for i, from := range c.values {
		if row.Values[i], err = c.scalar(from, r.cell(from)); err != nil {
			return fmt.Errorf("column %s: %s %w", quote(c.columns[from].name), quote(r.cell(from)), err)
		}
	}
	return nil
}

func (c *cellReader) readList(dst []float64, cell []byte) (err error) {
	name := c.columns[c.values[0]].name
	if isMissing(cell) {
		return nullList(dst, name)
	}
	if c.scratch, err = parseList(c.scratch[:0], cell); err != nil {
		return fmt.Errorf("the list in %s %w", quote(name), err)
	}
	return copyList(dst, c.scratch, name)
}

// A nullError is a row with no vector at all. Reader drops or fills it if the user chose to.
type nullError struct{ column string }

func (e nullError) Error() string {
	return fmt.Sprintf("the list in %s is null; --missing drop skips such rows", quote(e.column))
}

func nullList(dst []float64, name string) error {
	for i := range dst {
		dst[i] = math.NaN()
	}
	return nullError{name}
}

func copyList(dst, values []float64, name string) error {
	if len(values) != len(dst) {
		return fmt.Errorf("the list in %s has %d values, but the first has %d", quote(name), len(values), len(dst))
	}
	copy(dst, values)
	return nil
}

func errNoID(name string) error {
	return fmt.Errorf("the id in %s is missing; --id-column none numbers the rows by position", quote(name))
}

// parseID reads an id from text. Unless anyInt is set, an integer must be written canonically.
func parseID(row *Row, cell []byte, asString, anyInt bool) error {
	if asString {
		row.StringID = string(cell)
		return checkDecoded("the id", cell)
	}
	var ok bool
	if row.IntID, ok = canonicalInt(cell); ok {
		return nil
	}
	if !anyInt {
		return fmt.Errorf("the id %s is not a plain 64-bit integer, as those before it are; --id-type string reads them all as text", quote(cell))
	}
	var err error
	if row.IntID, err = strconv.ParseInt(string(trim(cell)), 10, 64); err != nil {
		return fmt.Errorf("the id %s is not a 64-bit integer", quote(cell))
	}
	return nil
}
