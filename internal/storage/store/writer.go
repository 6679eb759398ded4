package store

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"path/filepath"

	"github.com/rankseek/rankseek/internal/storage/vfs"
)

// A Writer fills a table whose size is known. Different buffers may be written from different goroutines.
type Writer struct {
	fs      vfs.FS
	path    string
	file    vfs.File // nil once finished or aborted
	rows    int
	layout  layout
	buffers []*bufferWriter
}

// Create starts a table of the given rows and columns. End it with Finish or Abort.
func Create(fs vfs.FS, path string, rows int, fields ...Field) (*Writer, error) {
	names := map[string]bool{}
	for _, f := range fields {
		badWidth := f.Width < 0 || f.Width > math.MaxInt32 || f.Kind == String && f.Width > 0
		if rows < 0 || f.Kind < Uint8 || f.Kind > String || badWidth || f.TextBytes < 0 || names[f.Name] {
			return nil, fmt.Errorf("%s cannot have %d rows of the column %+v", path, rows, f)
		}
		names[f.Name] = true
	}
	file, err := fs.Create(path)
	if err != nil {
		return nil, err
	}
	w := &Writer{fs: fs, path: path, file: file, rows: rows, layout: newLayout(rows, fields)}
	for _, extent := range w.layout.buffers {
		w.buffers = append(w.buffers, &bufferWriter{file: file, extent: extent})
	}
	return w, nil
}

// Buffer returns the writer of a buffer's bytes, from first to last. Its first error is also returned by Finish, so
// callers need not check each write.
func (w *Writer) Buffer(name string) io.Writer {
	for _, b := range w.buffers {
		if b.extent.Name == name {
			return b
		}
	}
	panic(fmt.Sprintf("store: %s has no buffer %q", w.path, name))
}

// Buffers returns the writers of all the buffers, in the file's order.
func (w *Writer) Buffers() []io.Writer {
	writers := make([]io.Writer, len(w.buffers))
	for i, b := range w.buffers {
		writers[i] = b
	}
	return writers
}

// Finish completes and syncs the file, all of whose buffers must be full. If that fails, it removes the file.
func (w *Writer) Finish() (File, error) {
	f, err := w.finish()
	if err != nil {
		w.Abort()
		return File{}, err
	}
	w.file = nil
	return f, nil
}

func (w *Writer) finish() (File, error) {
	l := w.layout
	seal := crc32.Checksum(l.head, castagnoli)
	tail := binary.LittleEndian.AppendUint64(nil, continuation) // the end of Arrow's stream
	f := File{Name: filepath.Base(w.path), Rows: w.rows, Buffers: l.buffers, Trailer: l.bodyEnd + int64(len(tail))}
	for _, b := range w.buffers {
		if b.wait(); b.err != nil {
			return f, b.err
		}
		if b.written != b.extent.Length {
			return f, fmt.Errorf("%s: buffer %s got %d of its %d bytes", w.path, b.extent.Name, b.written, b.extent.Length)
		}
		// The padding is never written: a gap in a file reads as zeros.
		seal = crc32.Update(seal, castagnoli, make([]byte, roundUp(b.extent.end(), alignment)-b.extent.end()))
		tail = append(tail, b.sums...)
	}
	sealAt := len(tail)
	tail = append(tail, make([]byte, roundUp(int64(sealAt+sumSize+overRead), alignment)-int64(sealAt))...)
	tail = append(tail, l.footer...)
	f.Seal = crc32.Update(crc32.Update(seal, castagnoli, tail[:sealAt]), castagnoli, tail[sealAt+sumSize:])
	binary.LittleEndian.PutUint32(tail[sealAt:], f.Seal)
	f.Size = l.bodyEnd + int64(len(tail))

	if _, err := w.file.WriteAt(l.head, 0); err != nil {
		return f, err
	}
	if _, err := w.file.WriteAt(tail, l.bodyEnd); err != nil {
		return f, err
	}
	if err := w.file.Sync(); err != nil {
		return f, err
	}
	return f, w.file.Close()
}

// Abort removes an unfinished file. After Finish it does nothing, so it can be deferred.
func (w *Writer) Abort() {
	if w.file != nil {
		for _, b := range w.buffers {
			b.wait()
		}
		// The caller has the error that matters, and a file that no manifest names is swept up later.
		_ = w.file.Close()
		_ = w.fs.Remove(w.path)
		w.file = nil
	}
}
