package server

import (
	"encoding/binary"
	"errors"
	"io"
	"slices"

	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/rankseek/rankseek/internal/arrowmeta"
)

// Arrow's reader allocates from lengths and counts that it does not check, and follows nested
// fields without end. Running out of memory or stack cannot be recovered from, so this file checks
// them before the reader sees them.

const (
	maxSchemaItems = 4096 // fields at any depth, and metadata entries
	maxSchemaDepth = 64
)

var errCutShort = errors.New("it is cut short, or is not in the streaming format")

// screenedMessages is an [ipc.MessageReader] over a stream in memory.
type screenedMessages struct {
	rest  []byte
	limit int64 // of a body
}

func (*screenedMessages) Retain()  {}
func (*screenedMessages) Release() {}

func (m *screenedMessages) Message() (*ipc.Message, error) {
	meta, message, err := m.head()
	if err != nil {
		return nil, err
	}
	body, ok := m.take(message.BodyLength)
	if !ok {
		return nil, errCutShort
	}
	return ipc.NewMessage(memory.NewBufferBytes(meta), memory.NewBufferBytes(body)), nil
}

// arrowMetadata returns the metadata of a stream's schema. What is wrong with a stream shows when
// its rows are read.
func arrowMetadata(stream []byte, limit int64) map[string]string {
	_, message, _ := (&screenedMessages{stream, limit}).head()
	return message.Schema.Metadata
}

// head takes and checks the metadata of the next message.
func (m *screenedMessages) head() (meta []byte, message arrowmeta.Message, err error) {
	if len(m.rest) == 0 {
		return nil, message, io.EOF
	}
	prefix, ok := m.take(8)
	if !ok || binary.LittleEndian.Uint32(prefix) != arrowmeta.Continuation {
		return nil, message, errCutShort
	}
	size := binary.LittleEndian.Uint32(prefix[4:])
	if size == 0 && len(m.rest) > 0 {
		return nil, message, errors.New("data follows its end marker")
	} else if size == 0 {
		return nil, message, io.EOF
	}
	if meta, ok = m.take(int64(size)); !ok {
		return nil, message, errCutShort
	}
	message, err = screen(meta, m.limit)
	return meta, message, err
}

func (m *screenedMessages) take(n int64) ([]byte, bool) {
	if n < 0 || n > int64(len(m.rest)) {
		return nil, false
	}
	taken := m.rest[:n:n]
	m.rest = m.rest[n:]
	return taken, true
}

func screen(meta []byte, limit int64) (arrowmeta.Message, error) {
	// Every item of a schema may point to the same long text, and the reader copies it for each. So
	// the larger a schema is, the fewer items it may have.
	copies := max(4*limit, 256<<20) / int64(len(meta))
	message, err := arrowmeta.ParseMessage(meta,
		arrowmeta.Limits{Items: int(min(copies, maxSchemaItems)), Depth: maxSchemaDepth})
	switch {
	case err != nil:
	case message.Kind == arrowmeta.SchemaKind && message.Schema.BigEndian:
		err = errors.New("big-endian data is not supported")
	case message.Kind == arrowmeta.SchemaKind && slices.ContainsFunc(message.Schema.Fields, hasDictionary):
		err = errors.New("dictionary-encoded columns are not supported: cast them to the type of their values")
	case message.Kind != arrowmeta.SchemaKind && message.Kind != arrowmeta.BatchKind:
		err = errors.New("it holds a message that is neither a schema nor a record batch")
	case slices.ContainsFunc(message.Batch.Variadic,
		func(n int64) bool { return uint64(n) > uint64(len(meta)) }):
		err = errors.New("a column claims more buffers than there are")
	}
	return message, err
}

func hasDictionary(f arrowmeta.Field) bool {
	return f.Dictionary != nil || slices.ContainsFunc(f.Children, hasDictionary)
}

// A boundedAllocator panics, as the reader's own checks do, once it has been asked for more than
// limit bytes in all. What it hands out is garbage-collected, so it stays valid after the reader
// releases it.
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
