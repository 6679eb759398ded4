package loader

import (
	"bytes"
	"fmt"
	"math"
	"regexp"
	"slices"
)

// csvRows reads CSV, TSV and other delimited text.
type csvRows struct {
	*splitter
	in        *input
	reader    *cellReader
	width     int
	firstLine int
	sums      []float64 // of each value so far, to recognise a row of totals
	rows      int
	gapLine   int // of a row of bare delimiters not yet reported, or -1 once one has been
}

func openCSV(in *input) (source, error) {
	t, err := in.text()
	if err != nil {
		return nil, err
	}
	l, err := in.findLayout(t)
	if err != nil {
		return nil, err
	}
	if l.delimiter == '\t' {
		in.info.Format = "tsv"
	}
	names := l.names
	for i := len(names); i < l.width; i++ {
		names = append(names, positionName(i))
	}
	columns := profile(names, l.sample)
	for n := len(columns); n > 1 && columns[n-1].kind == kindEmpty && (l.names == nil || l.names[n-1] == ""); n-- {
		if !slices.ContainsFunc(l.sample, func(r record) bool { return len(r.cell(n-1)) > 0 }) {
			columns = columns[:n-1] // a delimiter at the end of each line
		}
	}
	numbers := numberStyle{preferPoint: l.delimiter != ';'}
	if in.opt.Decimal != "" {
		numbers.mark = in.opt.Decimal[0]
	}
	reader, err := in.newCellReader(columns, l.names != nil, l.sample, numbers)
	if err != nil {
		return nil, err
	}
	return &csvRows{
		splitter: &splitter{lines: newLines(t.r), delimiter: l.delimiter}, in: in, reader: reader,
		width: l.width, firstLine: l.firstLine, sums: make([]float64, in.info.Dim),
	}, nil
}

func (c *csvRows) next(row *Row) error {
	for {
		r, err := c.splitter.next()
		switch {
		case err != nil:
			return err
		case c.start < c.firstLine:
			continue
		case len(r[0]) == 0 && r.filled() == 0:
			if len(r) > 1 && c.gapLine == 0 {
				c.gapLine = c.start
			}
			continue
		case r.isRemark(c.width):
			continue
		case c.rows > 1 && r.isTotal() && c.addsUp(r):
			c.in.noticef("skipping line %d, which holds the totals of the rows above", c.start)
			continue
		}
		if used := len(c.reader.columns); len(r) < used || r[used:].filled() > 0 {
			return fmt.Errorf("it has %d cells where %d are expected", len(r), used)
		}
		if c.gapLine > 0 && c.reader.id < 0 {
			c.in.noticef("skipping rows of empty cells, as on line %d; they take no position", c.gapLine)
			c.gapLine = -1
		}
		if id := c.reader.id; id >= 0 {
			r[id] = unguard(r[id])
		}
		err = c.reader.read(row, r)
		for i, value := range row.Values {
			if !math.IsNaN(value) {
				c.sums[i] += value
			}
		}
		c.rows++
		return err
	}
}

var totalLabel = regexp.MustCompile(`(?i)^((grand )?totals?|sum|summe|gesamt|totale|totaal):?$`)

// isTotal reports whether a record is labelled as a spreadsheet's row of totals.
func (r record) isTotal() bool {
	for _, cell := range r {
		if len(cell) > 0 {
			return len(cell) <= 16 && cell[0] >= 'A' && totalLabel.Match(cell)
		}
	}
	return false
}

// addsUp tells a row of totals from the vector of the word "total".
func (c *csvRows) addsUp(r record) bool {
	if c.reader.list {
		return len(r.cell(c.reader.values[0])) == 0
	}
	balance := 0
	for i, from := range c.reader.values {
		value, err := c.reader.scalar(from, r.cell(from))
		switch {
		case err != nil || math.IsNaN(value) || value == 0:
		case math.Abs(value-c.sums[i]) <= 1e-3*math.Abs(value):
			balance++
		default:
			balance--
		}
	}
	return balance > 0
}

// unguard removes the apostrophe that keeps a spreadsheet from taking text such as =1+1 for a formula.
func unguard(cell []byte) []byte {
	if len(cell) > 1 && cell[0] == '\'' && bytes.IndexAny(bytes.TrimLeft(cell, "' "), "=+-@\t\r\n") == 0 {
		return cell[1:]
	}
	return cell
}
