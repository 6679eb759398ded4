package lsm

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/manifest"
	"github.com/rankseek/rankseek/internal/storage/store"
	"github.com/rankseek/rankseek/internal/storage/vfs"
)

// liveColumn is the one column of a file of live rows: bit i%8 of byte i/8 is set if row i is live.
const liveColumn = "live"

// readLive reads a bitmap of live rows, and checks all of its file.
func readLive(files vfs.FS, dir string, file store.File, rows int) (*segment.Mask, error) {
	table, err := store.Open(files, dir, file)
	if err != nil {
		return nil, err
	}
	defer table.Close()
	buffer, err := table.Buffer(liveColumn)
	if err == nil {
		err = table.Verify(context.Background())
	}
	if err != nil {
		return nil, err
	}
	words := store.View[uint64](buffer)
	if len(words) != (rows+63)/64 {
		path := filepath.Join(dir, file.Name)
		return nil, fmt.Errorf("%s is %w: it does not fit its segment", path, store.ErrDamaged)
	}
	return segment.MaskFromWords(rows, words), nil
}

// writeLive saves a bitmap of live rows.
func writeLive(dir *manifest.Dir, number uint64, live *segment.Mask) (*store.File, error) {
	bitmap, path := store.Bytes(live.Words()), dir.Join(manifest.LiveName(number))
	w, err := store.Create(dir.FS, path, len(bitmap), store.Field{Name: liveColumn, Kind: store.Uint8})
	if err != nil {
		return nil, err
	}
	_, _ = w.Buffer(liveColumn).Write(bitmap) // Finish has the error
	file, err := w.Finish()
	return &file, err
}
