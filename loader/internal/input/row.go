package input

import (
	"fmt"
	"math"
	"unicode/utf8"

	"github.com/rankseek/rankseek/loader/internal/say"
	"github.com/rankseek/rankseek/loader/internal/table"
)

// A Gap is the error for a row that lacks a part, after which reading can go on. The loader drops the
// row if the user chose to, or fills it if that is possible.
type Gap struct {
	error
	Fillable bool // the row's values are NaN, and the rest of it is in order
}

// BadID is the Gap of a row whose id cannot be used.
func BadID(err error) error { return Gap{error: err} }

// NullList marks a row whose list is null or, as state says, empty.
func NullList(dst []float64, name, state string) error {
	for i := range dst {
		dst[i] = math.NaN()
	}
	err := fmt.Errorf("the list in %s is %s; %s skips such rows", say.Quote(name), state, say.Missing.To("drop"))
	return Gap{err, true}
}

// CopyList makes a list a row's values.
func CopyList(dst, values []float64, name string) error {
	if len(values) == 0 {
		return NullList(dst, name, "empty")
	}
	if len(values) != len(dst) {
		return errLength(name, float64(len(values)), len(dst))
	}
	copy(dst, values)
	return nil
}

func errLength(name string, length float64, dim int) error {
	return fmt.Errorf("the list in %s has %.0f values, but the first has %d", say.Quote(name), length, dim)
}

// Scatter makes a sparse vector a row's values. Its indices count from 0, in any order.
func Scatter(dst []float64, size float64, indices, values []float64, name string) error {
	if size != float64(len(dst)) {
		return errLength(name, size, len(dst))
	}
	if len(indices) != len(values) {
		return fmt.Errorf("the sparse vector in %s has %d indices for %d values",
			say.Quote(name), len(indices), len(values))
	}
	clear(dst)
	for i, index := range indices {
		if !(index >= 0 && index < size) || index != math.Trunc(index) {
			return fmt.Errorf("the sparse vector in %s has the index %v, outside 0 to %d",
				say.Quote(name), index, len(dst)-1)
		}
		if dst[int(index)] != 0 {
			return fmt.Errorf("the sparse vector in %s has the index %v twice", say.Quote(name), index)
		}
		dst[int(index)] = values[i]
	}
	return nil
}

// SparseDim converts the size of a sparse vector, which may be any number, to a dimension to be checked.
func SparseDim(size float64) int {
	if size >= 0 {
		return int(min(size, math.MaxInt32))
	}
	return 0
}

// NoID is the error for a row whose id is null.
func NoID(name string) error {
	return fmt.Errorf("the id in %s is missing; %s numbers the rows by position",
		say.Quote(name), say.IDColumn.To(NoColumn))
}

// CheckStringID checks an id from a binary format.
func CheckStringID(id string) error {
	if !utf8.ValidString(id) {
		return fmt.Errorf("the id %s is not UTF-8 text", say.Quote(id))
	}
	return nil
}

// WholeID converts an id that was stored as a float, which counts exactly only below limit.
func WholeID(value, limit float64) (int64, error) {
	if value != math.Trunc(value) || math.Abs(value) >= limit {
		return 0, fmt.Errorf("the id %v is not an integer that a float holds exactly", value)
	}
	return int64(value), nil
}

// SignedID converts an unsigned id.
func SignedID(id uint64) (int64, error) {
	if id > math.MaxInt64 {
		return 0, fmt.Errorf("the id %d is beyond int64; %s keeps it", id, say.IDs.To("string"))
	}
	return int64(id), nil
}

// A Misfit is the error for a value that is not of its attribute's type.
type Misfit struct {
	Attribute Attribute
	Value     string     // as a message shows it
	Needs     table.Type // a type that would hold the value
}

func (m *Misfit) Error() string {
	name := say.Quote(m.Attribute.Name)
	if m.Attribute.Type == table.Unknown || m.Attribute.Type == table.AnyList {
		return fmt.Sprintf("the attribute %s was empty in the first rows, and now holds %s", name, m.Value)
	}
	return fmt.Sprintf("the attribute %s is of type %s, which %s is not", name, m.Attribute.Type, m.Value)
}
