package ann

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/lsm"
	"github.com/rankseek/rankseek/lift"
)

// A Record is a row with its id. To write one, set either Vector or Values: it is rounded to the stored type.
// One that is read has Values under Linear (the columns, then the terms), and Vector otherwise.
type Record struct {
	ID     ID
	Vector []float32
	Values []float64

	// Attributes has the row's values by name, in the Go types listed at [AttrInt64]. A record that
	// is read has a key for each, with nil for null.
	//
	// In one to write, an attribute without a key is null, and an unknown key is an error. A value
	// may also be any number or [encoding/json.Number] that the type holds exactly; for a timestamp,
	// a date or an RFC 3339 time in a string; and for a list, any slice of such items, none nil.
	Attributes map[string]any
}

// A converter turns records into stored rows.
type converter struct {
	*lsm.Schema
	position int            // of the next record
	buffer   segment.Record // the memory for what has to be converted
}

// convert checks the next record and returns it in the stored types. The result shares memory with
// r, and lasts until the next call.
func (c *converter) convert(r Record) (segment.Record, error) {
	position, stored := c.position, segment.Record{ID: r.ID.key}
	c.position++
	err := checkID(c.Shape, r.ID)
	if err != nil {
		return stored, invalidf("row %d: %v", position, err)
	}
	if stored.Vector, stored.Values, err = c.vector(r); err == nil {
		stored.Attributes, err = c.attributes(r.Attributes)
	}
	switch {
	case err == nil:
		return stored, nil
	case r.ID == IntID(int64(position)):
		return stored, invalidf("row %d %v", position, err)
	}
	return stored, invalidf("row %d (id %s) %v", position, quoteID(r.ID), err)
}

func (c *converter) vector(r Record) (single []float32, double []float64, err error) {
	switch width := len(r.Vector) + len(r.Values); {
	case len(r.Vector) > 0 && len(r.Values) > 0:
		return nil, nil, errors.New("has both Vector and Values: set one")
	case width != c.Inputs && width != c.Shape.Dim:
		return nil, nil, fmt.Errorf("has %d values, but the rows of this index have %d", width, c.Inputs)
	case c.Shape.Metric == Linear:
		double, err = c.tableRow(r)
		return nil, double, err
	case len(r.Vector) > 0:
		return r.Vector, nil, checkFinite(c, r.Vector)
	}
	err = checkFinite(c, r.Values)
	c.buffer.Vector = appendAs(c.buffer.Vector[:0], r.Values)
	if i := firstNonFinite(c.buffer.Vector); i >= 0 && err == nil {
		err = fmt.Errorf("has %v in column %s, which is beyond float32", r.Values[i], c.column(i))
	}
	return c.buffer.Vector, nil, err
}

// tableRow returns a row's values and terms. The row may come with its terms, as Get returns it.
func (c *converter) tableRow(r Record) ([]float64, error) {
	given := r.Values
	if len(given) == 0 {
		given = appendAs[float64](nil, r.Vector)
	}
	if err := checkFinite(c, given); err != nil || c.Terms == nil {
		return given, err
	}
	var err error
	if c.buffer.Values, err = c.Terms.Expand(c.buffer.Values[:0], given[:c.Inputs]); err != nil {
		return nil, fmt.Errorf("cannot be stored: %w", err)
	}
	if len(given) > c.Inputs && !slices.Equal(given, c.buffer.Values) {
		return nil, fmt.Errorf("has %d values, but the rows of this index have %d, and the rest are not their terms",
			len(given), c.Inputs)
	}
	return c.buffer.Values, nil
}

// attributes returns a value for each attribute of the index.
func (c *converter) attributes(given map[string]any) ([]any, error) {
	values, used := c.buffer.Attributes[:0], 0
	for _, a := range c.Attributes {
		value, ok := given[a.Name]
		if ok {
			used++
		}
		value, err := storedValue(a.Type, value)
		if err != nil {
			return nil, fmt.Errorf("gives attribute %q %w", a.Name, err)
		}
		values = append(values, value)
	}
	if c.buffer.Attributes = values; used == len(given) {
		return values, nil
	}
	unknown := slices.DeleteFunc(slices.Collect(maps.Keys(given)), func(name string) bool {
		_, known := c.Attribute(name)
		return known
	})
	return nil, fmt.Errorf("cannot be stored: %w", errUnknownAttribute(slices.Min(unknown), attributeNames(c.Schema)))
}

func checkID(shape segment.Shape, id ID) error {
	if err := matchIDKind(shape, id); err != nil {
		return err
	}
	switch text := id.key.Text; {
	case len(text) > MaxIDLength:
		return invalidf("id %.40q... has %d bytes, and the limit is %d", text, len(text), MaxIDLength)
	case !utf8.ValidString(text):
		return invalidf("id %q is not UTF-8", text)
	}
	return nil
}

// column names a value of a row for a message, which counts from 1.
func (c *converter) column(i int) string {
	if i < len(c.Names) {
		return strconv.Quote(c.Names[i])
	}
	return strconv.Itoa(i + 1)
}

func checkFinite[T lift.Float](c *converter, values []T) error {
	if i := firstNonFinite(values); i >= 0 {
		return fmt.Errorf("has %v in column %s: values must be finite", values[i], c.column(i))
	}
	return nil
}

func firstNonFinite[T lift.Float](values []T) int {
	for i, value := range values {
		if !(math.Abs(float64(value)) <= math.MaxFloat64) {
			return i
		}
	}
	return -1
}

func appendAs[To, From lift.Float](dst []To, values []From) []To {
	dst = slices.Grow(dst, len(values))
	for _, value := range values {
		dst = append(dst, To(value))
	}
	return dst
}
