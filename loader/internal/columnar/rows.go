package columnar

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/parse"
	"github.com/rankseek/rankseek/loader/internal/say"
	"github.com/rankseek/rankseek/loader/internal/table"
)

// rows reads the chosen columns of a file side by side.
type rows struct {
	format     string
	count      int64
	done       int64
	id         *reader
	stringIDs  bool
	values     []*reader
	list       *listReader
	attributes []*reader
}

// A reader is a column being read, with its last cell.
type reader struct {
	*field
	stream cellStream
	cell
}

func newReader(f *field) *reader { return &reader{field: f, stream: f.open()} }

func (r *reader) advance() error {
	err := r.stream.next(&r.cell)
	if input.EndsEarly(err) {
		err = errors.New("damaged: it ends before its last row")
	}
	if err != nil {
		return fmt.Errorf("column %s: %w", say.Quote(r.Name), err)
	}
	return nil
}

func startRows(in *input.File, fields []field, plan input.Plan) (_ input.Source, err error) {
	r := &rows{format: in.Info.Format, count: in.Info.Rows}
	defer survive(r.format, &err)
	for _, i := range plan.Values {
		f := &fields[i]
		if !plan.List && f.Kind >= table.Text || f.Kind == table.Other ||
			f.Kind > table.List && f.Kind != table.Bytes {
			return nil, fmt.Errorf("the column %s holds neither numbers nor lists of numbers", say.Quote(f.Name))
		}
		if !plan.List {
			r.values = append(r.values, newReader(f))
		}
	}
	if plan.ID >= 0 {
		f := &fields[plan.ID]
		isText := f.Kind == table.Text || f.attribute == table.String && f.Kind != table.Time
		if !isText && f.Kind != table.Int && f.exactBelow == 0 && !f.digits {
			return nil, fmt.Errorf("the column %s holds neither integers nor plain text, so not ids; "+
				"choose another with %v, or none", say.Quote(f.Name), say.IDColumn)
		}
		r.id, r.stringIDs = newReader(f), isText ||
			in.Options.IDs == input.StringIDs && (f.Kind == table.Int || f.digits)
		if in.Info.IDs = input.IntIDs; r.stringIDs {
			in.Info.IDs = input.StringIDs
		}
	}
	for _, a := range plan.Attributes {
		attribute := newReader(&fields[a.Column])
		attribute.exact, r.attributes = true, append(r.attributes, attribute)
	}
	if plan.List {
		f := &fields[plan.Values[0]]
		r.list = newListReader(fields, f)
		in.Info.Bits, in.Info.Floats = f.Bits, f.Kind == table.List && !f.Whole && !f.spelled
		in.Info.Dim, err = newListReader(fields, f).firstLength(r.count, in.Options)
	}
	return r, err
}

func (r *rows) Next(row *input.Row) (err error) {
	if r.done == r.count {
		return io.EOF
	}
	defer survive(r.format, &err)
	r.done++
	if r.id != nil {
		if err := r.takeID(row); err != nil {
			return err
		}
	}
	for i, a := range r.attributes {
		if row.Attributes[i], err = a.nextAttribute(); err != nil {
			return err
		}
	}
	if r.list != nil {
		return r.list.read(row.Values)
	}
	for i, column := range r.values {
		if err := column.advance(); err != nil {
			return err
		}
		if row.Values[i] = math.NaN(); !column.null && len(column.values) > 0 {
			row.Values[i] = column.values[0]
		}
	}
	return nil
}

func (r *rows) takeID(row *input.Row) error {
	c := r.id
	err := c.advance()
	switch {
	case err != nil:
	case c.null:
		return input.NoID(c.Name)
	case c.digits && !r.stringIDs:
		return parse.ID(row, c.text, false, true)
	case c.Kind != table.Int && r.stringIDs:
		row.StringID = string(c.text)
		return input.CheckStringID(row.StringID)
	case c.Kind != table.Int:
		row.IntID, err = input.WholeID(c.values[0], c.exactBelow)
	case r.stringIDs && c.unsigned:
		row.StringID = strconv.FormatUint(uint64(c.integer), 10)
	case r.stringIDs:
		row.StringID = strconv.FormatInt(c.integer, 10)
	case c.unsigned:
		row.IntID, err = input.SignedID(uint64(c.integer))
	default:
		row.IntID = c.integer
	}
	return err
}

// nextAttribute returns the next cell in the Go type that keeps all of it.
func (r *reader) nextAttribute() (any, error) {
	if err := r.advance(); err != nil || r.null {
		return nil, err
	}
	switch t := r.attribute; {
	case t.IsList() && r.holes:
		return nil, fmt.Errorf("the list in %s has a null in it, which an attribute cannot hold", say.Quote(r.Name))
	case t == table.Int64List:
		if r.unsigned && slices.ContainsFunc(r.integers, func(n int64) bool { return n < 0 }) {
			return nil, fmt.Errorf("the list in %s has a value beyond int64", say.Quote(r.Name))
		}
		return append([]int64{}, r.integers...), nil
	case t.IsList():
		return append([]string{}, r.texts...), nil
	case r.clock:
		return r.time().Format("15:04:05.999999999"), nil
	case t == table.String || r.digits:
		return string(r.text), nil
	case t == table.Timestamp:
		return r.time(), nil
	case t == table.Boolean:
		return r.values[0] != 0, nil
	case t == table.Int64 && r.unsigned:
		return uint64(r.integer), nil
	case t == table.Int64:
		return r.integer, nil
	}
	return r.values[0], nil
}
