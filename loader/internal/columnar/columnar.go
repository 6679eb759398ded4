// Package columnar reads Parquet and Arrow files, one stream of cells for each chosen column.
package columnar

import (
	"fmt"
	"math/big"
	"strconv"
	"strings"
	"time"

	"github.com/rankseek/rankseek/loader/internal/parse"
	"github.com/rankseek/rankseek/loader/internal/table"
)

// A field is a column of a Parquet or Arrow file.
type field struct {
	table.Column
	attribute  table.Type
	unsigned   bool    // cell.integer holds a uint64
	exactBelow float64 // a float column counts exactly below this, so it may hold ids
	digits     bool    // a decimal without a fraction, whose cells also have their exact text
	clock      bool    // a time of day
	spelled    bool    // a List whose cells are text, such as "[1, 2]"
	length     int     // of every list, if the type says
	open       func() cellStream
}

// A cell is one row of one column.
type cell struct {
	null    bool
	values  []float64 // a scalar, or the items of a list, where null is NaN
	integer int64     // an integer with all its bits, or a time's seconds since 1970
	nanos   int64     // and the rest of a time
	text    []byte

	// If the reader sets exact, a list's items also come as they are stored.
	exact    bool
	integers []int64
	texts    []string
	holes    bool // an item is null
}

func (c *cell) reset() {
	c.null, c.holes, c.values, c.integers, c.texts = false, false, c.values[:0], c.integers[:0], c.texts[:0]
}

// keepItem adds the scalar in item to the exact form of a list.
func (c *cell) keepItem(item *cell) {
	if c.exact {
		c.integers, c.texts = append(c.integers, item.integer), append(c.texts, string(item.text))
	}
}

// setTime takes a count of 1/perSecond seconds since 1970, and returns it in seconds.
func (c *cell) setTime(ticks, perSecond int64) float64 {
	c.integer, c.nanos = ticks/perSecond, ticks%perSecond*(1e9/perSecond)
	return parse.Seconds(c.time())
}

func (c *cell) time() time.Time { return time.Unix(c.integer, c.nanos).UTC() }

// setDecimal takes the digits of a number times 10^scale, and returns the nearest float64.
func (c *cell) setDecimal(digits string, scale int) float64 {
	c.text = []byte(digits)
	value, _ := strconv.ParseFloat(digits+"e"+strconv.Itoa(-scale), 64) // out of range is infinite
	return value
}

// A cellStream reads a column from its first row. The cell is valid until the next call.
type cellStream interface {
	next(c *cell) error
}

const secondsPerDay = 24 * 60 * 60

// survive turns a panic into an error. The Parquet library panics on bad input, and so does an index
// that a damaged Arrow batch lacks.
func survive(format string, err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("damaged %s data: %v", format, cause)
	}
}

// setKind says what a scalar column holds, and so what type of attribute it makes.
func (f *field) setKind(kind table.Kind) {
	types := map[table.Kind]table.Type{
		table.Empty: table.Unknown, table.Int: table.Int64, table.Float: table.Float64, table.Bool: table.Boolean,
		table.Time: table.Timestamp, table.Text: table.String,
	}
	var ok bool
	if f.Kind = kind; f.clock {
		f.attribute = table.String
	} else if f.digits {
		f.attribute = table.Int64
	} else if f.attribute, ok = types[kind]; !ok {
		f.attribute = table.NoType
	}
}

// makeList turns the description of an item into that of a list of them.
func (f *field) makeList() {
	f.exactBelow, f.attribute = 0, table.NoType
	switch f.Kind {
	case table.Int:
		f.Kind, f.Whole, f.attribute = table.List, true, table.Int64List
	case table.Float:
		f.Kind = table.List
	case table.Text:
		f.Kind, f.attribute = table.TextList, table.StringList
	case table.Empty:
		f.attribute = table.AnyList
	default:
		f.makeDeep()
	}
}

// makeDeep turns the description of a value into that of a column that has it deep inside.
func (f *field) makeDeep() {
	numeric := f.Kind == table.Int || f.Kind == table.Float || f.Kind == table.List || f.Kind == table.Nested
	if f.Kind, f.exactBelow, f.attribute = table.Other, 0, table.NoType; numeric {
		f.Kind = table.Nested
	}
}

// decimalDigits prints a big-endian two's complement integer.
func decimalDigits(bigEndian []byte) string {
	n := new(big.Int).SetBytes(bigEndian)
	if len(bigEndian) > 0 && bigEndian[0]&0x80 != 0 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(bigEndian))))
	}
	return n.String()
}

// uuidText prints sixteen bytes as a UUID.
func uuidText(id []byte) []byte {
	return fmt.Appendf(nil, "%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:16])
}

// joinPath names a field inside a struct.
func joinPath(parent, name string) string { return strings.TrimPrefix(parent+"."+name, ".") }
