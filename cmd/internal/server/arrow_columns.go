package server

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"unicode/utf8"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/operation"
)

// id reads a column that must have one id.
func (row *arrowRow) id(name string, stringIDs bool) (ann.ID, error) {
	column := row.columns[name]
	if kind := column.DataType().ID(); !arrow.IsInteger(kind) && kind != arrow.NULL && !isText(column) {
		return ann.ID{}, badf("column %q has type %.60s: use integers or strings", name, column.DataType())
	}
	switch cell, err := row.scalar(column, row.i); cell := cell.(type) {
	case int64:
		return operation.AdoptID(ann.IntID(cell), stringIDs)
	case string:
		return operation.AdoptID(ann.StringID(cell), stringIDs)
	default:
		if err == nil {
			err = errors.New("is null")
		}
		return ann.ID{}, blame(name, err)
	}
}

// vector reads the column "vector". Float32 is left where it is, and any other type is widened.
func (row *arrowRow) vector() (narrow []float32, wide []float64, err error) {
	column := row.columns["vector"]
	lists, ok := column.(array.ListLike)
	if !ok || !isNumbers(lists.ListValues()) {
		return nil, nil, badf(`column "vector" has type %.60s: use a list of floats or integers`,
			column.DataType())
	}
	if lists.IsNull(row.i) {
		return nil, nil, badf("the vector is null")
	}
	from, to := lists.ValueOffsets(row.i)
	if from == to {
		return nil, nil, badf("the vector is empty")
	}
	if at := firstNull(lists.ListValues(), from, to); at >= 0 {
		return nil, nil, badf("column %d of the vector is null", at+1)
	}
	row.room -= to - from
	if items, ok := lists.ListValues().(*array.Float32); ok {
		return slices.Clip(items.Float32Values())[from:to:to], nil, nil
	}
	return nil, numbers[float64](lists.ListValues(), from, to), nil
}

// cell returns nil for a null, what scalar does for a single value, for a struct a map, and for a
// list a []int64, []float64 or []string, or an empty []any. Before it makes a list, it gives charge
// the length.
func (row *arrowRow) cell(column arrow.Array, i int, charge func(items int) error) (any, error) {
	if members, ok := column.(*array.Struct); ok && !members.IsNull(i) {
		return row.members(members, i, charge)
	}
	lists, ok := column.(array.ListLike)
	if !ok || column.IsNull(i) {
		return row.scalar(column, i)
	}
	items := lists.ListValues()
	from, to := lists.ValueOffsets(i)
	if from < 0 || from > to || to > int64(items.Len()) {
		return nil, badf("the Arrow stream is malformed: a list lies outside its items")
	}
	if err := charge(int(to - from)); err != nil {
		return nil, err
	}
	if row.room -= to - from; firstNull(items, from, to) >= 0 {
		return nil, errors.New("has a null in its list")
	}
	switch kind := items.DataType().ID(); {
	case from == to: // of whatever type: a writer that has seen only empty lists cannot tell
		return []any{}, nil
	case kind == arrow.UINT64 || isText(items):
		return row.checkedList(items, from, to)
	case arrow.IsInteger(kind):
		return numbers[int64](items, from, to), nil
	case arrow.IsFloating(kind):
		return numbers[float64](items, from, to), nil
	}
	return nil, fmt.Errorf("cannot have type %.60s", column.DataType())
}

// checkedList reads items that may each be wrong.
func (row *arrowRow) checkedList(items arrow.Array, from, to int64) (any, error) {
	var integers []int64
	var texts []string
	for j := from; j < to && row.room >= 0; j++ {
		switch item, err := row.scalar(items, int(j)); item := item.(type) {
		case int64:
			integers = append(integers, item)
		case string:
			texts = append(texts, item)
		default:
			return nil, err
		}
	}
	if texts != nil {
		return texts, nil
	}
	return integers, nil
}

