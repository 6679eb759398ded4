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

// Arrow's reader allocates from lengths and counts that it does not check, and follows nested fields without end.
// Running out of memory or stack cannot be recovered from, so this file checks them before the reader sees them.

const (
	maxSchemaBytes = 1 << 20
	maxSchemaItems = 4096 // fields at any depth, and metadata entries
	maxSchemaDepth = 64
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
	prefix, ok := m.take(8)
	if !ok || binary.LittleEndian.Uint32(prefix) != arrowmeta.Continuation {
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
	bodyLength, err := screen(meta)
	if err != nil {
		return nil, err
	}
	body, ok := m.take(bodyLength)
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

// screen checks a message's metadata, and returns the length of its body.
func screen(meta []byte) (int64, error) {
	message, err := arrowmeta.ParseMessage(meta, arrowmeta.Limits{Items: maxSchemaItems, Depth: maxSchemaDepth})
	switch {
	case err != nil:
	case message.Kind == arrowmeta.SchemaKind && len(meta) > maxSchemaBytes:
		err = errors.New("its schema is too large")
	case message.Kind == arrowmeta.SchemaKind && message.Schema.BigEndian:
		err = errors.New("big-endian data is not supported")
	case message.Kind == arrowmeta.SchemaKind && slices.ContainsFunc(message.Schema.Fields, hasDictionary):
		err = errors.New("dictionary-encoded columns are not supported: cast them to the type of their values")
	case message.Kind != arrowmeta.SchemaKind && message.Kind != arrowmeta.BatchKind:
		err = errors.New("it holds a message that is neither a schema nor a record batch")
	case slices.ContainsFunc(message.Batch.Variadic, func(n int64) bool { return uint64(n) > uint64(len(meta)) }):
		err = errors.New("a column claims more buffers than there are")
	}
	return message.BodyLength, err
}

func hasDictionary(f arrowmeta.Field) bool {
	return f.Dictionary != nil || slices.ContainsFunc(f.Children, hasDictionary)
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
