package lsm

import (
	"context"
	"errors"
	"path/filepath"
	"sync"

	"github.com/rankseek/rankseek/internal/storage/manifest"
)

// An Index keeps a slot up to date with a directory, and can become the directory's writer.
// It is safe for concurrent use. Package ann describes its methods in full.
type Index struct {
	slot   *Slot
	path   string
	tuning Tuning

	mu     sync.Mutex // held to refresh, to become the writer and to close
	writer *writer    // nil until the first write
	lost   error      // why the last writer was given up, until Reopen has made another
}

// Open puts the state of a directory in a slot.
func Open(dir string, slot *Slot, t Tuning) (*Index, error) {
	path, err := filepath.Abs(dir) // the working directory may change while the index is open
	if err != nil {
		return nil, err
	}
	s, _, err := load(t.files(), dir, nil)
	if err != nil {
		return nil, err
	}
	slot.Put(s)
	return &Index{slot: slot, path: path, tuning: t}, nil
}

// check returns what stands in the way of a write. It needs mu.
func (ix *Index) check() error {
	switch {
	case ix.slot.Peek() == nil:
		return ErrClosed
	case ix.writer != nil:
		return ix.writer.dir.Check()
	}
	return ix.lost
}

// Refresh brings in what another process has written.
func (ix *Index) Refresh() error {
	ix.mu.Lock()
	defer ix.mu.Unlock()
	if err := ix.check(); err != nil || ix.writer != nil {
		return err
	}
	return ix.refresh()
}

func (ix *Index) refresh() error {
	s := ix.slot.Peek()
	if s.current(ix.tuning.files(), ix.path) {
		return nil
	}
	next, _, err := load(ix.tuning.files(), ix.path, s)
	if err == nil {
		ix.slot.Put(next)
	}
	return err
}

// Health returns what stands in the way of a write, or else the error of the last background merge.
func (ix *Index) Health() error {
	ix.mu.Lock()
	defer ix.mu.Unlock()
	if err := ix.check(); err != nil || ix.writer == nil {
		return err
	}
	ix.writer.mu.Lock()
	defer ix.writer.mu.Unlock()
	return ix.writer.mergeErr
}

// Reopen is Refresh, except that a writer whose directory was replaced moves on to the new one.
func (ix *Index) Reopen() error {
	ix.mu.Lock()
	defer ix.mu.Unlock()
	err := ix.check()
	if err == nil && ix.writer == nil {
		return ix.refresh()
	}
	if !errors.Is(err, manifest.ErrReplaced) {
		return err
	}
	// The old lock goes first, because the directory is the same if only its files were replaced.
	if ix.writer != nil {
		_ = ix.writer.close(err) // nothing more is owed to that directory
		ix.writer, ix.lost = nil, err
	}
	if ix.writer, err = newWriter(ix.path, ix.slot, ix.tuning); err == nil {
		ix.lost = nil
	}
	return err
}

// Lock makes this Index the one writer.
func (ix *Index) Lock() error {
	w, err := ix.lock()
	if err != nil {
		return err
	}
	return w.dir.Check()
}

func (ix *Index) lock() (w *writer, err error) {
	ix.mu.Lock()
	defer ix.mu.Unlock()
	if ix.writer == nil {
		if err = ix.check(); err == nil {
			ix.writer, err = newWriter(ix.path, ix.slot, ix.tuning)
		}
	}
	return ix.writer, err
}

// Close releases the lock and closes the slot.
func (ix *Index) Close() (err error) {
	ix.mu.Lock()
	defer ix.mu.Unlock()
	if ix.writer != nil {
		err, ix.writer = ix.writer.close(ErrClosed), nil
	}
	ix.slot.Put(nil)
	return err
}

// Verify reads every byte of the index as it now is on disk.
func (ix *Index) Verify(ctx context.Context) error {
	if ix.slot.Peek() == nil {
		return ErrClosed
	}
	s, _, err := load(ix.tuning.files(), ix.path, nil)
	if err != nil {
		return err
	}
	defer s.Release()
	for _, v := range s.onDisk {
		if err := v.Segment.Verify(ctx); err != nil {
			return err
		}
	}
	return ctx.Err()
}
