package remote

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/milvus-io/milvus-proto/go-api/v2/schemapb"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/protoadapt"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// The numbers of valid_data in FieldData, and in the ScalarField and VectorField where newer servers put it.
const (
	columnValidity = 7
	scalarValidity = 17
	vectorValidity = 9
)

// A nullMask has a byte for each row of a nullable column, 0 for a null. It is empty for other columns.
type nullMask []byte

func validity(column *schemapb.FieldData) nullMask {
	if column == nil {
		return nil
	}
	lists := Fields(column.XXX_unrecognized)[columnValidity]
	if scalars := column.GetScalars(); lists == nil && scalars != nil {
		lists = Fields(scalars.XXX_unrecognized)[scalarValidity]
	}
	if vectors := column.GetVectors(); lists == nil && vectors != nil {
		lists = Fields(vectors.XXX_unrecognized)[vectorValidity]
	}
	return bytes.Join(lists, nil)
}

func (m nullMask) has(row int) bool { return len(m) == 0 || m[row] != 0 }

// slots says where each row's value lies among those stored, or -1: a column either pads its nulls or omits them.
func (m nullMask) slots(rows, stored int) (slots []int, ok bool) {
	if len(m) != 0 && len(m) != rows {
		return nil, false
	}
	slots = make([]int, rows)
	next := 0
	for row := range slots {
		slots[row] = -1
		if stored == rows || m.has(row) {
			slots[row] = next
			next++
		}
	}
	return slots, next == stored
}

// A Place is a row of one of the parts of a [Table].
type Place struct{ part, row int }

// gather makes one column from the same column of several responses, of sizes[i] rows each. It goes by the shape of
// the data and not by its type, and refuses a shape that it does not know.
func gather(parts []*schemapb.FieldData, sizes []int, places []Place) (*schemapb.FieldData, error) {
	first := parts[0]
	out := &schemapb.FieldData{Type: first.GetType(), FieldName: first.GetFieldName(), FieldId: first.GetFieldId(), IsDynamic: first.GetIsDynamic()}
	var target protoreflect.Message
	var maskField protowire.Number
	if vectors := first.GetVectors(); vectors != nil {
		holder := &schemapb.VectorField{Dim: vectors.GetDim()}
		out.Field, target, maskField = &schemapb.FieldData_Vectors{Vectors: holder}, reflected(holder), vectorValidity
	} else {
		holder := &schemapb.ScalarField{}
		out.Field, target, maskField = &schemapb.FieldData_Scalars{Scalars: holder}, reflected(holder), scalarValidity
	}
	cells := make([]cellList, len(parts))
	for i, part := range parts {
		var ok bool
		if cells[i], ok = cellsOf(part, sizes[i]); !ok || cells[i].kind != cells[0].kind {
			return nil, fmt.Errorf("output field %q %w: its type is newer than this program", first.GetFieldName(), ErrUnsupported)
		}
	}

	kind := cells[0].kind
	var list protoreflect.List
	if kind.Message() != nil {
		// Beside its list, the message may hold an element type or a dimension.
		head := target.Mutable(kind).Message()
		cells[0].holder.Get(kind).Message().Range(func(field protoreflect.FieldDescriptor, value protoreflect.Value) bool {
			if !field.IsList() {
				head.Set(field, value)
			}
			return true
		})
		list = head.Mutable(kind.Message().Fields().ByNumber(1)).List()
	}
	var packed, mask []byte
	var floats []float32 // vectors are most of a large reply, and a reflected list grows a value at a time
	if first.GetType() == schemapb.DataType_FloatVector {
		floats = make([]float32, 0, len(places)*cells[0].width)
	}
	for _, at := range places {
		from := cells[at.part]
		if mask = append(mask, 0); from.mask.has(at.row) {
			mask[len(mask)-1] = 1
		}
		start := from.slots[at.row] * from.width
		switch {
		case from.slots[at.row] < 0:
		case floats != nil:
			floats = append(floats, parts[at.part].GetVectors().GetFloatVector().GetData()[start:start+from.width]...)
		case list == nil:
			packed = append(packed, from.packed[start:start+from.width]...)
		default:
			for i := range from.width {
				list.Append(from.list.Get(start + i))
			}
		}
	}
	if floats != nil {
		out.GetVectors().Data = &schemapb.VectorField_FloatVector{FloatVector: &schemapb.FloatArray{Data: floats}}
	} else if list == nil {
		target.Set(kind, protoreflect.ValueOfBytes(packed))
	}
	if slices.ContainsFunc(cells, func(c cellList) bool { return len(c.mask) > 0 }) {
		// Clients of different ages look in different places.
		out.XXX_unrecognized = AppendField(nil, columnValidity, mask)
		target.SetUnknown(AppendField(nil, maskField, mask))
	}
	return out, nil
}

// A cellList is a column's values: either a list or packed bytes, with width elements to a row.
type cellList struct {
	holder protoreflect.Message
	kind   protoreflect.FieldDescriptor
	list   protoreflect.List
	packed []byte
	width  int
	mask   nullMask
	slots  []int
}

func cellsOf(column *schemapb.FieldData, rows int) (cells cellList, ok bool) {
	cells = cellList{width: 1, mask: validity(column)}
	if vectors := column.GetVectors(); vectors != nil {
		cells.holder = reflected(vectors)
		switch dim := int(vectors.GetDim()); column.GetType() {
		case schemapb.DataType_FloatVector:
			cells.width = dim
		case schemapb.DataType_Float16Vector, schemapb.DataType_BFloat16Vector:
			cells.width = 2 * dim
		case schemapb.DataType_BinaryVector:
			cells.width = dim / 8
		}
	} else if scalars := column.GetScalars(); scalars != nil {
		cells.holder = reflected(scalars)
	} else {
		return cells, false
	}
	if cells.kind = cells.holder.WhichOneof(cells.holder.Descriptor().Oneofs().Get(0)); cells.kind == nil || cells.width <= 0 {
		return cells, false
	}
	var elements int
	if value := cells.holder.Get(cells.kind); cells.kind.Message() == nil {
		cells.packed = value.Bytes()
		elements = len(cells.packed)
	} else {
		cells.list = value.Message().Get(cells.kind.Message().Fields().ByNumber(1)).List()
		elements = cells.list.Len()
	}
	cells.slots, ok = cells.mask.slots(rows, elements/cells.width)
	return cells, ok
}

func reflected(message protoadapt.MessageV1) protoreflect.Message {
	return protoadapt.MessageV2Of(message).ProtoReflect()
}
