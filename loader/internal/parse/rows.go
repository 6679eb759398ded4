package parse

import (
	"fmt"
	"math"

	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/say"
	"github.com/rankseek/rankseek/loader/internal/table"
)

// Rows turns the records of a text table into rows, as a plan says.
type Rows struct {
	input.Plan
	Columns   []table.Column
	StringIDs bool

	anyInt           bool // the user asked for integer ids, so 007 is 7
	encoded          bool // the vector is bytes, spelled as text
	style            Style
	attributeStyles  []Style // one each, so that an odd attribute cannot change how values are read
	scratch, indices []float64
}

// NewRows learns what it can from a sample, and completes the file's description.
func NewRows(in *input.File, plan input.Plan, columns []table.Column, sample []Record, numbers NumberStyle) (*Rows, error) {
	c := &Rows{Plan: plan, Columns: columns, anyInt: in.Options.IDs == input.IntIDs}
	c.style = Style{numbers, dateStyle{in.Options.DateOrder}}
	if plan.ID >= 0 {
		c.StringIDs = in.Options.IDs == input.StringIDs
		for _, r := range sample {
			if _, ok := CanonicalInt(r.Cell(plan.ID)); !ok && len(r.Cell(plan.ID)) > 0 && !c.anyInt {
				c.StringIDs = true
			}
		}
		if in.Info.IDs = input.IntIDs; c.StringIDs {
			in.Info.IDs = input.StringIDs
		}
	}
	if plan.List {
		c.encoded = columns[plan.Values[0]].Kind == table.Text
		in.Info.Dim = c.listLength(sample)
	} else if err := c.learnScalars(in, sample); err != nil {
		return nil, err
	}
	for _, a := range plan.Attributes {
		style := c.style
		style.learn(sample, a.Column, columns[a.Column].Kind)
		c.attributeStyles = append(c.attributeStyles, style)
	}
	return c, nil
}

// listLength is that of the first sound list. A bad one is reported when its row is read, with its line.
func (c *Rows) listLength(sample []Record) (length int) {
	from := c.Values[0]
	for _, r := range sample {
		if sparse := c.Columns[from].Sparse; sparse != nil {
			if size, ok := Plain(r.Cell(sparse.Size)); ok {
				return input.SparseDim(size)
			}
		}
		cell := Trim(r.Cell(from))
		values, err := c.list(nil, cell)
		length = max(len(values), 1)
		if err == nil && !IsMissing(cell) && (c.encoded || Classify(cell) == table.List) {
			break
		}
	}
	return length
}

func (c *Rows) learnScalars(in *input.File, sample []Record) error {
	for _, i := range c.Values {
		name := c.Columns[i].Name
		if err := input.CheckDecoded("the column name", []byte(name)); err != nil && in.Options.Table {
			return err
		}
		if in.Options.Table && looksLikeSerialDates(name, sample, i) {
			in.Noticef("the column %s is read as plain numbers; if they are a spreadsheet's dates, "+
				"they count days, not seconds", say.Quote(name))
		}
	}
	// Let a later cell of the sample settle the style of an earlier one.
	preferPoint := c.style.numbers.PreferPoint
	c.style.numbers.PreferPoint = false
	for _, r := range sample {
		for _, i := range c.Values {
			if c.style.unsettled(c.Columns[i].Kind) {
				_, _ = c.Scalar(i, r.Cell(i)) // an error comes again when the row is read
			}
		}
	}
	c.style.numbers.PreferPoint = preferPoint
	return nil
}

// Scalar reads a cell of a column as one value of a row.
func (c *Rows) Scalar(column int, cell []byte) (value float64, err error) {
	cell = Trim(cell)
	kind := c.Columns[column].Kind
	if kind == table.Time {
		value, err = c.seconds(cell)
	} else {
		value, err = c.style.numbers.parse(cell)
	}
	if err == nil {
		return value, nil
	}
	if IsMissing(cell) {
		return math.NaN(), nil
	}
	if value, ok := parseBool(cell); ok && kind != table.Time {
		return value, nil
	}
	if kind == table.Empty && isDate(cell) { // a column that starts with a long gap
		return c.seconds(cell)
	}
	return 0, err
}

func (c *Rows) seconds(cell []byte) (float64, error) {
	t, err := c.style.dates.parse(cell)
	return Seconds(t), err
}

// Read fills a row from a record.
func (c *Rows) Read(row *input.Row, r Record) (err error) {
	if c.ID >= 0 {
		if len(r.Cell(c.ID)) == 0 {
			return input.NoID(c.Columns[c.ID].Name)
		}
		if err := ID(row, r.Cell(c.ID), c.StringIDs, c.anyInt); err != nil {
			return err
		}
	}
	for i, a := range c.Attributes {
		if row.Attributes[i], err = c.attributeStyles[i].Attribute(a, r.Cell(a.Column)); err != nil {
			return err
		}
	}
	for _, i := range c.Blank {
		if k := Classify(r.Cell(i)); k == table.Int || k == table.Float || k == table.List {
			return fmt.Errorf("the column %s was left out for being empty in the first rows, "+
				"but here it holds %s; "+
				"choose with %v", say.Quote(c.Columns[i].Name), say.Quote(r.Cell(i)), say.Columns)
		}
	}
	if c.List {
		return c.readList(row.Values, r)
	}
	for i, from := range c.Values {
		if row.Values[i], err = c.Scalar(from, r.Cell(from)); err != nil {
			return fmt.Errorf("column %s: %s %w", say.Quote(c.Columns[from].Name), say.Quote(r.Cell(from)), err)
		}
	}
	return nil
}

func (c *Rows) list(dst []float64, cell []byte) ([]float64, error) {
	if c.encoded {
		return ByteList(dst, cell)
	}
	return List(dst, cell)
}

func (c *Rows) readList(dst []float64, r Record) (err error) {
	column, cell := &c.Columns[c.Values[0]], Trim(r.Cell(c.Values[0]))
	if IsMissing(cell) {
		return input.NullList(dst, column.Name, "null")
	}
	if c.scratch, err = c.list(c.scratch[:0], cell); err != nil {
		return fmt.Errorf("the list in %s %w", say.Quote(column.Name), err)
	}
	if column.Sparse == nil || IsMissing(r.Cell(column.Sparse.Indices)) {
		return input.CopyList(dst, c.scratch, column.Name)
	}
	if c.indices, err = List(c.indices[:0], r.Cell(column.Sparse.Indices)); err != nil {
		return fmt.Errorf("the list of indices in %s %w", say.Quote(column.Name), err)
	}
	size, _ := Plain(r.Cell(column.Sparse.Size)) // any other text is the wrong size
	return input.Scatter(dst, size, c.indices, c.scratch, column.Name)
}
