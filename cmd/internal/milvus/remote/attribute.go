package remote

import (
	"context"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/milvus-io/milvus-proto/go-api/v2/schemapb"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/internal/milvusconn"
)

// PartitionAttribute is the attribute that holds the name of a row's partition.
const PartitionAttribute = "_partition"

// typeTimestamptz is newer than the SDK's protocol files.
const typeTimestamptz schemapb.DataType = 26

// A Scalar is a field that is neither the key nor a vector.
type Scalar struct {
	Name          string
	Type, Element schemapb.DataType // Element is that of an array
	Nullable      bool

	id       int64
	maxBytes int
	filled   bool // Milvus puts a default in place of a null
	derived  bool // by a function
}

func newScalar(field *schemapb.FieldSchema, params map[string]string) Scalar {
	const nullableField, functionOutputField = 15, 16 // FieldSchema
	newer := Fields(field.XXX_unrecognized)
	length, _ := strconv.Atoi(params["max_length"])
	capacity, _ := strconv.Atoi(params["max_capacity"])
	return Scalar{
		Name: field.GetName(), Type: field.GetDataType(), Element: field.GetElementType(),
		id:       field.GetFieldID(),
		maxBytes: max(length, 8) * max(capacity, 1),
		Nullable: newer[nullableField] != nil,
		filled:   field.GetDefaultValue() != nil,
		derived:  newer[functionOutputField] != nil,
	}
}

var plainTypes = map[schemapb.DataType]ann.AttributeType{
	schemapb.DataType_Bool:    ann.AttrBool,
	schemapb.DataType_Int8:    ann.AttrInt64,
	schemapb.DataType_Int16:   ann.AttrInt64,
	schemapb.DataType_Int32:   ann.AttrInt64,
	schemapb.DataType_Int64:   ann.AttrInt64,
	schemapb.DataType_Float:   ann.AttrFloat64,
	schemapb.DataType_Double:  ann.AttrFloat64,
	schemapb.DataType_VarChar: ann.AttrString,
	typeTimestamptz:           ann.AttrTimestamp,
}

var listTypes = map[ann.AttributeType]ann.AttributeType{
	ann.AttrInt64:  ann.AttrInt64List,
	ann.AttrString: ann.AttrStringList,
}

func (s Scalar) attributeType() (kind ann.AttributeType, ok bool) {
	if kind, ok = plainTypes[s.Type]; s.Type != schemapb.DataType_Array {
		return kind, ok
	}
	if kind, ok = plainTypes[s.Element]; ok {
		kind, ok = listTypes[kind]
	}
	return kind, ok
}

// An Attribute is a scalar field as an index holds it.
type Attribute struct {
	ann.Attribute // under the field's name, with underscores added if an index keeps that name for itself
	Field         Scalar
}

// Choose sets the attributes from names and shell patterns of fields. Nil chooses every field that can be one.
func (s *Source) Choose(patterns []string) error {
	var usable []string
	for _, field := range s.Scalars {
		if _, ok := field.attributeType(); ok {
			usable = append(usable, field.Name)
		}
	}
	chosen := map[string]bool{}
	for _, pattern := range patterns {
		matched := pattern == "*"
		for _, name := range usable {
			if ok, _ := path.Match(pattern, name); ok { // a malformed pattern matches nothing
				chosen[name], matched = true, true
			}
		}
		if !matched {
			return fmt.Errorf("attribute %q %w: the fields of %q that can be attributes are [%s]; "+
				"JSON, dynamic fields and arrays of floats or booleans cannot",
				pattern, ErrUnsupported, s.Name, strings.Join(usable, ", "))
		}
	}
	s.Attributes = nil
	reserved := []string{"id", "vector", PartitionAttribute}
	for _, field := range s.Scalars {
		if !chosen[field.Name] && (patterns != nil || !slices.Contains(usable, field.Name)) {
			continue
		}
		name := field.Name
		for slices.Contains(reserved, name) || name != field.Name && slices.Contains(usable, name) {
			name += "_"
		}
		kind, _ := field.attributeType()
		s.Attributes = append(s.Attributes, Attribute{ann.Attribute{Name: name, Type: kind}, field})
	}
	return nil
}

var fieldNotLoaded = regexp.MustCompile(`field (\w+) is not loaded`)

// DropUnloaded leaves out the attributes that Milvus has not loaded. Only its refusal of a query says which they are.
func (c *Conn) DropUnloaded(ctx context.Context, s *Source) error {
	for {
		_, err := c.query(ctx, s.Name, milvusconn.NoWait, Selection{Expr: s.Key.Cheapest()}, 0, s.fields()...)
		if err == nil {
			return nil
		}
		name := fieldNotLoaded.FindStringSubmatch(err.Error())
		i := slices.IndexFunc(s.Attributes, func(a Attribute) bool { return name != nil && a.Field.Name == name[1] })
		if i < 0 {
			return err
		}
		s.Attributes = slices.Delete(s.Attributes, i, i+1)
	}
}

// Attribute returns the attribute that holds a field, if one does.
func (s Source) Attribute(field string) (Attribute, bool) {
	i := slices.IndexFunc(s.Attributes, func(a Attribute) bool { return a.Field.Name == field })
	if i < 0 {
		return Attribute{}, false
	}
	return s.Attributes[i], true
}

// fields names what a row is read from.
func (s Source) fields() []string {
	names := []string{s.Key.Name, s.Field.Name}
	for _, attribute := range s.Attributes {
		names = append(names, attribute.Field.Name)
	}
	return names
}

func (s Source) maxRowBytes() int {
	bytes := s.Key.maxBytes + s.Field.VectorBytes()
	for _, attribute := range s.Attributes {
		bytes += attribute.Field.maxBytes
	}
	return bytes
}
