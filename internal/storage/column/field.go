package column

import (
	"fmt"
	"slices"
)

// A Type says what a column holds.
type Type uint8

// The types. Beside each is the Go type of a value in [Column.Append] and [Column.Value].
const (
	Int64      Type = iota + 1 // int64
	Float64                    // float64
	Bool                       // bool
	String                     // string
	Timestamp                  // time.Time
	Int64List                  // []int64
	StringList                 // []string
	Vector32                   // []float32, of the field's width
	Vector64                   // []float64, of the field's width
)

// typeNames are part of the manifest's format.
var typeNames = []string{
	Int64: "int64", Float64: "float64", Bool: "bool", String: "string", Timestamp: "timestamp",
	Int64List: "list<int64>", StringList: "list<string>",
	Vector32: "vector<float32>", Vector64: "vector<float64>",
}

func (t Type) String() string {
	if t < Int64 || t > Vector64 {
		return fmt.Sprintf("type %d", uint8(t))
	}
	return typeNames[t]
}

// MarshalText returns the type's name.
func (t Type) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// UnmarshalText reads a type's name.
func (t *Type) UnmarshalText(name []byte) error {
	i := slices.Index(typeNames, string(name))
	if i < int(Int64) {
		return fmt.Errorf("%.40q is not the type of a column", name)
	}
	*t = Type(i)
	return nil
}

// IsList reports whether a row has any number of items.
func (t Type) IsList() bool { return t == Int64List || t == StringList }

// IsVector reports whether a row has a fixed number of floats.
func (t Type) IsVector() bool { return t == Vector32 || t == Vector64 }

func (t Type) hasText() bool { return t == String || t == StringList }

// A Field describes a column.
type Field struct {
	Name     string
	Type     Type
	Width    int // of a vector
	Nullable bool
}