// scalar returns nil for a null, or an int64, float64, bool, string or time.Time.
func (row *arrowRow) scalar(column arrow.Array, i int) (any, error) {
	if column.DataType().ID() == arrow.NULL || column.IsNull(i) {
		return nil, nil
	}
	switch a := column.(type) {
	case *array.Boolean:
		return a.Value(i), nil
	case *array.Uint64:
		if a.Value(i) > math.MaxInt64 {
			return nil, fmt.Errorf("has %d, which is beyond int64", a.Value(i))
		}
	case array.StringLike:
		if row.room -= int64(len(a.Value(i))); !utf8.ValidString(a.Value(i)) {
			return nil, errors.New("is not UTF-8")
		}
		return a.Value(i), nil
	}
	switch kind := column.DataType().ID(); {
	case arrow.IsInteger(kind):
		return numbers[int64](column, int64(i), int64(i+1))[0], nil
	case arrow.IsFloating(kind):
		return numbers[float64](column, int64(i), int64(i+1))[0], nil
	}
	if moment, ok := timeOf(column, i); ok {
		return moment, nil
	}
	return nil, fmt.Errorf("cannot have type %.60s", column.DataType())
}

func isText(values arrow.Array) bool {
	_, ok := values.(array.StringLike)
	return ok
}

func isNumbers(values arrow.Array) bool {
	return arrow.IsInteger(values.DataType().ID()) || arrow.IsFloating(values.DataType().ID())
}

// firstNull returns the position, counted from from, of the first null before to, or -1.
func firstNull(values arrow.Array, from, to int64) int64 {
	if values.DataType().ID() == arrow.NULL && from < to {
		return 0
	}
	for j := from; j < to && len(values.NullBitmapBytes()) > 0; j++ {
		if values.IsNull(int(j)) {
			return j - from
		}
	}
	return -1
}

// numbers converts a range of an array of integers or floats.
func numbers[T int64 | float64](values arrow.Array, from, to int64) []T {
	switch a := values.(type) {
	case *array.Float64:
		return convert[T](a.Float64Values(), from, to)
	case *array.Float32:
		return convert[T](a.Float32Values(), from, to)
	case *array.Float16:
		halves := a.Values()[from:to:a.Len()]
		wide := make([]T, len(halves))
		for i, half := range halves {
			wide[i] = T(halfToFloat(half.Uint16()))
		}
		return wide
	case *array.Int64:
		return convert[T](a.Int64Values(), from, to)
	case *array.Int32:
		return convert[T](a.Int32Values(), from, to)
	case *array.Int16:
		return convert[T](a.Int16Values(), from, to)
	case *array.Int8:
		return convert[T](a.Int8Values(), from, to)
	case *array.Uint64:
		return convert[T](a.Uint64Values(), from, to)
	case *array.Uint32:
		return convert[T](a.Uint32Values(), from, to)
	case *array.Uint16:
		return convert[T](a.Uint16Values(), from, to)
	case *array.Uint8:
		return convert[T](a.Uint8Values(), from, to)
	}
	return nil
}

type number interface {
	int8 | int16 | int32 | int64 | uint8 | uint16 | uint32 | uint64 | float32 | float64
}

// convert panics if the range goes past the values, even within their capacity.
func convert[T, S number](values []S, from, to int64) []T {
	values = values[from:to:len(values)]
	converted := make([]T, len(values))
	for i, value := range values {
		converted[i] = T(value)
	}
	return converted
}

// halfToFloat widens a float16. Arrow's own conversion is wrong for subnormal values.
func halfToFloat(bits uint16) float64 {
	exponent, fraction := int(bits>>10&0x1f), float64(bits&0x3ff)
	value := math.Ldexp(1024+fraction, exponent-25)
	if exponent == 0 {
		value = math.Ldexp(fraction, -24)
	} else if exponent == 0x1f && fraction == 0 {
		value = math.Inf(1)
	} else if exponent == 0x1f {
		value = math.NaN()
	}
	return math.Copysign(value, 1-2*float64(bits>>15))
}
