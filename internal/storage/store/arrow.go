package store

import (
	"encoding/binary"

	"github.com/rankseek/rankseek/internal/arrowmeta"
)

// Arrow's Go writer wants a whole batch in memory and aligns buffers to 8 bytes, so files are laid out here.

const magic, continuation = arrowmeta.Magic, arrowmeta.Continuation

// A layout is an Arrow file without its buffers' contents.
type layout struct {
	head    []byte // from the magic to the start of the batch's body
	buffers []Extent
	bodyEnd int64
	footer  []byte // from the footer to the end of the file
}

func newLayout(rows int, fields []Field) layout {
	var (
		l     layout
		batch = arrowmeta.Batch{Rows: int64(rows)}
		body  int64
	)
	node := func(length int64) {
		batch.Nodes = append(batch.Nodes, arrowmeta.Node{Length: length})
		batch.Buffers = append(batch.Buffers, arrowmeta.Buffer{Offset: body}) // no nulls, so no validity bitmap
	}
	buffer := func(name string, length int64) {
		batch.Buffers = append(batch.Buffers, arrowmeta.Buffer{Offset: body, Length: length})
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

	schema := make([]arrowmeta.Field, len(fields))
	for i, f := range fields {
		schema[i] = arrowField(f)
	}
	l.head = appendMessage([]byte(magic+"\x00\x00"), arrowmeta.SchemaMessage(schema))
	batchStart := int64(len(l.head))
	l.head = appendMessage(l.head, arrowmeta.BatchMessage(batch, body))
	bodyStart := int64(len(l.head))
	for i := range l.buffers {
		l.buffers[i].Offset += bodyStart
	}
	l.bodyEnd = bodyStart + body
	block := arrowmeta.Block{Offset: batchStart, MetadataLength: bodyStart - batchStart, BodyLength: body}
	footer := arrowmeta.FileFooter(schema, block)
	l.footer = append(binary.LittleEndian.AppendUint32(footer, uint32(len(footer))), magic...)
	return l
}

// appendMessage appends a message, padded so that its body is aligned.
func appendMessage(file, message []byte) []byte {
	start := len(file) + 8
	end := int(roundUp(int64(start+len(message)), alignment))
	file = binary.LittleEndian.AppendUint32(file, arrowmeta.Continuation)
	file = binary.LittleEndian.AppendUint32(file, uint32(end-start))
	file = append(file, message...)
	return append(file, make([]byte, end-len(file))...)
}

func arrowField(f Field) arrowmeta.Field {
	described := arrowmeta.Field{Name: f.Name}
	switch {
	case f.Width > 0:
		described.Type, described.Length = arrowmeta.FixedList, f.Width
		described.Children = []arrowmeta.Field{arrowField(Field{Name: "item", Kind: f.Kind})}
	case f.Kind == String:
		described.Type = arrowmeta.LargeUTF8
	case f.Kind == Float32 || f.Kind == Float64:
		described.Type, described.Bits = arrowmeta.Float, int(f.Kind.size()*8)
	default:
		described.Type, described.Bits, described.Signed = arrowmeta.Int, int(f.Kind.size()*8), f.Kind == Int64
	}
	return described
}
