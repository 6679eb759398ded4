package store

import (
	"context"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"path/filepath"
	"sync/atomic"

	"github.com/rankseek/rankseek/internal/storage/vfs"
)

// A Table is a mapped file. It is safe for concurrent use until Close.
type Table struct {
	path    string
	file    File
	mapping *vfs.Mapping
	buffers []*Buffer
}

// Open maps a table. It reads one page, to see that this is the file that f describes.
func Open(files vfs.FS, dir string, f File) (*Table, error) {
	t := &Table{path: filepath.Join(dir, f.Name), file: f}
	if !f.wellFormed() {
		return nil, damagedf(t.path, "its description is impossible")
	}
	var err error
	if t.mapping, err = files.Map(t.path); vfs.Missing(err) {
		return nil, damagedf(t.path, "the file is missing")
	} else if err != nil {
		return nil, err
	}
	if err := guard(t.path, t.checkIdentity); err != nil {
		return nil, errors.Join(err, t.Close())
	}
	sums := t.mapping.Data[f.Trailer:]
	for _, e := range f.Buffers {
		t.buffers = append(t.buffers, &Buffer{
			table: t, extent: e, data: t.mapping.Data[e.Offset:e.end()],
			sums: sums[:e.blocks()*sumSize], checked: make([]atomic.Uint64, (e.blocks()+63)/64),
		})
		sums = sums[e.blocks()*sumSize:]
	}
	return t, nil
}

// wellFormed reports whether everything that f describes lies in order inside the file.
func (f File) wellFormed() bool {
	if f.Name != filepath.Base(f.Name) || f.Rows < 0 || f.Trailer < 0 || f.Trailer > f.Size || f.Size > 1<<60 {
		return false
	}
	end := int64(0)
	for _, e := range f.Buffers {
		if e.Offset < end || e.Offset%alignment != 0 || e.Length < 0 || e.Length > f.Trailer-e.Offset {
			return false
		}
		end = e.end()
	}
	return f.sealOffset()+sumSize+overRead <= f.Size
}

func (t *Table) checkIdentity() error {
	if size := int64(len(t.mapping.Data)); size != t.file.Size {
		return damagedf(t.path, "it has %d bytes, and should have %d", size, t.file.Size)
	}
	if binary.LittleEndian.Uint32(t.mapping.Data[t.file.sealOffset():]) != t.file.Seal {
		return damagedf(t.path, "its seal is not the one in the manifest")
	}
	return nil
}

// Rows returns the number of rows.
func (t *Table) Rows() int { return t.file.Rows }

// Buffers returns the buffers, in the file's order.
func (t *Table) Buffers() []*Buffer { return t.buffers }

// Buffer returns the buffer of that name.
func (t *Table) Buffer(name string) (*Buffer, error) {
	for _, b := range t.buffers {
		if b.extent.Name == name {
			return b, nil
		}
	}
	return nil, damagedf(t.path, "it has no column %q", name)
}

// Verify checks every byte of the file, including blocks that were checked before.
func (t *Table) Verify(ctx context.Context) error {
	const stride = 4 * pieceSize
	for _, b := range t.buffers {
		for from := 0; from < b.Len(); from += stride {
			if err := ctx.Err(); err != nil {
				return err
			}
			if err := b.checkBlocks(from/BlockSize, (min(from+stride, b.Len())-1)/BlockSize, true); err != nil {
				return err
			}
		}
	}
	return guard(t.path, t.verifyFrame)
}

// verifyFrame checks the bytes outside the buffers.
func (t *Table) verifyFrame() error {
	data, sealAt := t.mapping.Data, t.file.sealOffset()
	seal, at := uint32(0), int64(0)
	for _, e := range t.file.Buffers {
		seal, at = crc32.Update(seal, castagnoli, data[at:e.Offset]), e.end()
	}
	seal = crc32.Update(seal, castagnoli, data[at:sealAt])
	if crc32.Update(seal, castagnoli, data[sealAt+sumSize:]) != t.file.Seal {
		return damagedf(t.path, "its metadata fails its checksum")
	}
	return t.checkIdentity()
}

// Copy verifies the file and writes a synced copy of it. It reads the mapping, so the file need no
// longer have a name. After an error a part of the copy may be left.
func (t *Table) Copy(ctx context.Context, files vfs.FS, path string, wrote func(bytes int)) (err error) {
	if err := t.Verify(ctx); err != nil {
		return err
	}
	file, err := files.Create(path)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	data := t.mapping.Data
	for at := 0; at < len(data); at += pieceSize {
		if err := ctx.Err(); err != nil {
			return err
		}
		end := min(at+pieceSize, len(data))
		t.mapping.Advise(at, end, vfs.Soon)
		if _, err := file.WriteAt(data[at:end], int64(at)); err != nil {
			return err
		}
		wrote(end - at)
	}
	return file.Sync()
}

// Close unmaps the file, after which no view of it may be touched.
func (t *Table) Close() error { return t.mapping.Close() }
