package remote

import (
	"slices"

	"github.com/milvus-io/milvus-proto/go-api/v2/schemapb"

	"github.com/rankseek/rankseek/ann"
)

// Held returns the fields that a search's output fields stand for, if an index of the source can give them all in the
// form that Milvus does.
func (s Source) Held(output []string) (names []string, ok bool) {
	for _, name := range output {
		if name != "*" {
			names = append(names, name)
			continue
		}
		if s.Open || len(s.Vectors) > 1 {
			return nil, false
		}
		names = append(names, s.Key.Name, s.Field.Name)
		for _, field := range s.Scalars {
			names = append(names, field.Name)
		}
	}
	slices.Sort(names)
	return slices.Compact(slices.Clone(names)), !slices.ContainsFunc(names, func(name string) bool {
		if attribute, ok := s.Attribute(name); ok {
			return attribute.Type == ann.AttrTimestamp // Milvus writes it in a zone of its own choice
		}
		return name != s.Key.Name && (name != s.Field.Name || s.Field.Type != schemapb.DataType_FloatVector)
	})
}

// Encode returns records as the columns of a response, for the fields that [Source.Held] has named.
func (s Source) Encode(records []ann.Record, names []string) []*schemapb.FieldData {
	columns := make([]*schemapb.FieldData, len(names))
	for i, name := range names {
		if name == s.Field.Name {
			columns[i] = s.Field.encode(records)
			continue
		}
		attribute, isAttribute := s.Attribute(name)
		values := make([]any, len(records))
		for row, record := range records {
			switch {
			case isAttribute:
				values[row] = record.Attributes[attribute.Name]
			case s.Key.IsString:
				values[row] = record.ID.String()
			default:
				values[row] = record.ID.Int()
			}
		}
		if !isAttribute {
			attribute.Field = s.Key.scalar()
		}
		columns[i] = attribute.Field.encode(values)
	}
	return columns
}

func (k Key) scalar() Scalar {
	if k.IsString {
		return Scalar{Name: k.Name, Type: schemapb.DataType_VarChar, id: k.id}
	}
	return Scalar{Name: k.Name, Type: schemapb.DataType_Int64, id: k.id}
}

func (f Field) encode(records []ann.Record) *schemapb.FieldData {
	flat := make([]float32, 0, len(records)*f.Dim)
	for _, record := range records {
		flat = append(flat, record.Vector...)
	}
	data := &schemapb.VectorField_FloatVector{FloatVector: &schemapb.FloatArray{Data: flat}}
	return &schemapb.FieldData{
		Type: f.Type, FieldName: f.Name, FieldId: f.id,
		Field: &schemapb.FieldData_Vectors{Vectors: &schemapb.VectorField{Dim: int64(f.Dim), Data: data}},
	}
}

func (s Scalar) encode(values []any) *schemapb.FieldData {
	column := &schemapb.FieldData{
		Type: s.Type, FieldName: s.Name, FieldId: s.id,
		Field: &schemapb.FieldData_Scalars{Scalars: scalarField(s.Type, s.Element, values)},
	}
	if s.Nullable {
		mask := make([]byte, len(values))
		for i, value := range values {
			if value != nil {
				mask[i] = 1
			}
		}
		column.XXX_unrecognized = AppendField(nil, columnValidity, mask)
	}
	return column
}

// scalarField stores attributes' values in a field's own type. As in Milvus's responses, a null is padded with a zero.
func scalarField(kind, element schemapb.DataType, values []any) *schemapb.ScalarField {
	field := &schemapb.ScalarField{}
	switch kind {
	case schemapb.DataType_Bool:
		field.Data = &schemapb.ScalarField_BoolData{BoolData: &schemapb.BoolArray{Data: unboxed[bool](values)}}
	case schemapb.DataType_Int64:
		field.Data = &schemapb.ScalarField_LongData{LongData: &schemapb.LongArray{Data: unboxed[int64](values)}}
	case schemapb.DataType_Float:
		narrow := converted[float32](unboxed[float64](values))
		field.Data = &schemapb.ScalarField_FloatData{FloatData: &schemapb.FloatArray{Data: narrow}}
	case schemapb.DataType_Double:
		field.Data = &schemapb.ScalarField_DoubleData{DoubleData: &schemapb.DoubleArray{Data: unboxed[float64](values)}}
	case schemapb.DataType_VarChar:
		field.Data = &schemapb.ScalarField_StringData{StringData: &schemapb.StringArray{Data: unboxed[string](values)}}
	case schemapb.DataType_Array:
		arrays := &schemapb.ArrayArray{ElementType: element}
		for _, value := range values {
			ints, _ := value.([]int64)
			texts, _ := value.([]string)
			arrays.Data = append(arrays.Data, scalarField(element, 0, append(boxed(ints), boxed(texts)...)))
		}
		field.Data = &schemapb.ScalarField_ArrayData{ArrayData: arrays}
	default: // the three short integers
		narrow := converted[int32](unboxed[int64](values))
		field.Data = &schemapb.ScalarField_IntData{IntData: &schemapb.IntArray{Data: narrow}}
	}
	return field
}

func unboxed[T any](values []any) []T {
	out := make([]T, len(values))
	for i, value := range values {
		out[i], _ = value.(T)
	}
	return out
}
