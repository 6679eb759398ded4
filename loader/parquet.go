package loader

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/file"
	"github.com/apache/arrow/go/v15/parquet/schema"
)

// maxPageBytes bounds one Parquet page, whose size the library takes on trust. Writers aim at 1 MiB.
const maxPageBytes = 512 << 20

type boundedAllocator struct{ *memory.GoAllocator }

func (a boundedAllocator) Allocate(size int) []byte { return a.Reallocate(size, nil) }

func (a boundedAllocator) Reallocate(size int, old []byte) []byte {
	if size > maxPageBytes {
		panic(fmt.Sprintf("a page of %d bytes is beyond the limit of %d", size, maxPageBytes)) // the interface has no errors
	}
	return a.GoAllocator.Reallocate(size, old)
}

func openParquet(in *input) (_ source, err error) {
	if err := in.spool(); err != nil {
		return nil, err
	}
	var tail [4]byte
	if n, _ := in.file.ReadAt(tail[:], max(0, in.size-4)); string(tail[:n]) != "PAR1" {
		return nil, fmt.Errorf("cut short: expected a Parquet footer at the end of the %d bytes found", in.size)
	}
	defer survive("Parquet", &err)
	mem := boundedAllocator{memory.NewGoAllocator()}
	props := parquet.NewReaderProperties(mem)
	props.BufferedStreamEnabled = true // a page at a time, however large a row group is
	r, err := file.NewParquetReader(io.NewSectionReader(in.file, 0, in.size), file.WithReadProps(props))
	if err != nil {
		return nil, fmt.Errorf("damaged Parquet footer: %w", err)
	}
	var rows int64
	for group := range r.NumRowGroups() {
		rows += max(0, r.MetaData().RowGroup(group).NumRows())
	}
	if rows < 0 {
		return nil, errors.New("damaged Parquet footer: an impossible number of rows")
	}
	fields := make([]field, r.MetaData().Schema.NumColumns())
	for i := range fields {
		fields[i] = parquetField(parquetColumn{file: r, mem: mem, index: i, descr: r.MetaData().Schema.Column(i)})
	}
	return in.newColumnarRows(fields, rows)
}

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
	if f.name = name; p.itemLevel > 0 {
		if p.descr.MaxRepetitionLevel() == 1 && plainList && (f.kind == kindInt || f.kind == kindFloat) {
			f.kind, f.exactBelow = kindList, 0
		} else {
			f.kind, f.exactBelow, f.name = kindOther, 0, strings.ReplaceAll(p.descr.Path(), ".list.element", "")
		}
	}
	return f
}

// parquetScalar maps a column's physical and logical types to a kind and a conversion.
func parquetScalar(p parquetColumn) field {
	logical := p.descr.LogicalType()
	var f field
	integer := func(value int64) float64 { return float64(value) }
	f.kind = kindInt
	switch t := logical.(type) {
	case *schema.IntLogicalType:
		if f.unsigned = !t.IsSigned(); f.unsigned {
			integer = func(value int64) float64 { return float64(uint64(value)) }
		}
	case *schema.DecimalLogicalType:
		f.kind, integer = kindFloat, func(value int64) float64 { return scaled(strconv.FormatInt(value, 10), int(t.Scale())) }
		if t.Scale() == 0 {
			f.exactBelow = 1 << 53
		}
	case schema.DateLogicalType:
		f.kind, integer = kindTime, func(days int64) float64 { return float64(days * secondsPerDay) }
	case interface{ TimeUnit() schema.TimeUnitType }: // a timestamp, or a time of day
		perSecond := map[schema.TimeUnitType]int64{schema.TimeUnitMillis: 1e3, schema.TimeUnitMicros: 1e6, schema.TimeUnitNanos: 1e9}[t.TimeUnit()]
		f.kind, integer = kindTime, func(ticks int64) float64 { return ticksToSeconds(ticks, perSecond) }
	case schema.NullLogicalType:
		f.kind = kindEmpty
	}

	switch p.descr.PhysicalType() {
	case parquet.Types.Int32:
		f.open = parquetOpener(p, func(c *cell, value int32) float64 {
			if c.integer = int64(value); f.unsigned {
				c.integer = int64(uint32(value))
			}
			return integer(c.integer)
		})
	case parquet.Types.Int64:
		f.open = parquetOpener(p, func(c *cell, value int64) float64 { c.integer = value; return integer(value) })
	case parquet.Types.Float:
		f.kind, f.exactBelow = kindFloat, 1<<24
		f.open = parquetOpener(p, func(_ *cell, value float32) float64 { return float64(value) })
	case parquet.Types.Double:
		f.kind, f.exactBelow = kindFloat, 1<<53
		f.open = parquetOpener(p, func(_ *cell, value float64) float64 { return value })
	case parquet.Types.Boolean:
		f.kind, f.open = kindBool, parquetOpener(p, func(_ *cell, value bool) float64 {
			if value {
				return 1
			}
			return 0
		})
	case parquet.Types.Int96: // Spark's timestamp: nanoseconds of the day, and a Julian day
		f.kind, f.open = kindTime, parquetOpener(p, func(_ *cell, value parquet.Int96) float64 {
			const julian1970 = 2440588
			days := int64(int32(binary.LittleEndian.Uint32(value[8:]))) - julian1970
			return seconds(time.Unix(days*secondsPerDay, int64(binary.LittleEndian.Uint64(value[:]))))
		})
	case parquet.Types.ByteArray:
		f.kind, f.open = parquetBytes[parquet.ByteArray](p)
	default:
		f.kind, f.open = parquetBytes[parquet.FixedLenByteArray](p)
	}
	return f
}

const secondsPerDay = 24 * 60 * 60

func parquetBytes[T ~[]byte](p parquetColumn) (kind, func() cellStream) {
	switch t := p.descr.LogicalType().(type) {
	case *schema.DecimalLogicalType:
		return kindFloat, parquetOpener(p, func(_ *cell, value T) float64 { return decimalToFloat(value, int(t.Scale())) })
	case schema.Float16LogicalType:
		return kindFloat, parquetOpener(p, func(_ *cell, value T) float64 { return halfToFloat(binary.LittleEndian.Uint16(value)) })
	case schema.UUIDLogicalType:
		return kindText, parquetOpener(p, func(c *cell, value T) float64 { c.text = uuidText(nil, value); return 0 })
	case schema.StringLogicalType, schema.EnumLogicalType:
		return kindText, parquetOpener(p, func(c *cell, value T) float64 { c.text = value; return 0 })
	}
	return kindOther, nil
}
