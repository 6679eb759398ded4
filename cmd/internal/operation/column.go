package operation

import (
	"strconv"

	"github.com/rankseek/rankseek/ann"
)

// A Column is one value of each line of an answer. Exactly one of its functions is set.
type Column struct {
	Name string
	// Group names the row that the column describes, where a line has several. Formats that nest
	// make it an object.
	Group string

	Int   func(r *ann.Result, line int) int
	Float func(r *ann.Result, line int) float64
	ID    func(r *ann.Result, line int) ann.ID
}

// Title returns a name as a format that does not nest has it, within the column's group.
func (c *Column) Title(name string) string {
	if c.Group == "" {
		return name
	}
	return c.Group + "_" + name
}

func rowColumns(group string, row func(r *ann.Result, line int) *ann.Row) []Column {
	return []Column{
		{Name: "rank", Group: group, Int: func(r *ann.Result, i int) int { return row(r, i).Rank }},
		{Name: "id", Group: group, ID: func(r *ann.Result, i int) ann.ID { return row(r, i).ID }},
		{Name: "score", Group: group, Float: func(r *ann.Result, i int) float64 { return row(r, i).Score }},
	}
}

var (
	// These are rowColumns written out, which saves a call for each value of a long answer.
	listedRows = []Column{
		{Name: "rank", Int: func(r *ann.Result, line int) int { return r.Rows[line].Rank }},
		{Name: "id", ID: func(r *ann.Result, line int) ann.ID { return r.Rows[line].ID }},
		{Name: "score", Float: func(r *ann.Result, line int) float64 { return r.Rows[line].Score }},
	}
	counted = Column{Name: "count", Int: func(r *ann.Result, _ int) int { return r.Count }}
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
