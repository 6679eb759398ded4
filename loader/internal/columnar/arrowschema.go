package columnar

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rankseek/rankseek/internal/arrowmeta"
	"github.com/rankseek/rankseek/loader/internal/dtype"
	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/say"
	"github.com/rankseek/rankseek/loader/internal/table"
)

// An arrowArray says where in every record batch an array's buffers are, and how to read them.
type arrowArray struct {
	arrowPlace
	layout     arrowLayout
	element    dtype.Type                        // of a fixed value, or of a dictionary's index
	convert    func(c *cell, raw []byte) float64 // for a fixed value that is more than its element
	offsetSize int                               // of a list or a string; 0 for a list of one length
	length     int64                             // which is this

	item    *arrowArray   // of a list; or the values of a dictionary, placed in its own batches
	id      int64         // of a dictionary
	parents []*arrowArray // the structs around it, which may be null
}

// An arrowPlace counts what stands before an array in a batch.
type arrowPlace struct {
	node, buffer int
	views        int // arrays of views, whose buffers vary in number
}

// An arrowLayout is a way of storing values. Several types share each.
type arrowLayout int

const (
	unreadLayout arrowLayout = iota
	nullLayout
	fixedLayout
	bitLayout
	bytesLayout
	viewLayout
	listLayout
	dictionaryLayout
)

type arrowField struct {
	field
	array *arrowArray
}

// fields describes the columns of a schema. The members of a struct become columns of their own.
func (a *arrowFile) fields(schema []arrowmeta.Field) ([]field, error) {
	described, err := describeArrow(schema, "", new(arrowPlace))
	fields := make([]field, len(described))
	for i, f := range described {
		fields[i] = f.field
		fields[i].open = func() cellStream { return &arrowStream{file: a, array: f.array} }
	}
	return fields, err
}

// describeArrow describes fields that start at a place, and moves the place past them.
func describeArrow(schema []arrowmeta.Field, parent string, place *arrowPlace) ([]arrowField, error) {
	var fields []arrowField
	for i := range schema {
		t := &schema[i]
		f := arrowField{array: &arrowArray{arrowPlace: *place}}
		f.Name = joinPath(parent, t.Name[:min(len(t.Name), 1<<10)])
		if len(parent) > 1<<12 {
			return nil, fmt.Errorf("the names of its nested columns are longer than the limit of %d bytes", 1<<12)
		}
		if t.Type < arrowmeta.Null || t.Type > arrowmeta.LargeListView {
			return nil, fmt.Errorf("the column %s has the unknown Arrow type %d", say.Quote(f.Name), t.Type)
		}
		place.node++
		if t.Dictionary != nil {
			place.buffer += 2
			if err := f.setDictionary(*t); err != nil {
				return nil, err
			}
			fields = append(fields, f)
			continue
		}
		if place.buffer += t.Buffers(); t.IsView() {
			place.views++
		}
		children, err := describeArrow(t.Children, f.Name, place)
		if err != nil {
			return nil, err
		}
		if t.Type == arrowmeta.Struct {
			for _, child := range children {
				child.array.parents = append(child.array.parents, f.array)
			}
			fields = append(fields, children...)
			continue
		}
		if len(t.Children) > 0 {
			f.setNested(t, children)
		} else {
			f.setKind(f.setScalar(t))
		}
		fields = append(fields, f)
	}
	return fields, nil
}

// setDictionary describes a column of indices into a dictionary, which can be read if it has scalars.
func (f *arrowField) setDictionary(t arrowmeta.Field) error {
	index, name := *t.Dictionary, f.Name
	t.Dictionary = nil
	values, err := describeArrow([]arrowmeta.Field{t}, "", new(arrowPlace))
	if f.setKind(table.Other); err != nil || len(values) == 0 {
		return err
	}
	f.field = values[0].field
	if f.Name = name; len(t.Children) > 0 || !slices.Contains([]int{8, 16, 32, 64}, index.Bits) {
		f.makeDeep()
		return nil
	}
	f.array.layout, f.array.item, f.array.id = dictionaryLayout, values[0].array, index.ID
	if f.array.element = (dtype.Type{Kind: 'u', Size: index.Bits / 8}); index.Signed {
		f.array.element.Kind = 'i'
	}
	return nil
}

