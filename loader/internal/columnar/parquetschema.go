package columnar

import (
	"encoding/binary"
	"strconv"
	"strings"

	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/schema"

	"github.com/rankseek/rankseek/loader/internal/dtype"
	"github.com/rankseek/rankseek/loader/internal/parse"
	"github.com/rankseek/rankseek/loader/internal/table"
)

// parquetField describes a leaf column. A list is named by the path above its repeated node.
func parquetField(p parquetColumn) field {
	var path []schema.Node
	for node := p.descr.SchemaNode(); node.Parent() != nil; node = node.Parent() {
		path = append(path, node)
	}
	var name string
	var depth int16
	plainList := true
	for i := len(path) - 1; i >= 0; i-- {
		node := path[i]
		if node.RepetitionType() != parquet.Repetitions.Required {
			depth++
		}
		if node.RepetitionType() == parquet.Repetitions.Repeated {
			p.itemLevel, plainList = depth, i <= 1 && (i == 0 || node.(*schema.GroupNode).NumFields() == 1)
			if i == len(path)-1 {
				name = node.Name()
			}
			break
		}
		name = joinPath(name, node.Name())
	}
	f := parquetScalar(p)
	switch f.Name = name; {
	case p.itemLevel == 0:
	case p.descr.MaxRepetitionLevel() == 1 && plainList:
		f.makeList()
	default:
		f.makeDeep()
		f.Name = strings.ReplaceAll(p.descr.Path(), ".list.element", "")
	}
	return f
}

// parquetScalar maps a column's physical and logical types to a kind and a conversion.
func parquetScalar(p parquetColumn) (f field) {
	kind, integer := parquetInteger(&f, p.descr)
	switch p.descr.PhysicalType() {
	case parquet.Types.Int32:
		f.open = parquetOpener(p, func(c *cell, value int32) float64 {
			if c.integer = int64(value); f.unsigned {
				c.integer = int64(uint32(value))
			}
			return integer(c)
		})
	case parquet.Types.Int64:
		f.open = parquetOpener(p, func(c *cell, value int64) float64 { c.integer = value; return integer(c) })
	case parquet.Types.Float:
		kind, f.exactBelow = table.Float, 1<<24
		f.open = parquetOpener(p, func(_ *cell, value float32) float64 { return float64(value) })
	case parquet.Types.Double:
		kind, f.exactBelow = table.Float, 1<<53
		f.open = parquetOpener(p, func(_ *cell, value float64) float64 { return value })
	case parquet.Types.Boolean:
		kind, f.open = table.Bool, parquetOpener(p, func(_ *cell, value bool) float64 {
			if value {
				return 1
			}
			return 0
		})
	case parquet.Types.Int96: // Spark's timestamp: nanoseconds of the day, and a Julian day
		kind, f.open = table.Time, parquetOpener(p, func(c *cell, value parquet.Int96) float64 {
			const julian1970 = 2440588
			days := int64(int32(binary.LittleEndian.Uint32(value[8:]))) - julian1970
			c.integer, c.nanos = days*secondsPerDay, int64(binary.LittleEndian.Uint64(value[:]))
			return parse.Seconds(c.time())
		})
	case parquet.Types.ByteArray:
		kind, f.open = parquetBytes[parquet.ByteArray](p)
	default:
		kind, f.open = parquetBytes[parquet.FixedLenByteArray](p)
	}
	f.setKind(kind)
	return f
}

// parquetInteger says what a column holds if it is stored as integers, and converts cell.integer.
func parquetInteger(f *field, descr *schema.Column) (table.Kind, func(*cell) float64) {
	switch t := descr.LogicalType().(type) {
	case *schema.IntLogicalType:
		if f.Bits, f.unsigned = int(t.BitWidth()), !t.IsSigned(); f.unsigned {
			return table.Int, func(c *cell) float64 { return float64(uint64(c.integer)) }
		}
	case *schema.DecimalLogicalType:
		if f.digits = t.Scale() == 0; f.digits {
			f.exactBelow = 1 << 53
		}
		return table.Float, func(c *cell) float64 {
			return c.setDecimal(strconv.FormatInt(c.integer, 10), int(t.Scale()))
		}
	case schema.DateLogicalType:
		return table.Time, func(c *cell) float64 { return c.setTime(c.integer*secondsPerDay, 1) }
	case interface{ TimeUnit() schema.TimeUnitType }: // a timestamp, or a time of day
		perSecond := [...]int64{schema.TimeUnitMillis: 1e3, schema.TimeUnitMicros: 1e6,
			schema.TimeUnitNanos: 1e9}[t.TimeUnit()]
		_, f.clock = t.(*schema.TimeLogicalType)
		return table.Time, func(c *cell) float64 { return c.setTime(c.integer, perSecond) }
	case schema.NullLogicalType:
		return table.Empty, func(*cell) float64 { return 0 }
	}
	return table.Int, func(c *cell) float64 { return float64(c.integer) }
}

func parquetBytes[T ~[]byte](p parquetColumn) (table.Kind, func() cellStream) {
	kind := table.Bytes
	switch t := p.descr.LogicalType().(type) {
	case *schema.DecimalLogicalType:
		return table.Float, parquetOpener(p, func(c *cell, value T) float64 {
			return c.setDecimal(decimalDigits(value), int(t.Scale()))
		})
	case schema.Float16LogicalType:
		return table.Float, parquetOpener(p, func(_ *cell, value T) float64 {
			return dtype.Half(binary.LittleEndian.Uint16(value))
		})
	case schema.UUIDLogicalType:
		return table.Text, parquetOpener(p, func(c *cell, value T) float64 { c.text = uuidText(value); return 0 })
	case schema.StringLogicalType, schema.EnumLogicalType, schema.JSONLogicalType:
		kind = table.Text
	}
	return kind, parquetOpener(p, func(c *cell, value T) float64 { c.text = value; return 0 })
}
