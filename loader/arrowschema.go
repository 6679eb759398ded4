package loader

import (
	"fmt"
	"slices"
)

// Arrow's types, in the order of the union in its Schema.fbs.
const (
	arrowNull = iota + 1
	arrowInt
	arrowFloat
	arrowBinary
	arrowUTF8
	arrowBool
	arrowDecimal
	arrowDate
	arrowTime
	arrowTimestamp
	arrowInterval
	arrowList
	arrowStruct
	arrowUnion
	arrowFixedBinary
	arrowFixedList
	arrowMap
	arrowDuration
	arrowLargeBinary
	arrowLargeUTF8
	arrowLargeList
	arrowRunEnd
	arrowBinaryView
	arrowUTF8View
	arrowListView
	arrowLargeListView
)

// bufferCounts gives the buffers of an array of each type that does not have two.
var bufferCounts = map[int64]int{
	arrowNull: 0, arrowRunEnd: 0, arrowStruct: 1, arrowFixedList: 1,
	arrowBinary: 3, arrowUTF8: 3, arrowLargeBinary: 3, arrowLargeUTF8: 3, arrowListView: 3, arrowLargeListView: 3,
}

// An arrowArray says where in every record batch a column's buffers are, and how to read them.
type arrowArray struct {
	typ                 int64
	node, buffer, views int // views counts the columns of views before it, whose buffers vary in number

	element     element                  // of a value of fixed size
	convert     func(raw []byte) float64 // for one that is more than its element
	offsetSize  int                      // of a list or a string
	fixedLength int64                    // of a fixed-size list
	item        *arrowArray              // of a list
	parents     []*arrowArray            // the structs around it, which may be null
}

type arrowField struct {
	field
	array *arrowArray
}

// walk describes the columns of a schema. The members of a struct become columns of their own.
func (a *arrowFile) walk(tables []flatTable) ([]field, error) {
	described, err := a.describe(tables, "", 0)
	fields := make([]field, len(described))
	for i, f := range described {
		fields[i] = f.field
		fields[i].open = func() cellStream { return &arrowStream{file: a, array: f.array, batch: arrowBatch{end: a.first}} }
	}
	return fields, err
}

func (a *arrowFile) describe(tables []flatTable, parent string, depth int) ([]arrowField, error) {
	var fields []arrowField
	for _, t := range tables {
		if depth > MaxNesting || len(parent) > 1<<12 {
			return nil, fmt.Errorf("its types nest deeper than the limit of %d", MaxNesting)
		}
		if a.nodes > 2*maxCells {
			return nil, errTooWide
		}
		array := &arrowArray{typ: t.integer(2, 1, 0), node: a.nodes, buffer: a.buffers, views: a.views}
		name := t.vector(0, 1)
		f := arrowField{array: array}
		f.name = joinPath(parent, string(name[:min(len(name), 1<<10)]))
		a.nodes++
		if t.offset(4) != 0 { // dictionary-encoded: a category, stored as integers
			a.buffers += 2
			fields = append(fields, f)
			continue
		}
		if array.typ < arrowNull || array.typ > arrowLargeListView {
			return nil, fmt.Errorf("the column %s has the unknown Arrow type %d", quote(f.name), array.typ)
		}
		count, ok := bufferCounts[array.typ]
		switch {
		case array.typ == arrowUnion:
			count = 1 + int(t.table(3).integer(0, 2, 0)&1) // dense ones have offsets too
		case array.typ == arrowBinaryView || array.typ == arrowUTF8View:
			count, a.views = 2, a.views+1
		case !ok:
			count = 2
		}
		a.buffers += count
		children, err := a.describe(t.tables(5), f.name, depth+1)
		if err != nil {
			return nil, err
		}
		if array.typ == arrowStruct {
			for i := range children {
				children[i].array.parents = append(children[i].array.parents, array)
			}
			fields = append(fields, children...)
			continue
		}
		f.setType(t.table(3), children)
		fields = append(fields, f)
	}
	return fields, nil
}

func (f *arrowField) setType(t flatTable, children []arrowField) {
	array := f.array
	ticks := func(size int, perSecond int64) {
		f.kind, array.element = kindTime, element{kind: 'i', size: size}
		array.convert = func(raw []byte) float64 { return ticksToSeconds(signExtend(littleEndian(raw), size), perSecond) }
	}
	perSecond := []int64{1, 1e3, 1e6, 1e9}
	switch array.typ {
	case arrowInt:
		f.kind, array.element = kindInt, element{kind: 'i', size: int(t.integer(0, 4, 0) / 8)}
		if f.unsigned = t.integer(1, 1, 0) == 0; f.unsigned {
			array.element.kind = 'u'
		}
	case arrowDuration: // a count of its unit, as it is in Parquet
		f.kind, array.element = kindInt, element{kind: 'i', size: 8}
	case arrowFloat:
		precision := t.integer(0, 2, 0)
		f.kind, f.exactBelow = kindFloat, []float64{1 << 11, 1 << 24, 1 << 53}[precision]
		array.element = element{kind: 'f', size: 2 << precision}
	case arrowDecimal:
		scale := int(t.integer(1, 4, 0))
		f.kind, array.element = kindFloat, element{size: int(t.integer(2, 4, 128) / 8)}
		array.convert = func(raw []byte) float64 { slices.Reverse(raw); return decimalToFloat(raw, scale) }
	case arrowDate:
		if ticks(8, 1e3); t.integer(0, 2, 1) == 0 {
			array.element.size = 4
			array.convert = func(days []byte) float64 { return float64(signExtend(littleEndian(days), 4) * secondsPerDay) }
		}
	case arrowTime:
		ticks(int(t.integer(1, 4, 32)/8), perSecond[t.integer(0, 2, 1)])
	case arrowTimestamp:
		ticks(8, perSecond[t.integer(0, 2, 0)])
	case arrowBool:
		f.kind = kindBool
	case arrowUTF8, arrowLargeUTF8:
		f.kind, array.offsetSize = kindText, 4
	case arrowUTF8View:
		f.kind, array.element.size = kindText, 16
	case arrowFixedBinary:
		if t.integer(0, 4, 0) == 16 { // how a UUID is stored
			f.kind, array.element.size = kindText, 16
		}
	case arrowList, arrowLargeList, arrowFixedList:
		if len(children) != 1 || children[0].array.parents != nil || children[0].kind != kindInt && children[0].kind != kindFloat {
			return
		}
		if f.kind, array.item = kindList, children[0].array; array.typ == arrowFixedList {
			array.fixedLength = t.integer(0, 4, 0)
		} else {
			array.offsetSize = 4
		}
	}
	if array.typ == arrowLargeUTF8 || array.typ == arrowLargeList {
		array.offsetSize = 8
	}
	fixed := f.kind == kindInt || f.kind == kindFloat || f.kind == kindTime
	if size := array.element.size; fixed && (size < 1 || size > 32 || size > 8 && array.typ != arrowDecimal) {
		f.kind, f.exactBelow = kindOther, 0
	}
}
