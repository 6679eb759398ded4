package server

import (
	"math"
	"slices"
	"unicode/utf8"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/rankseek/rankseek/ann"
)

func (t *table) appendIDs(ids []ann.ID, name string, values arrow.Array, rows int) ([]ann.ID, error) {
	for i := 0; i < rows && t.room >= 0; i++ {
		if values.IsNull(i) {
			return nil, badf("row %d: %q is null", len(ids), name)
		}
		var id ann.ID
		switch a := values.(type) {
		case *array.Int64:
			id = ann.IntID(a.Value(i))
		case *array.Int32:
			id = ann.IntID(int64(a.Value(i)))
		case *array.Uint32:
			id = ann.IntID(int64(a.Value(i)))
		case *array.Uint64:
			if a.Value(i) > math.MaxInt64 {
				return nil, badf("row %d: id %d is beyond int64", len(ids), a.Value(i))
			}
			id = ann.IntID(int64(a.Value(i)))
		case array.StringLike:
			if !utf8.ValidString(a.Value(i)) {
				return nil, badf("row %d: the id is not UTF-8", len(ids))
			}
			id = ann.StringID(a.Value(i))
			t.room -= int64(len(a.Value(i)))
		default:
			return nil, badf("column %q has type %.60s: use 32- or 64-bit integers, or strings", name, values.DataType())
		}
		ids = append(ids, id)
	}
	return ids, nil
}

func (t *table) appendVectors(vectors []vector, values arrow.Array, rows int) ([]vector, error) {
	lists, ok := values.(array.ListLike)
	var flat []float64
	if ok {
		flat, ok = numbers(lists.ListValues())
	}
	if !ok {
		return nil, badf(`column "vector" has type %.60s: use a list of floats or integers`, values.DataType())
	}
	items := lists.ListValues()
	for i := 0; i < rows && t.room >= 0; i++ {
		if lists.IsNull(i) {
			return nil, badf("row %d: the vector is null", len(vectors))
		}
		from, to := lists.ValueOffsets(i)
		if from == to {
			return nil, badf("row %d: the vector is empty", len(vectors))
		}
		for j := from; j < to && len(items.NullBitmapBytes()) > 0; j++ {
			if items.IsNull(int(j)) {
				return nil, badf("row %d: column %d of the vector is null", len(vectors), j-from)
			}
		}
		vectors = append(vectors, flat[from:to:to])
		t.room -= to - from
	}
	return vectors, nil
}

func numbers(values arrow.Array) ([]float64, bool) {
	switch a := values.(type) {
	case *array.Float64:
		return slices.Clip(a.Float64Values()), true
	case *array.Float32:
		return widen(a.Float32Values()), true
	case *array.Float16:
		wide := make([]float64, len(a.Values()))
		for i, v := range a.Values() {
			wide[i] = halfToFloat(v.Uint16())
		}
		return wide, true
	case *array.Int64:
		return widen(a.Int64Values()), true
	case *array.Int32:
		return widen(a.Int32Values()), true
	case *array.Int8:
		return widen(a.Int8Values()), true
	case *array.Uint8:
		return widen(a.Uint8Values()), true
	}
	return nil, false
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

func widen[T float32 | int64 | int32 | int8 | uint8](values []T) []float64 {
	wide := make([]float64, len(values))
	for i, v := range values {
		wide[i] = float64(v)
	}
	return wide
}
