package operation

import (
	"encoding/json"
	"math"
	"strconv"

	"github.com/rankseek/rankseek/ann"
)

// A Column is one value of each line of an answer. Exactly one of its functions is set.
type Column struct {
	Name string
	// Group names the row that the column describes, where a line has several. Formats that nest make it an object.
	Group string

	Int   func(r *ann.Result, line int) int
	Float func(r *ann.Result, line int) float64
	ID    func(r *ann.Result, line int) ann.ID
}

// Title is the column's name in a format that does not nest.
func (c *Column) Title() string {
	if c.Group == "" {
		return c.Name
	}
	return c.Group + "_" + c.Name
}

func rowColumns(group string, row func(r *ann.Result, line int) *ann.Row) []Column {
	return []Column{
		{Name: "rank", Group: group, Int: func(r *ann.Result, i int) int { return row(r, i).Rank }},
		{Name: "id", Group: group, ID: func(r *ann.Result, i int) ann.ID { return row(r, i).ID }},
		{Name: "score", Group: group, Float: func(r *ann.Result, i int) float64 { return row(r, i).Score }},
	}
}

var (
	listedRows = rowColumns("", func(r *ann.Result, line int) *ann.Row { return &r.Rows[line] })
	counted    = Column{Name: "count", Int: func(r *ann.Result, _ int) int { return r.Count }}
)

// AppendJSON appends the column's value in a line. With quoteIDs, an integer id is a string too.
func (c *Column) AppendJSON(dst []byte, r *ann.Result, line int, quoteIDs bool) []byte {
	switch {
	case c.Int != nil:
		return strconv.AppendInt(dst, int64(c.Int(r, line)), 10)
	case c.Float != nil:
		return AppendFloat(dst, c.Float(r, line))
	}
	return AppendID(dst, c.ID(r, line), quoteIDs)
}

// AppendFloat appends the shortest decimal that reads back as the same bits.
func AppendFloat(dst []byte, x float64) []byte {
	if size := math.Abs(x); size != 0 && (size < 1e-6 || size >= 1e21) {
		return strconv.AppendFloat(dst, x, 'e', -1, 64)
	}
	return strconv.AppendFloat(dst, x, 'f', -1, 64)
}

// AppendID appends an id as JSON.
func AppendID(dst []byte, id ann.ID, quoted bool) []byte {
	if quoted || id.IsString() {
		return AppendString(dst, id.String())
	}
	return strconv.AppendInt(dst, id.Int(), 10)
}

// AppendString appends text as JSON.
func AppendString(dst []byte, text string) []byte {
	quoted, _ := json.Marshal(text) // a string always encodes
	return append(dst, quoted...)
}