// setNested describes a list of scalars as such, and anything else by what it has inside.
func (f *arrowField) setNested(t *arrowmeta.Field, children []arrowField) {
	name := f.Name
	offsetSize, isList := map[arrowmeta.Type]int{arrowmeta.List: 4, arrowmeta.LargeList: 8,
		arrowmeta.FixedList: 0}[t.Type]
	if isList && len(children) == 1 && children[0].array.parents == nil && children[0].array.layout != listLayout {
		f.field = children[0].field
		f.Name, f.array.layout, f.array.item = name, listLayout, children[0].array
		f.array.offsetSize, f.array.length = offsetSize, int64(t.Length)
		f.length = t.Length
		f.makeList()
		return
	}
	f.setKind(table.Other)
	for _, child := range children {
		if child.makeDeep(); child.Kind == table.Nested &&
			(f.Kind != table.Nested || table.LikeVector(child.Name)) {
			if f.Kind = table.Nested; child.array.parents != nil && t.Type != arrowmeta.Map {
				f.Name = strings.NewReplacer(".item.", ".", ".element.", ".").Replace(child.Name) // as in Parquet
			}
		}
	}
}

func (f *arrowField) setScalar(t *arrowmeta.Field) table.Kind {
	array := f.array
	switch t.Type {
	case arrowmeta.Null:
		array.layout = nullLayout
		return table.Empty
	case arrowmeta.Bool:
		array.layout = bitLayout
		return table.Bool
	case arrowmeta.UTF8, arrowmeta.Binary:
		array.layout, array.offsetSize = bytesLayout, 4
	case arrowmeta.LargeUTF8, arrowmeta.LargeBinary:
		array.layout, array.offsetSize = bytesLayout, 8
	case arrowmeta.UTF8View, arrowmeta.BinaryView:
		array.layout = viewLayout
	case arrowmeta.FixedBinary:
		if t.Length < 1 || t.Length > input.MaxValueBytes {
			return table.Other
		}
		array.layout, array.element.Size = fixedLayout, t.Length
		array.convert = func(c *cell, raw []byte) float64 { c.text = raw; return 0 }
		if t.Length == 16 && !table.LikeVector(f.Name) { // how a UUID is stored
			array.convert = func(c *cell, raw []byte) float64 { c.text = uuidText(raw); return 0 }
			return table.Text
		}
	default:
		return f.setNumber(t)
	}
	if t.Type == arrowmeta.UTF8 || t.Type == arrowmeta.LargeUTF8 || t.Type == arrowmeta.UTF8View {
		return table.Text
	}
	return table.Bytes
}

func (f *arrowField) setNumber(t *arrowmeta.Field) table.Kind {
	array, widths := f.array, []int{8, 16, 32, 64}
	if t.Type == arrowmeta.Decimal {
		widths = []int{32, 64, 128, 256}
	}
	if !slices.Contains(widths, t.Bits) {
		return table.Other
	}
	array.layout, array.element = fixedLayout, dtype.Type{Kind: 'i', Size: t.Bits / 8}
	ticks := func(per, perSecond int64) table.Kind {
		array.convert = func(c *cell, raw []byte) float64 {
			return c.setTime(per*array.element.Integer(raw), perSecond)
		}
		return table.Time
	}
	switch t.Type {
	case arrowmeta.Float:
		array.element.Kind = 'f'
		f.exactBelow = array.element.ExactBelow()
		return table.Float
	case arrowmeta.Decimal:
		array.convert = func(c *cell, raw []byte) float64 {
			slices.Reverse(raw)
			return c.setDecimal(decimalDigits(raw), t.Scale)
		}
		if f.digits = t.Scale == 0; f.digits {
			f.exactBelow = 1 << 53
		}
		return table.Float
	case arrowmeta.Date:
		if t.Bits == 32 {
			return ticks(secondsPerDay, 1)
		}
		return ticks(1, 1e3)
	case arrowmeta.Time, arrowmeta.Timestamp:
		f.clock = t.Type == arrowmeta.Time
		return ticks(1, t.Unit.PerSecond())
	}
	// An integer; or a duration, which is a count of its unit as it is in Parquet.
	if f.Bits, f.unsigned = t.Bits, t.Type == arrowmeta.Int && !t.Signed; f.unsigned {
		array.element.Kind = 'u'
	}
	return table.Int
}
