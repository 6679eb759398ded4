package store

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"

	"github.com/rankseek/rankseek/internal/storage/vfs"
)

// A bufferWriter checksums one buffer and writes it in aligned pieces, each in the background while the next is filled.
type bufferWriter struct {
	file    vfs.File
	extent  Extent
	written int64  // bytes accepted
	piece   []byte // the last of them, not yet handed on
	err     error

	// While saving is not nil, a goroutine has the fields below it.
	saving chan error
	spare  []byte // the piece before
	sum    uint32 // of the unfinished block
	sums   []byte
}

func (b *bufferWriter) Write(p []byte) (int, error) {
	if b.err == nil && int64(len(p)) > b.extent.Length-b.written {
		b.err = fmt.Errorf("buffer %s got more than its %d bytes", b.extent.Name, b.extent.Length)
	}
	done := 0
	for done < len(p) && b.err == nil {
		if b.piece == nil {
			b.piece = make([]byte, 0, min(pieceSize, b.extent.Length-b.written))
		}
		room := pieceSize - (b.extent.Offset+b.written)%pieceSize
		n := int(min(int64(len(p)-done), room))
		b.piece = append(b.piece, p[done:done+n]...)
		b.written += int64(n)
		done += n
		if int64(n) == room || b.written == b.extent.Length {
			b.flush()
		}
	}
	return done, b.err
}

func (b *bufferWriter) flush() {
	if b.wait(); b.err != nil {
		return
	}
	piece, at := b.piece, b.written-int64(len(b.piece))
	if b.written == b.extent.Length {
		b.piece, b.spare, b.err = nil, nil, b.save(piece, at)
		return
	}
	saving := make(chan error, 1)
	b.piece, b.spare, b.saving = b.spare[:0], piece, saving
	go func() { saving <- b.save(piece, at) }()
}

// wait returns when no piece is being saved.
func (b *bufferWriter) wait() {
	if b.saving != nil {
		if err := <-b.saving; b.err == nil {
			b.err = err
		}
		b.saving = nil
	}
}

// save checksums and writes a piece that starts at an offset in the buffer.
func (b *bufferWriter) save(piece []byte, start int64) error {
	for rest, at := piece, start; len(rest) > 0; {
		n := min(int64(len(rest)), BlockSize-at%BlockSize)
		b.sum = crc32.Update(b.sum, castagnoli, rest[:n])
		rest, at = rest[n:], at+n
		if at%BlockSize == 0 || at == b.extent.Length {
			b.sums, b.sum = binary.LittleEndian.AppendUint32(b.sums, b.sum), 0
		}
	}
	_, err := b.file.WriteAt(piece, b.extent.Offset+start)
	return err
}
