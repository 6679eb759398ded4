package export

import (
	"fmt"
	"io"
	"math"
	"time"

	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/compress"
	"github.com/apache/arrow/go/v15/parquet/file"
	"github.com/apache/arrow/go/v15/parquet/schema"

	"github.com/rankseek/rankseek/loader"
)

// A parquetWriter gathers rows into row groups. It feeds the library's column writers itself:
// going by way of Arrow would link Arrow's compute kernels.
type parquetWriter struct {
	Shape
	file    *file.Writer
	columns []*parquetColumn // the id, the values, the attributes
	bytes   int              // in the columns
}

// A parquetColumn holds a row group's worth of one leaf, in the one slice that suits its type.
type parquetColumn struct {
	integers []int64
	singles  []float32
	doubles  []float64
	flags    []bool
	texts    []parquet.ByteArray

	// A definition level says how much of an entry's path is not null. A repetition level of 0 starts a row.
	definitions, repetitions []int16
}

// A parquetType is a leaf's physical and logical type, perhaps as the item of a list.
type parquetType struct {
	physical parquet.Type
	logical  schema.LogicalType
	list     bool
}

var parquetTypes = map[loader.AttributeType]parquetType{
	loader.AttrInt64:   {physical: parquet.Types.Int64},
	loader.AttrFloat64: {physical: parquet.Types.Double},
	loader.AttrBool:    {physical: parquet.Types.Boolean},
	loader.AttrString:  {physical: parquet.Types.ByteArray, logical: schema.StringLogicalType{}},
	loader.AttrTimestamp: {physical: parquet.Types.Int64,
		logical: schema.NewTimestampLogicalType(true, schema.TimeUnitMicros)},
	loader.AttrInt64List:  {physical: parquet.Types.Int64, list: true},
	loader.AttrStringList: {physical: parquet.Types.ByteArray, logical: schema.StringLogicalType{}, list: true},
}

// node makes a column of this type. A list has the three levels that the format prescribes.
func (t parquetType) node(name string, repetition parquet.Repetition) schema.Node {
	if !t.list {
		return schema.MustPrimitive(schema.NewPrimitiveNodeLogical(name, repetition, t.logical, t.physical, -1, -1))
	}
	t.list = false
	item := schema.FieldList{t.node("element", parquet.Repetitions.Optional)}
	items := schema.MustGroup(schema.NewGroupNode("list", parquet.Repetitions.Repeated, item, -1))
	return schema.MustGroup(schema.NewGroupNodeLogical(name, repetition, schema.FieldList{items},
		schema.NewListLogicalType(), -1))
}

// The definition levels of the columns above.
const (
	vectorItem = 2 // in a list that is never null

	null, scalarValue   = 0, 1
	emptyList, listItem = 1, 3
)

func newParquet(w io.Writer, shape Shape) (_ Writer, err error) {
	defer surviveWriter(&err)
	id, value := parquetTypes[loader.AttrInt64], parquetType{physical: parquet.Types.Float,
		list: shape.Columns == nil}
	if shape.StringIDs {
		id = parquetTypes[loader.AttrString]
	}
	if shape.Float64 {
		value.physical = parquet.Types.Double
	}
	required := parquet.Repetitions.Required
	nodes := schema.FieldList{id.node(shape.idColumn(), required)}
	if value.list {
		nodes = append(nodes, value.node(vectorColumn, required))
	}
	for _, name := range shape.Columns {
		nodes = append(nodes, value.node(name, required))
	}
	for _, a := range shape.Attributes {
		nodes = append(nodes, parquetTypes[a.Type].node(a.Name, parquet.Repetitions.Optional))
	}
	p := &parquetWriter{Shape: shape}
	for range nodes {
		p.columns = append(p.columns, &parquetColumn{})
	}
	properties := parquet.NewWriterProperties(
		parquet.WithCompression(compress.Codecs.Snappy),
		parquet.WithDictionaryDefault(false), // vectors rarely repeat a value
		parquet.WithStatsFor(vectorColumn+".list.element", false),
		// For pages of version 1 the library copies its ever-growing buffer of levels at each run
		// that it adds, which takes time quadratic in the rows.
		parquet.WithDataPageVersion(parquet.DataPageV2),
		// It never ends if it has to cut a batch inside a long list, so writeTo does the cutting.
		parquet.WithBatchSize(math.MaxInt32),
	)
	root := schema.MustGroup(schema.NewGroupNode("schema", required, nodes, -1))
	p.file = file.NewParquetWriter(w, root, file.WithWriterProps(properties))
	return p, nil
}

// surviveWriter turns into an error the panic with which the Parquet library reports some failed writes.
func surviveWriter(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("cannot write: %v", cause)
	}
}

