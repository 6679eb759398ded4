package export

import (
	"errors"
	"io"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/rankseek/rankseek/loader"
)

// An arrowWriter gathers rows into record batches.
type arrowWriter struct {
	Shape
	builder *array.RecordBuilder
	bytes   int // in the builder
	file    *ipc.FileWriter
}

var arrowTypes = map[loader.AttributeType]arrow.DataType{
	loader.AttrInt64:      arrow.PrimitiveTypes.Int64,
	loader.AttrFloat64:    arrow.PrimitiveTypes.Float64,
	loader.AttrBool:       arrow.FixedWidthTypes.Boolean,
	loader.AttrString:     arrow.BinaryTypes.String,
	loader.AttrTimestamp:  &arrow.TimestampType{Unit: arrow.Microsecond, TimeZone: "UTC"},
	loader.AttrInt64List:  arrow.ListOf(arrow.PrimitiveTypes.Int64),
	loader.AttrStringList: arrow.ListOf(arrow.BinaryTypes.String),
}

func newArrow(w io.Writer, shape Shape) (_ Writer, err error) {
	fields := []arrow.Field{{Name: shape.idColumn(), Type: arrow.PrimitiveTypes.Int64}}
	if shape.StringIDs {
		fields[0].Type = arrow.BinaryTypes.String
	}
	value := arrow.PrimitiveTypes.Float32
	if shape.Float64 {
		value = arrow.PrimitiveTypes.Float64
	}
	if shape.Columns == nil {
		fields = append(fields,
			arrow.Field{Name: vectorColumn, Type: arrow.FixedSizeListOf(int32(shape.Dim), value)})
	}
	for _, name := range shape.Columns {
		fields = append(fields, arrow.Field{Name: name, Type: value})
	}
	for _, a := range shape.Attributes {
		fields = append(fields, arrow.Field{Name: a.Name, Type: arrowTypes[a.Type], Nullable: true})
	}
	schema := arrow.NewSchema(fields, nil)
	c := &arrowWriter{Shape: shape, builder: array.NewRecordBuilder(memory.DefaultAllocator, schema)}
	c.file, err = ipc.NewFileWriter(&positionWriter{w: w}, ipc.WithSchema(schema))
	return c, err
}

func (c *arrowWriter) Write(row loader.Row) error {
	fields := c.builder.Fields()
	if c.StringIDs {
		fields[0].(*array.StringBuilder).Append(row.StringID)
	} else {
		fields[0].(*array.Int64Builder).Append(row.IntID)
	}
	if c.Columns == nil {
		list := fields[1].(*array.FixedSizeListBuilder)
		list.Append(true)
		appendValues(list.ValueBuilder(), row.Values)
	}
	for i := range c.Columns {
		appendValues(fields[1+i], row.Values[i:i+1])
	}
	for i, builder := range fields[len(fields)-len(c.Attributes):] {
		appendAttribute(builder, row.Attributes[i])
	}
	if c.bytes += rowBytes(row); c.bytes < batchBytes {
		return nil
	}
	return c.flush()
}

func appendAttribute(builder array.Builder, value any) {
	switch v := value.(type) {
	case nil:
		builder.AppendNull()
	case int64:
		builder.(*array.Int64Builder).Append(v)
	case float64:
		builder.(*array.Float64Builder).Append(v)
	case bool:
		builder.(*array.BooleanBuilder).Append(v)
	case string:
		builder.(*array.StringBuilder).Append(v)
	case time.Time:
		builder.(*array.TimestampBuilder).Append(arrow.Timestamp(v.UnixMicro()))
	case []int64:
		builder.(*array.ListBuilder).Append(true)
		builder.(*array.ListBuilder).ValueBuilder().(*array.Int64Builder).AppendValues(v, nil)
	case []string:
		builder.(*array.ListBuilder).Append(true)
		builder.(*array.ListBuilder).ValueBuilder().(*array.StringBuilder).AppendValues(v, nil)
	}
}

func appendValues(builder array.Builder, values []float64) {
	narrow, ok := builder.(*array.Float32Builder)
	if !ok {
		builder.(*array.Float64Builder).AppendValues(values, nil)
		return
	}
	narrow.Reserve(len(values))
	for _, value := range values {
		narrow.UnsafeAppend(float32(value))
	}
}

func (c *arrowWriter) flush() error {
	if c.bytes == 0 {
		return nil
	}
	record := c.builder.NewRecord()
	defer record.Release()
	c.bytes = 0
	return c.file.Write(record)
}

func (c *arrowWriter) Finish() error {
	if err := c.flush(); err != nil {
		return err
	}
	return c.file.Close()
}

// A positionWriter lets Arrow's file writer, which seeks only to learn where it is, write to a pipe.
type positionWriter struct {
	w        io.Writer
	position int64
}

func (p *positionWriter) Write(data []byte) (int, error) {
	n, err := p.w.Write(data)
	p.position += int64(n)
	return n, err
}

func (p *positionWriter) Seek(offset int64, whence int) (int64, error) {
	if offset != 0 || whence != io.SeekCurrent {
		return 0, errors.ErrUnsupported
	}
	return p.position, nil
}
