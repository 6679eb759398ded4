package server

import (
	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/rankseek/rankseek/ann"
)

// wrap makes an array, with no nulls, of values that are in Arrow's layout already. Like everything
// here it is garbage-collected, so nothing needs releasing.
func wrap(kind arrow.DataType, length int, values []byte) arrow.Array {
	return array.MakeFromData(array.NewData(kind, length, []*memory.Buffer{nil, memory.NewBufferBytes(values)}, nil, 0, 0))
}

func int64Array(values []int64) arrow.Array {
	return wrap(arrow.PrimitiveTypes.Int64, len(values), arrow.Int64Traits.CastToBytes(values))
}

func float64Array(values []float64) arrow.Array {
	return wrap(arrow.PrimitiveTypes.Float64, len(values), arrow.Float64Traits.CastToBytes(values))
}

func idArray(ids []ann.ID, asStrings bool) arrow.Array {
	if !asStrings {
		integers := make([]int64, len(ids))
		for i, id := range ids {
			integers[i] = id.Int()
		}
		return int64Array(integers)
	}
	texts := array.NewLargeStringBuilder(memory.DefaultAllocator)
	texts.Reserve(len(ids))
	for _, id := range ids {
		texts.Append(id.String())
	}
	return texts.NewArray()
}

// vectorArray has the vectors in their stored type.
func vectorArray(records []ann.Record, info ann.Info) arrow.Array {
	var narrow []float32
	var wide []float64
	for _, r := range records {
		narrow, wide = append(narrow, r.Vector...), append(wide, r.Values...)
	}
	values := wrap(arrow.PrimitiveTypes.Float32, len(narrow), arrow.Float32Traits.CastToBytes(narrow))
	if info.Metric == ann.Linear {
		values = float64Array(wide)
	}
	kind := arrow.FixedSizeListOf(int32(info.Dim), values.DataType())
	return array.MakeFromData(array.NewData(kind, len(records), []*memory.Buffer{nil}, []arrow.ArrayData{values.Data()}, 0, 0))
}