func (p *parquetWriter) Write(row loader.Row) error {
	if id := p.columns[0]; p.StringIDs {
		id.texts = append(id.texts, []byte(row.StringID))
	} else {
		id.integers = append(id.integers, row.IntID)
	}
	if p.Columns == nil {
		p.columns[1].addValues(row.Values, p.Float64)
		p.columns[1].addList(len(row.Values), vectorItem)
	}
	for i := range p.Columns {
		p.columns[1+i].addValues(row.Values[i:i+1], p.Float64)
	}
	for i, column := range p.columns[len(p.columns)-len(p.Attributes):] {
		column.addAttribute(row.Attributes[i], parquetTypes[p.Attributes[i].Type].list)
	}
	if p.bytes += rowBytes(row); p.bytes < batchBytes {
		return nil
	}
	return p.flush()
}

func (c *parquetColumn) addValues(values []float64, wide bool) {
	if wide {
		c.doubles = append(c.doubles, values...)
		return
	}
	for _, value := range values {
		c.singles = append(c.singles, float32(value))
	}
}

// addList adds the levels of one row's list.
func (c *parquetColumn) addList(items int, level int16) {
	if items == 0 {
		level = min(level, emptyList)
	}
	for i := range max(items, 1) {
		c.definitions, c.repetitions = append(c.definitions, level), append(c.repetitions, int16(min(i, 1)))
	}
}

func (c *parquetColumn) addAttribute(value any, isList bool) {
	items, level := 0, int16(scalarValue)
	switch v := value.(type) {
	case nil:
		level = null
	case int64:
		c.integers = append(c.integers, v)
	case float64:
		c.doubles = append(c.doubles, v)
	case bool:
		c.flags = append(c.flags, v)
	case string:
		c.texts = append(c.texts, []byte(v))
	case time.Time:
		c.integers = append(c.integers, v.UnixMicro())
	case []int64:
		c.integers, items, level = append(c.integers, v...), len(v), listItem
	case []string:
		for _, item := range v {
			c.texts = append(c.texts, []byte(item))
		}
		items, level = len(v), listItem
	}
	if isList {
		c.addList(items, level)
	} else {
		c.definitions = append(c.definitions, level)
	}
}

// writeTo empties the column into the library's writer.
func (c *parquetColumn) writeTo(w file.ColumnChunkWriter) (err error) {
	switch w := w.(type) {
	case *file.Int64ColumnChunkWriter:
		err = writeBatches(c, c.integers, w.WriteBatch)
	case *file.Float32ColumnChunkWriter:
		err = writeBatches(c, c.singles, w.WriteBatch)
	case *file.Float64ColumnChunkWriter:
		err = writeBatches(c, c.doubles, w.WriteBatch)
	case *file.BooleanColumnChunkWriter:
		err = writeBatches(c, c.flags, w.WriteBatch)
	case *file.ByteArrayColumnChunkWriter:
		err = writeBatches(c, c.texts, w.WriteBatch)
	}
	*c = parquetColumn{c.integers[:0], c.singles[:0], c.doubles[:0], c.flags[:0], c.texts[:0],
		c.definitions[:0], c.repetitions[:0]}
	if err != nil {
		return err
	}
	return w.Close()
}

// writeBatches passes on a column in batches of whole rows. A page can end only after a batch.
func writeBatches[T any](c *parquetColumn, values []T, write func([]T, []int16, []int16) (int64, error)) error {
	const batch = 1024
	entries := max(len(c.definitions), len(values))
	for start, end := 0, 0; start < entries; start = end {
		var definitions, repetitions []int16
		if end = min(start+batch, entries); c.repetitions != nil {
			for end < entries && c.repetitions[end] != 0 {
				end++
			}
			repetitions = c.repetitions[start:end]
		}
		if c.definitions != nil {
			definitions = c.definitions[start:end]
		}
		used, err := write(values[:min(len(values), end-start)], definitions, repetitions)
		if err != nil {
			return err
		}
		values = values[used:]
	}
	return nil
}

func (p *parquetWriter) flush() (err error) {
	if p.bytes == 0 {
		return nil
	}
	defer surviveWriter(&err)
	p.bytes = 0
	group := p.file.AppendRowGroup()
	for _, column := range p.columns {
		w, err := group.NextColumn()
		if err == nil {
			err = column.writeTo(w)
		}
		if err != nil {
			return err
		}
	}
	return group.Close()
}

func (p *parquetWriter) Finish() (err error) {
	defer surviveWriter(&err)
	if err := p.flush(); err != nil {
		return err
	}
	return p.file.Close()
}
