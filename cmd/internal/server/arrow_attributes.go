package server

import (
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/operation"
)

var arrowTypes = map[ann.AttributeType]arrow.DataType{
	ann.AttrInt64:      arrow.PrimitiveTypes.Int64,
	ann.AttrFloat64:    arrow.PrimitiveTypes.Float64,
	ann.AttrBool:       arrow.FixedWidthTypes.Boolean,
	ann.AttrString:     arrow.BinaryTypes.LargeString,
	ann.AttrTimestamp:  &arrow.TimestampType{Unit: arrow.Microsecond, TimeZone: "UTC"},
	ann.AttrInt64List:  arrow.LargeListOf(arrow.PrimitiveTypes.Int64),
	ann.AttrStringList: arrow.LargeListOf(arrow.BinaryTypes.LargeString),
}

// attributesArray is a struct of attributes for each id.
func attributesArray(attributes *operation.Attributes, ids []ann.ID) arrow.Array {
	fields := make([]arrow.Field, len(attributes.Chosen))
	for i, a := range attributes.Chosen {
		fields[i] = arrow.Field{Name: a.Name, Type: arrowTypes[a.Type], Nullable: true}
	}
	rows := array.NewStructBuilder(memory.DefaultAllocator, arrow.StructOf(fields...))
	rows.Reserve(len(ids))
	for _, id := range ids {
		rows.Append(true)
		for i, value := range attributes.Of(id) {
			appendValue(rows.FieldBuilder(i), value)
		}
	}
	return rows.NewArray()
}

func appendValue(to array.Builder, value any) {
	switch value := value.(type) {
	case int64:
		to.(*array.Int64Builder).Append(value)
	case float64:
		to.(*array.Float64Builder).Append(value)
	case bool:
		to.(*array.BooleanBuilder).Append(value)
	case string:
		to.(*array.LargeStringBuilder).Append(value)
	case time.Time:
		to.(*array.TimestampBuilder).Append(arrow.Timestamp(value.UnixMicro()))
	case []int64:
		appendList(to.(*array.LargeListBuilder), value)
	case []string:
		appendList(to.(*array.LargeListBuilder), value)
	default:
		to.AppendNull()
	}
}

func appendList[T any](to *array.LargeListBuilder, items []T) {
	to.Append(true)
	for _, item := range items {
		appendValue(to.ValueBuilder(), item)
	}
}

// timeOf reads a timestamp or a date. A timestamp without a zone is taken as UTC.
func timeOf(column arrow.Array, i int) (time.Time, bool) {
	switch a := column.(type) {
	case *array.Timestamp:
		ticks, perSecond := int64(a.Value(i)), int64(time.Second/a.DataType().(*arrow.TimestampType).Unit.Multiplier())
		return time.Unix(ticks/perSecond, ticks%perSecond*(int64(time.Second)/perSecond)).UTC(), true
	case *array.Date32:
		return time.Unix(int64(a.Value(i))*24*60*60, 0).UTC(), true
	case *array.Date64:
		return time.UnixMilli(int64(a.Value(i))).UTC(), true
	}
	return time.Time{}, false
}

// members reads a struct that is not null, by the names of its fields.
func (row *arrowRow) members(column *array.Struct, i int,
	charge func(items int) error) (map[string]any, error) {
	values := make(map[string]any, column.NumField())
	row.room -= int64(column.NumField())
	for j, field := range column.DataType().(*arrow.StructType).Fields() {
		if _, repeated := values[field.Name]; repeated {
			return nil, badf("the Arrow stream has a struct with two fields named %.40q", field.Name)
		}
		var err error
		if values[field.Name], err = row.cell(column.Field(j), i, charge); err != nil {
			return nil, blame(field.Name, err)
		}
	}
	return values, nil
}
