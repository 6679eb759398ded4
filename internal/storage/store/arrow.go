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
	buffer := func(name string, length int64) {
		batch.Buffers = append(batch.Buffers, arrowmeta.Buffer{Offset: body, Length: length})
		l.buffers = append(l.buffers, Extent{name, body, length})
		body = roundUp(body+length, alignment)
	}
	notNull := func(length int64) { // an array whose validity bitmap is left empty
		batch.Nodes = append(batch.Nodes, arrowmeta.Node{Length: length})
		batch.Buffers = append(batch.Buffers, arrowmeta.Buffer{Offset: body})
	}
	for _, f := range fields {
		values := int64(rows)
		if f.Nullable {
			batch.Nodes = append(batch.Nodes, arrowmeta.Node{Length: values, Nulls: f.Nulls})
			buffer(f.Name+".valid", bitmapSize(values))
		} else {
			notNull(values)
		}
		if f.List {
			buffer(f.Name+".lists", (values+1)*8)
			values = f.Items
			notNull(values)
		} else if f.Width > 0 {
			values *= int64(f.Width)
			notNull(values)
		}
		switch f.Kind {
		case String:
			buffer(f.Name+".offsets", (values+1)*8)
			buffer(f.Name, f.TextBytes)
		case Bool:
			buffer(f.Name, bitmapSize(values))
		default:
			buffer(f.Name, values*f.Kind.size())
		}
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

// bitmapSize is the number of bytes in a bitmap, which is made of whole 64-bit words.
func bitmapSize(bits int64) int64 { return roundUp(bits, 64) / 8 }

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
	described := arrowmeta.Field{Name: f.Name, Nullable: f.Nullable}
	switch {
	case f.List:
		// The items are never null, but saying that they may be gives pyarrow's usual list type.
		described.Type = arrowmeta.LargeList
		described.Children = []arrowmeta.Field{arrowField(Field{Name: "item", Kind: f.Kind, Nullable: true})}
	case f.Width > 0:
		described.Type, described.Length = arrowmeta.FixedList, f.Width
		described.Children = []arrowmeta.Field{arrowField(Field{Name: "item", Kind: f.Kind})}
	case f.Kind == String:
		described.Type = arrowmeta.LargeUTF8
	case f.Kind == Bool:
		described.Type = arrowmeta.Bool
	case f.Kind == Timestamp:
		described.Type, described.Unit, described.Zone = arrowmeta.Timestamp, arrowmeta.Microsecond, "UTC"
	case f.Kind == Float32 || f.Kind == Float64:
		described.Type, described.Bits = arrowmeta.Float, int(f.Kind.size()*8)
	default:
		described.Type, described.Bits, described.Signed = arrowmeta.Int, int(f.Kind.size()*8), f.Kind == Int64
	}
	return described
}
