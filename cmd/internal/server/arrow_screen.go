package server

import (
	"encoding/binary"
	"errors"
	"io"

	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"
	flatbuffers "github.com/google/flatbuffers/go"
)

// Arrow's reader allocates from lengths and counts that it does not check, and follows nested fields without end.
// Running out of memory or stack cannot be recovered from, so this file checks them before the reader sees them.

const (
	maxSchemaBytes = 256 << 10
	maxSchemaItems = 1024 // fields at any depth, and metadata entries
)

// Slots of the flatbuffer tables in Arrow's Message.fbs and Schema.fbs.
const (
	messageHeaderType, messageHeader, messageBodyLength = 1, 2, 3
	schemaFields, schemaMetadata                        = 1, 2
	fieldDictionary, fieldChildren, fieldMetadata       = 4, 5, 6
	batchVariadicCounts                                 = 4
)

var errCutShort = errors.New("it is cut short, or is not in the streaming format")

// screenedMessages is an [ipc.MessageReader] over a stream in memory.
type screenedMessages struct{ rest []byte }

func (*screenedMessages) Retain()  {}
func (*screenedMessages) Release() {}

func (m *screenedMessages) Message() (*ipc.Message, error) {
	if len(m.rest) == 0 {
		return nil, io.EOF
	}
	const continuation = 0xffffffff
	prefix, ok := m.take(8)
	if !ok || binary.LittleEndian.Uint32(prefix) != continuation {
		return nil, errCutShort
	}
	size := binary.LittleEndian.Uint32(prefix[4:])
	if size == 0 && len(m.rest) > 0 {
		return nil, errors.New("data follows its end marker")
	} else if size == 0 {
		return nil, io.EOF
	}
	meta, ok := m.take(int64(size))
	if !ok {
		return nil, errCutShort
	}
	message := flatTable{flatbuffers.Table{Bytes: meta, Pos: flatbuffers.GetUOffsetT(meta)}}
	if err := screen(message); err != nil {
		return nil, err
	}
	body, ok := m.take(message.GetInt64Slot(slot(messageBodyLength), 0))
	if !ok {
		return nil, errCutShort
	}
	return ipc.NewMessage(memory.NewBufferBytes(meta), memory.NewBufferBytes(body)), nil
}

func (m *screenedMessages) take(n int64) ([]byte, bool) {
	if n < 0 || n > int64(len(m.rest)) {
		return nil, false
	}
	taken := m.rest[:n:n]
	m.rest = m.rest[n:]
	return taken, true
}

func screen(message flatTable) error {
	header := flatTable{}
	offset := flatbuffers.UOffsetT(message.Offset(slot(messageHeader)))
	if offset == 0 {
		return errors.New("a message has no header")
	}
	message.Union(&header.Table, offset)
	switch ipc.MessageType(message.GetByteSlot(slot(messageHeaderType), 0)) {
	case ipc.MessageSchema:
		if len(message.Bytes) > maxSchemaBytes {
			return errors.New("its schema is too large")
		}
		items := 0
		return screenFields(header, schemaFields, schemaMetadata, &items)
	case ipc.MessageRecordBatch:
		start, n := header.vector(batchVariadicCounts)
		for i := range n {
			if header.GetUint64(start+8*i) > uint64(len(message.Bytes)) {
				return errors.New("a column claims more buffers than there are")
			}
		}
		return nil
	default:
		return errors.New("it holds a message that is neither a schema nor a record batch")
	}
}

// screenFields counts the metadata and the fields, at every depth, of a schema or a field.
func screenFields(t flatTable, fields, metadata int, items *int) error {
	start, n := t.vector(fields)
	_, entries := t.vector(metadata)
	if *items += int(min(n, maxSchemaItems+1) + min(entries, maxSchemaItems+1)); *items > maxSchemaItems {
		return errors.New("its schema has too many fields")
	}
	for i := range n {
		field := flatTable{flatbuffers.Table{Bytes: t.Bytes, Pos: t.Indirect(start + 4*i)}}
		if field.Offset(slot(fieldDictionary)) != 0 {
			return errors.New("dictionary-encoded columns are not supported")
		}
		if err := screenFields(field, fieldChildren, fieldMetadata, items); err != nil {
			return err
		}
	}
	return nil
}

type flatTable struct{ flatbuffers.Table }

func slot(number int) flatbuffers.VOffsetT { return flatbuffers.VOffsetT(4 + 2*number) }

func (t flatTable) vector(number int) (start, length flatbuffers.UOffsetT) {
	offset := flatbuffers.UOffsetT(t.Offset(slot(number)))
	if offset == 0 {
		return 0, 0
	}
	return t.Vector(offset), flatbuffers.UOffsetT(t.VectorLen(offset))
}

// A boundedAllocator panics, as the reader's own checks do, once it has been asked for more than limit bytes in all.
// What it hands out is garbage-collected, so it stays valid after the reader releases it.
type boundedAllocator struct{ used, limit int64 }

func (a *boundedAllocator) Allocate(size int) []byte {
	if a.used += min(max(int64(size), 0), a.limit+1); a.used > a.limit {
		panic("over the limit")
	}
	return make([]byte, size)
}

func (a *boundedAllocator) Reallocate(size int, old []byte) []byte {
	grown := a.Allocate(size)
	copy(grown, old)
	return grown
}

func (*boundedAllocator) Free([]byte) {}
