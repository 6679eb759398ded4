package arrowmeta

import (
	"slices"

	flatbuffers "github.com/google/flatbuffers/go"
)

// The order in which these functions build their tables fixes the bytes of stored indexes.

// SchemaMessage encodes a schema. Of the types with parameters it knows Int, Float, Timestamp and
// FixedList, and it writes no dictionaries.
func SchemaMessage(fields []Field) []byte {
	b := flatbuffers.NewBuilder(1024)
	return finishMessage(b, SchemaKind, addSchema(b, fields), 0)
}

// BatchMessage encodes the rows, nodes and buffers of a plain record batch.
func BatchMessage(batch Batch, bodyLength int64) []byte {
	b := flatbuffers.NewBuilder(1024)
	nodes := addPairs(b, batch.Nodes, func(n Node) (int64, int64) { return n.Length, n.Nulls })
	buffers := addPairs(b, batch.Buffers, func(p Buffer) (int64, int64) { return p.Offset, p.Length })
	b.StartObject(batchBuffers + 1)
	b.PrependInt64Slot(batchRows, batch.Rows, 0)
	b.PrependUOffsetTSlot(batchNodes, nodes, 0)
	b.PrependUOffsetTSlot(batchBuffers, buffers, 0)
	return finishMessage(b, BatchKind, b.EndObject(), bodyLength)
}

// FileFooter encodes the footer of a file of one record batch, without the length and magic after it.
func FileFooter(fields []Field, batch Block) []byte {
	b := flatbuffers.NewBuilder(1024)
	schema := addSchema(b, fields)
	b.StartVector(24, 1, 8)
	b.PrependInt64(batch.BodyLength)
	b.Pad(4)
	b.PrependInt32(int32(batch.MetadataLength))
	b.PrependInt64(batch.Offset)
	blocks := b.EndVector(1)
	b.StartObject(footerBlocks + 1)
	b.PrependInt16Slot(footerVersion, metadataV5, 0)
	b.PrependUOffsetTSlot(footerSchema, schema, 0)
	b.PrependUOffsetTSlot(footerBlocks, blocks, 0)
	b.Finish(b.EndObject())
	return b.FinishedBytes()
}

func finishMessage(b *flatbuffers.Builder, kind Kind, header flatbuffers.UOffsetT, body int64) []byte {
	b.StartObject(messageBodyLength + 1)
	b.PrependInt16Slot(messageVersion, metadataV5, 0)
	b.PrependByteSlot(messageKind, byte(kind), 0)
	b.PrependUOffsetTSlot(messageHeader, header, 0)
	b.PrependInt64Slot(messageBodyLength, body, 0)
	b.Finish(b.EndObject())
	return b.FinishedBytes()
}

func addSchema(b *flatbuffers.Builder, fields []Field) flatbuffers.UOffsetT {
	vector := addFields(b, fields)
	b.StartObject(schemaFields + 1)
	b.PrependUOffsetTSlot(schemaFields, vector, 0)
	return b.EndObject()
}

func addFields(b *flatbuffers.Builder, fields []Field) flatbuffers.UOffsetT {
	tables := make([]flatbuffers.UOffsetT, len(fields))
	for i, f := range fields {
		children, name := addFields(b, f.Children), b.CreateString(f.Name)
		details := addDetails(b, f)
		b.StartObject(fieldChildren + 1)
		b.PrependUOffsetTSlot(fieldName, name, 0)
		b.PrependBoolSlot(fieldNullable, f.Nullable, false)
		b.PrependByteSlot(fieldType, byte(f.Type), 0)
		b.PrependUOffsetTSlot(fieldDetails, details, 0)
		b.PrependUOffsetTSlot(fieldChildren, children, 0)
		tables[i] = b.EndObject()
	}
	b.StartVector(4, len(tables), 4)
	for _, table := range slices.Backward(tables) {
		b.PrependUOffsetT(table)
	}
	return b.EndVector(len(tables))
}

// addDetails writes the parameters of a field's type.
func addDetails(b *flatbuffers.Builder, f Field) flatbuffers.UOffsetT {
	var zone flatbuffers.UOffsetT
	if f.Zone != "" {
		zone = b.CreateString(f.Zone)
	}
	b.StartObject(2)
	switch f.Type {
	case Int:
		b.PrependInt32Slot(0, int32(f.Bits), 0)
		b.PrependBoolSlot(1, f.Signed, false)
	case Float:
		b.PrependInt16Slot(0, int16(f.Bits/32), 0) // 0 is half precision, 1 single, 2 double
	case Timestamp:
		b.PrependInt16Slot(0, int16(f.Unit), 0)
		b.PrependUOffsetTSlot(1, zone, 0)
	case FixedList:
		b.PrependInt32Slot(0, int32(f.Length), 0)
	}
	return b.EndObject()
}

func addPairs[T any](b *flatbuffers.Builder, items []T, pair func(T) (int64, int64)) flatbuffers.UOffsetT {
	b.StartVector(16, len(items), 8)
	for _, item := range slices.Backward(items) {
		first, second := pair(item)
		b.PrependInt64(second)
		b.PrependInt64(first)
	}
	return b.EndVector(len(items))
}
