package ann

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/column"
	"github.com/rankseek/rankseek/internal/storage/lsm"
	"github.com/rankseek/rankseek/internal/storage/manifest"
	"github.com/rankseek/rankseek/internal/storage/store"
)

// An Attribute is a column that is stored with the rows, to filter on and to show. It plays no part
// in a score, and any row's value may be null. Its name has at most 255 bytes, and is not "id",
// "vector" or that of a table's column.
type Attribute struct {
	Name string        `json:"name"`
	Type AttributeType `json:"type"`
}

// An AttributeType is the type of an attribute's values.
type AttributeType uint8

// The types, with the Go type in which a value is read. Null is nil. See [Record] for writing.
const (
	AttrInt64      = AttributeType(column.Int64)      // int64
	AttrFloat64    = AttributeType(column.Float64)    // float64, finite
	AttrBool       = AttributeType(column.Bool)       // bool
	AttrString     = AttributeType(column.String)     // string, in UTF-8
	AttrTimestamp  = AttributeType(column.Timestamp)  // time.Time in UTC: whole microseconds, years 1 to 9999
	AttrInt64List  = AttributeType(column.Int64List)  // []int64
	AttrStringList = AttributeType(column.StringList) // []string
)

// String returns int64, float64, bool, string, timestamp, list<int64> or list<string>.
func (t AttributeType) String() string { return column.Type(t).String() }

// MarshalText returns the type's name.
func (t AttributeType) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// UnmarshalText reads a type's name.
func (t *AttributeType) UnmarshalText(name []byte) error {
	var parsed column.Type
	if err := parsed.UnmarshalText(name); err != nil || parsed.IsVector() {
		return invalidf("%.40q is not the type of an attribute: use %s", name, lsm.AttributeTypes)
	}
	*t = AttributeType(parsed)
	return nil
}

func storedAttributes(attributes []Attribute) (stored []manifest.Attribute) {
	for _, a := range attributes {
		stored = append(stored, manifest.Attribute{Name: a.Name, Type: column.Type(a.Type)})
	}
	return stored
}

// AddAttributes adds attributes to the index, atomically and durably. They are null in the rows that
// it has, none of which is rewritten. One that it has already, with the same type, is no error.
func (ix *Index) AddAttributes(ctx context.Context, attributes ...Attribute) error {
	return translate(ix.storage.AddAttributes(ctx, storedAttributes(attributes)))
}

// Attributes returns some values of some rows: [i][j] is that of names[j] in the row of ids[i].
// A name is an attribute's, or that of a table's column or term. It reads nothing else of a row.
// For the rows of an answer, ask both of one [Snapshot].
func (r *reader) Attributes(ctx context.Context, ids []ID, names ...string) ([][]any, error) {
	s, err := r.acquire()
	if err != nil {
		return nil, err
	}
	defer s.Release()
	fields, err := findFields(s.Schema, names)
	if err != nil {
		return nil, err
	}
	rows, values := make([][]any, len(ids)), make([]any, len(ids)*len(names))
	err = store.Guard(func() error {
		for i, id := range ids {
			if i%256 == 0 && ctx.Err() != nil {
				return ctx.Err()
			}
			ref, err := locate(s, id)
			rows[i] = values[i*len(names):][:len(names):len(names)]
			for j := 0; j < len(fields) && err == nil; j++ {
				rows[i][j], err = fields[j].read(s.Views[ref.Segment].Segment, ref.Row)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return nil, translate(err)
	}
	return rows, nil
}

// A field is a value of a row that has a name.
type field struct {
	name     string
	inVector bool // it is a table's column, not an attribute
	position int  // in the vector, or among the attributes
}

func findFields(s *lsm.Schema, names []string) ([]field, error) {
	fields := make([]field, len(names))
	for i, name := range names {
		if k, ok := s.Attribute(name); ok {
			fields[i] = field{name, false, k}
		} else if j := slices.Index(s.Names, name); j >= 0 {
			fields[i] = field{name, true, j}
		} else {
			return nil, invalidf("%v", errUnknownAttribute(name, append(attributeNames(s), s.Names...)))
		}
	}
	return fields, nil
}

// read needs a guard.
func (f field) read(seg *segment.Segment, row int) (any, error) {
	switch {
	case !f.inVector:
		return seg.Attribute(f.position, row)
	case seg.Shape().Metric == Linear:
		values, err := seg.Vector64(row)
		return values[f.position], err
	}
	vector, err := seg.Vector32(row)
	return float64(vector[f.position]), err
}

func attributeNames(s *lsm.Schema) (names []string) {
	for _, a := range s.Attributes {
		names = append(names, a.Name)
	}
	return names
}

func errUnknownAttribute(name string, known []string) error {
	const shown = 30
	var list []string
	for _, name := range known[:min(len(known), shown)] {
		list = append(list, strconv.Quote(name))
	}
	if len(known) > shown {
		list = append(list, fmt.Sprint("and ", len(known)-shown, " more"))
	} else if len(known) == 0 {
		list = []string{"none"}
	}
	return fmt.Errorf("there is no attribute %.60q: the index has %s", name, strings.Join(list, ", "))
}
