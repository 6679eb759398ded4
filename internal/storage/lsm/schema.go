package lsm

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/column"
	"github.com/rankseek/rankseek/internal/storage/manifest"
	"github.com/rankseek/rankseek/lift"
)

const maxNameBytes = 255

// AttributeTypes lists the types of attributes, for messages.
const AttributeTypes = "int64, float64, bool, string, timestamp, list<int64> or list<string>"

// A Schema is what a manifest says about the rows. It never changes.
type Schema struct {
	Shape      segment.Shape
	Inputs     int         // values in a record, before the terms
	Names      []string    // of the stored values, if they have names
	Terms      *lift.Terms // nil without terms
	Attributes []column.Field

	positions map[string]int // of the attributes
}

func shapeOf(m *manifest.Manifest) segment.Shape {
	return segment.Shape{Metric: m.Metric, Dim: m.Dim, StringIDs: m.StringIDs}
}

// NewSchema returns a manifest's schema, or ErrInvalid.
func NewSchema(m *manifest.Manifest) (*Schema, error) {
	s := &Schema{Shape: shapeOf(m), Inputs: m.Dim - len(m.Terms), Names: m.Columns, positions: map[string]int{}}
	if len(m.Terms) > 0 {
		var err error
		if s.Terms, err = lift.ParseTerms(m.Columns, m.Terms); err != nil {
			return nil, invalidf("%v", err)
		}
		s.Names = s.Terms.Names()
	}
	if len(m.Attributes) > MaxAttributes {
		return nil, invalidf("%d attributes are too many: the limit is %d", len(m.Attributes), MaxAttributes)
	}
	for k, a := range m.Attributes {
		if err := s.checkNew(a); err != nil {
			return nil, err
		}
		s.Attributes = append(s.Attributes, column.Field{Name: a.Name, Type: a.Type, Nullable: true})
		s.positions[a.Name] = k
	}
	return s, nil
}

// checkNew says why an attribute cannot be added. Filters and exports give ids, vectors, a table's
// columns and attributes one space of names.
func (s *Schema) checkNew(a manifest.Attribute) error {
	_, taken := s.positions[a.Name]
	switch name := a.Name; {
	case name == "" || len(name) > maxNameBytes:
		return invalidf("attribute %.40q needs a name of 1 to %d bytes", name, maxNameBytes)
	case !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl):
		return invalidf("attribute %q needs a name in UTF-8, with no control characters", name)
	case name == "id" || name == "vector":
		return invalidf("an attribute cannot be named %q, as every row's %[1]s is", name)
	case slices.Contains(s.Names, name):
		return invalidf("%q is a column of the table, so it cannot also be an attribute", name)
	case taken:
		return invalidf("attribute %q is named twice", name)
	case a.Type < column.Int64 || a.Type > column.StringList:
		return invalidf("attribute %q needs a type: %s", name, AttributeTypes)
	}
	return nil
}

// Attribute returns the position of an attribute among the attributes.
func (s *Schema) Attribute(name string) (k int, ok bool) {
	k, ok = s.positions[name]
	return k, ok
}

func (s *Schema) newRows() segment.Rows { return segment.NewRows(s.Shape, s.Attributes...) }
