package loader

import (
	"errors"
	"fmt"
	"io"
	"math"
	"math/big"
	"strconv"
	"strings"
)

// A field is a column of a Parquet or Arrow file.
type field struct {
	column
	unsigned   bool    // cell.integer holds a uint64
	exactBelow float64 // a float column counts exactly below this, so it may hold ids
	open       func() cellStream
}

// A cell is one row of one column.
type cell struct {
	null    bool
	values  []float64 // a scalar, or the items of a list, where null is NaN
	integer int64     // a scalar integer, with all its bits
	text    []byte
}

// A cellStream reads a column from its first row. The cell is valid until the next call.
type cellStream interface {
	next(c *cell) error
}

// columnarRows reads the chosen columns of a Parquet or Arrow file side by side.
type columnarRows struct {
	plan
	format     string
	fields     []field
	streams    []cellStream // one for each value, then the id's
	cell       cell
	rows, done int64
	stringIDs  bool
}

// survive turns a panic into an error. The Parquet and FlatBuffers libraries panic on bad input.
func survive(format string, err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("damaged %s data: %v", format, cause)
	}
}

func (in *input) newColumnarRows(fields []field, rows int64) (source, error) {
	if len(fields) > maxCells {
		return nil, errTooWide
	}
	columns := make(columnList, len(fields))
	for i, f := range fields {
		columns[i] = f.column
		// Only the first of many integer columns can matter to the choice of ids.
		if f.kind == kindText || f.kind == kindInt && (i < 64 || f.idRank() >= 0 || fields[i-1].kind != kindInt) {
			sampleColumn(&columns[i], f, min(rows, sampleRows))
		}
	}
	p, err := in.choose(columns, true)
	if err != nil {
		return nil, err
	}
	r := &columnarRows{plan: p, format: in.info.Format, fields: fields, rows: rows}
	for _, i := range p.values {
		if k := fields[i].kind; k == kindText || k == kindOther {
			return nil, fmt.Errorf("the column %s holds neither numbers nor lists of numbers", quote(fields[i].name))
		}
		r.streams = append(r.streams, fields[i].open())
	}
	if p.id >= 0 {
		f := fields[p.id]
		if f.kind != kindText && f.kind != kindInt && f.exactBelow == 0 {
			return nil, fmt.Errorf("the column %s holds neither integers nor plain text, so not ids; choose another with --id-column, or none", quote(f.name))
		}
		r.streams = append(r.streams, f.open())
		r.stringIDs = f.kind == kindText || in.opt.IDs == StringIDs && f.kind == kindInt
		if in.info.IDs = IntIDs; r.stringIDs {
			in.info.IDs = StringIDs
		}
	}
	if in.info.Rows = rows; p.list {
		in.info.Dim, err = firstListLength(fields[p.values[0]], rows, in.opt.Dim)
	}
	return r, err
}

// sampleColumn tallies the first rows. A column that cannot be read is an error only if it is chosen.
func sampleColumn(c *column, f field, rows int64) {
	defer survive("", new(error))
	var t tally
	var value cell
	stream := f.open()
	for range rows {
		if stream.next(&value) != nil {
			return
		}
		switch {
		case value.null:
			t.add(c, "")
		case f.kind == kindText:
			t.add(c, string(value.text[:min(len(value.text), 256)]))
		default:
			t.add(c, strconv.FormatInt(value.integer, 10))
		}
	}
}

func firstListLength(f field, rows int64, otherwise int) (int, error) {
	var c cell
	stream := f.open()
	for row := range rows {
		if err := stream.next(&c); err != nil {
			return 0, fmt.Errorf("row %d: column %s: %w", row, quote(f.name), err)
		}
		if !c.null && len(c.values) > 0 {
			return len(c.values), nil
		}
	}
	if rows == 0 && otherwise > 0 {
		return otherwise, nil
	}
	return 0, fmt.Errorf("none of its %d rows has a vector in %s", rows, quote(f.name))
}

func (r *columnarRows) next(row *Row) (err error) {
	if r.done == r.rows {
		return io.EOF
	}
	defer survive(r.format, &err)
	r.done++
	if r.id >= 0 {
		if err := r.read(len(r.values), r.id); err != nil {
			return err
		}
		if err := r.takeID(row); err != nil {
			return err
		}
	}
	for i, from := range r.values {
		switch err := r.read(i, from); {
		case err != nil:
			return err
		case r.list && r.cell.null:
			return nullList(row.Values, r.fields[from].name)
		case r.list:
			return copyList(row.Values, r.cell.values, r.fields[from].name)
		case r.cell.null:
			row.Values[i] = math.NaN()
		default:
			row.Values[i] = r.cell.values[0]
		}
	}
	return nil
}

func (r *columnarRows) read(stream, field int) error {
	err := r.streams[stream].next(&r.cell)
	if endsEarly(err) {
		err = errors.New("damaged: it ends before its last row")
	}
	if err != nil {
		return fmt.Errorf("column %s: %w", quote(r.fields[field].name), err)
	}
	return nil
}

func (r *columnarRows) takeID(row *Row) (err error) {
	switch f, c := &r.fields[r.id], &r.cell; {
	case c.null:
		return errNoID(f.name)
	case f.kind == kindText:
		row.StringID = string(c.text)
		return checkStringID(row.StringID)
	case f.kind != kindInt:
		row.IntID, err = wholeID(c.values[0], f.exactBelow)
	case r.stringIDs && f.unsigned:
		row.StringID = strconv.FormatUint(uint64(c.integer), 10)
	case r.stringIDs:
		row.StringID = strconv.FormatInt(c.integer, 10)
	case f.unsigned:
		row.IntID, err = signedID(uint64(c.integer))
	default:
		row.IntID = c.integer
	}
	return err
}

// decimalToFloat rounds a big-endian two's complement integer, times 10^-scale, to the nearest float64.
func decimalToFloat(bigEndian []byte, scale int) float64 {
	n := new(big.Int).SetBytes(bigEndian)
	if len(bigEndian) > 0 && bigEndian[0]&0x80 != 0 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(bigEndian))))
	}
	return scaled(n.String(), scale)
}

func scaled(digits string, scale int) float64 {
	value, _ := strconv.ParseFloat(digits+"e"+strconv.Itoa(-scale), 64) // out of range is infinite
	return value
}

// uuidText prints sixteen bytes as a UUID.
func uuidText(dst, id []byte) []byte {
	return fmt.Appendf(dst[:0], "%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:16])
}

// joinPath names a field inside a struct.
func joinPath(parent, name string) string { return strings.TrimPrefix(parent+"."+name, ".") }
