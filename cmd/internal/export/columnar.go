package export

import (
	"errors"
	"fmt"
	"io"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/compress"
	"github.com/apache/arrow/go/v15/parquet/pqarrow"
)

// batchBytes is about the size of a record batch or a row group.
const batchBytes = 16 << 20

// A columnarWriter gathers rows into batches for Parquet or Arrow.
type columnarWriter struct {
	Shape
	builder *array.RecordBuilder
	bytes   int // in the builder
	file    interface {
		Write(arrow.Record) error
		Close() error
	}
}

func newColumnar(w io.Writer, format string, shape Shape) (_ Writer, err error) {
	fields := []arrow.Field{{Name: shape.idColumn(), Type: arrow.PrimitiveTypes.Int64}}
	if shape.StringIDs {
		fields[0].Type = arrow.BinaryTypes.String
	}
	value := arrow.PrimitiveTypes.Float32
	if shape.Float64 {
		value = arrow.PrimitiveTypes.Float64
	}
	if shape.Columns == nil {
		var list arrow.DataType = arrow.FixedSizeListOf(int32(shape.Dim), value)
		if format == "parquet" { // the library would write the items of a fixed-size list as nulls
			list = arrow.ListOf(value)
		}
		fields = append(fields, arrow.Field{Name: vectorColumn, Type: list})
	}
	for _, name := range shape.Columns {
		fields = append(fields, arrow.Field{Name: name, Type: value})
	}
	schema := arrow.NewSchema(fields, nil)
	c := &columnarWriter{Shape: shape, builder: array.NewRecordBuilder(memory.DefaultAllocator, schema)}
	if format == "arrow" {
		c.file, err = ipc.NewFileWriter(&positionWriter{w: w}, ipc.WithSchema(schema))
		return c, err
	}
	// No dictionary: vectors rarely repeat a value.
	properties := parquet.NewWriterProperties(parquet.WithCompression(compress.Codecs.Snappy), parquet.WithDictionaryDefault(false))
	defer surviveWriter(&err)
	c.file, err = pqarrow.NewFileWriter(schema, w, properties, pqarrow.NewArrowWriterProperties(pqarrow.WithStoreSchema()))
	return c, err
}

// surviveWriter turns into an error the panic with which the Parquet library reports some failed writes.
func surviveWriter(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("cannot write: %v", cause)
	}
}

func (c *columnarWriter) Write(row Row) error {
	if c.StringIDs {
		c.builder.Field(0).(*array.StringBuilder).Append(row.StringID)
	} else {
		c.builder.Field(0).(*array.Int64Builder).Append(row.IntID)
	}
	if list, ok := c.builder.Field(1).(array.ListLikeBuilder); ok {
		list.Append(true)
		appendValues(list.ValueBuilder(), row.Values)
	}
	for i := range c.Columns {
		appendValues(c.builder.Field(1+i), row.Values[i:i+1])
	}
	if c.bytes += 8 + len(row.StringID) + 4*c.Dim; c.bytes < batchBytes {
		return nil
	}
	return c.flush()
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

func (c *columnarWriter) flush() (err error) {
	if c.bytes == 0 {
		return nil
	}
	defer surviveWriter(&err)
	record := c.builder.NewRecord()
	defer record.Release()
	c.bytes = 0
	return c.file.Write(record)
}

func (c *columnarWriter) Finish() (err error) {
	defer surviveWriter(&err)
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
