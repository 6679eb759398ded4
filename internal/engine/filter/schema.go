package filter

import (
	"fmt"
	"strings"

	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/column"
)

// A Schema is what a filter can name, beside id.
type Schema struct {
	StringIDs  bool
	Table      []string // the names of a table's columns, in the order of a row's values
	Attributes []column.Field
}

// Rows gives a segment's columns: the ids, the vectors, and then the schema's attributes. A nil column is all nulls.
// A column never changes once it has been returned.
type Rows interface {
	Len() int
	Column(i int) (*column.Column, error)
}

// A field is what a name stands for.
type field struct {
	name    string
	typ     column.Type
	column  int
	element int // within a table's row
}

func (f field) String() string { return fmt.Sprintf("%s (%v)", spell(f.name), f.typ) }

func (f field) isNumber() bool { return f.typ == column.Int64 || f.typ == column.Float64 }

// fields lists the names. Of two that are alike, the earlier counts.
func (s Schema) fields() []field {
	fields := []field{{name: "id", typ: column.Int64, column: segment.IDColumn}}
	if s.StringIDs {
		fields[0].typ = column.String
	}
	for i, a := range s.Attributes {
		fields = append(fields, field{name: a.Name, typ: a.Type, column: segment.FirstAttribute + i})
	}
	for j, name := range s.Table {
		fields = append(fields, field{name: name, typ: column.Float64, column: segment.VectorColumn, element: j})
	}
	return fields
}

// resolve finds the field that an operand names. The advice joins the error for an unknown name.
func (c *checker) resolve(o operand, advice string) field {
	for _, f := range c.fields {
		if f.name == o.name {
			return f
		}
	}
	var names []string
	for _, f := range c.fields {
		if names = append(names, f.name); strings.EqualFold(f.name, o.name) {
			advice = ". Letter case matters: write " + spell(f.name)
		}
	}
	if len(names) == 1 && advice == "" {
		advice = ", since the index was built without attributes"
	}
	fail(o.at, "unknown name %.80q: the names are %s%s", o.name, listNames(names), advice)
	return field{}
}

func listNames(names []string) string {
	const most = 50
	var spelled []string
	for _, name := range names[:min(len(names), most)] {
		spelled = append(spelled, fmt.Sprintf("%.80s", spell(name)))
	}
	switch list := strings.Join(spelled, ", "); {
	case len(names) == 0:
		return "none"
	case len(names) > most:
		return fmt.Sprintf("%s and %d more", list, len(names)-most)
	default:
		return list
	}
}
