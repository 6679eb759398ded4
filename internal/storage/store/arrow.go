package store

import (
	"encoding/binary"
	"slices"

	flatbuffers "github.com/google/flatbuffers/go"
)

// Arrow's Go writer wants a whole batch in memory and aligns buffers to 8 bytes, so the metadata is written here.
// Slot numbers and constants are those of Schema.fbs, Message.fbs and File.fbs in the Arrow format.
const (
	magic        = "ARROW1"
	continuation = 0xFFFFFFFF
	metadataV5   = 4

	headerSchema      = 1
	headerRecordBatch = 3

	typeInt           = 2
	typeFloatingPoint = 3
	typeFixedSizeList = 16
	typeLargeUtf8     = 20
)

// A layout is an Arrow file without its buffers' contents.
type layout struct {
	head    []byte // from the magic to the start of the batch's body
	buffers []Extent
	bodyEnd int64
	footer  []byte // from the footer to the end of the file
}

func newLayout(rows int, fields []Field) layout {
	var (
		l             layout
		nodes, places [][2]int64 // Arrow's FieldNode{length, nulls} and Buffer{offset, length}
		body          int64
	)
	node := func(length int64) {
		nodes = append(nodes, [2]int64{length, 0})
		places = append(places, [2]int64{body, 0}) // no nulls, so no validity bitmap
	}
	buffer := func(name string, length int64) {
		places = append(places, [2]int64{body, length})
		l.buffers = append(l.buffers, Extent{name, body, length})
		body = roundUp(body+length, alignment)
	}
	for _, f := range fields {
		values := int64(rows)
		node(values)
		if f.Kind == String {
			buffer(f.Name+".offsets", (values+1)*8)
			buffer(f.Name, f.TextBytes)
			continue
		}
		if f.Width > 0 {
			values *= int64(f.Width)
			node(values)
		}
		buffer(f.Name, values*f.Kind.size())
	}

	b := flatbuffers.NewBuilder(1024)
	l.head = appendMessage([]byte(magic+"\x00\x00"), b, headerSchema, addSchema(b, fields), 0)
	batchStart := int64(len(l.head))
	b.Reset()
	l.head = appendMessage(l.head, b, headerRecordBatch, addBatch(b, rows, nodes, places), body)
	bodyStart := int64(len(l.head))
	for i := range l.buffers {
		l.buffers[i].Offset += bodyStart
	}
	l.bodyEnd = bodyStart + body
	l.footer = footer(fields, batchStart, bodyStart-batchStart, body)
	return l
}

// appendMessage finishes b as a message and appends it, padded so that its body is aligned.
func appendMessage(file []byte, b *flatbuffers.Builder, kind byte, header flatbuffers.UOffsetT, body int64) []byte {
	b.StartObject(4)
	b.PrependInt16Slot(0, metadataV5, 0)
	b.PrependByteSlot(1, kind, 0)
	b.PrependUOffsetTSlot(2, header, 0)
	b.PrependInt64Slot(3, body, 0)
	b.Finish(b.EndObject())
	message := b.FinishedBytes()

	start := len(file) + 8
	end := int(roundUp(int64(start+len(message)), alignment))
	file = binary.LittleEndian.AppendUint32(file, continuation)
	file = binary.LittleEndian.AppendUint32(file, uint32(end-start))
	file = append(file, message...)
	return append(file, make([]byte, end-len(file))...)
}

func footer(fields []Field, batchOffset, metadataLength, bodyLength int64) []byte {
	b := flatbuffers.NewBuilder(1024)
	schema := addSchema(b, fields)
	b.StartVector(24, 1, 8)
	b.PrependInt64(bodyLength)
	b.Pad(4)
	b.PrependInt32(int32(metadataLength))
	b.PrependInt64(batchOffset)
	batches := b.EndVector(1)
	b.StartObject(4)
	b.PrependInt16Slot(0, metadataV5, 0)
	b.PrependUOffsetTSlot(1, schema, 0)
	b.PrependUOffsetTSlot(3, batches, 0)
	b.Finish(b.EndObject())
	out := b.FinishedBytes()
	return append(binary.LittleEndian.AppendUint32(out, uint32(len(out))), magic...)
}

func addBatch(b *flatbuffers.Builder, rows int, nodes, places [][2]int64) flatbuffers.UOffsetT {
	nodeVector, placeVector := addPairs(b, nodes), addPairs(b, places)
	b.StartObject(3)
	b.PrependInt64Slot(0, int64(rows), 0)
	b.PrependUOffsetTSlot(1, nodeVector, 0)
	b.PrependUOffsetTSlot(2, placeVector, 0)
	return b.EndObject()
}

func addSchema(b *flatbuffers.Builder, fields []Field) flatbuffers.UOffsetT {
	tables := make([]flatbuffers.UOffsetT, len(fields))
	for i, f := range fields {
		tables[i] = addField(b, f)
	}
	vector := addTables(b, tables)
	b.StartObject(2)
	b.PrependUOffsetTSlot(1, vector, 0)
	return b.EndObject()
}

func addField(b *flatbuffers.Builder, f Field) flatbuffers.UOffsetT {
	var children []flatbuffers.UOffsetT
	if f.Width > 0 {
		children = append(children, addField(b, Field{Name: "item", Kind: f.Kind}))
	}
	childVector, name := addTables(b, children), b.CreateString(f.Name)

	var kind byte
	b.StartObject(2)
	switch {
	case f.Width > 0:
		kind = typeFixedSizeList
		b.PrependInt32Slot(0, int32(f.Width), 0)
	case f.Kind == String:
		kind = typeLargeUtf8
	case f.Kind == Float32 || f.Kind == Float64:
		kind = typeFloatingPoint
		b.PrependInt16Slot(0, int16(f.Kind.size()/4), 0) // 1 is single precision, 2 double
	default:
		kind = typeInt
		b.PrependInt32Slot(0, int32(f.Kind.size()*8), 0)
		b.PrependBoolSlot(1, f.Kind == Int64, false)
	}
	details := b.EndObject()

	b.StartObject(6)
	b.PrependUOffsetTSlot(0, name, 0)
	b.PrependByteSlot(2, kind, 0)
	b.PrependUOffsetTSlot(3, details, 0)
	b.PrependUOffsetTSlot(5, childVector, 0)
	return b.EndObject()
}

func addTables(b *flatbuffers.Builder, tables []flatbuffers.UOffsetT) flatbuffers.UOffsetT {
	b.StartVector(4, len(tables), 4)
	for _, table := range slices.Backward(tables) {
		b.PrependUOffsetT(table)
	}
	return b.EndVector(len(tables))
}

func addPairs(b *flatbuffers.Builder, pairs [][2]int64) flatbuffers.UOffsetT {
	b.StartVector(16, len(pairs), 8)
	for _, pair := range slices.Backward(pairs) {
		b.PrependInt64(pair[1])
		b.PrependInt64(pair[0])
	}
	return b.EndVector(len(pairs))
}
