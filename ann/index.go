package ann

import (
	"context"
	"path/filepath"
	"sync"
	"sync/atomic"
)

// reader carries the read operations that Index and Snapshot share.
type reader struct {
	slot atomic.Pointer[state] // nil once closed
}

// acquire pins the state to read; the caller releases it.
func (r *reader) acquire() (*state, error) { return hold(&r.slot) }

// An Index is an open index, safe for concurrent use. Each operation sees the rows of one moment, which include every
// write through this Index that has returned. Reads never wait for a write.
type Index struct {
	reader
	path   string
	tuning tuning

	mu     sync.Mutex // held to refresh, to become the writer and to close
	writer *writer    // nil until the first write
}

// Open opens the index in a directory. It maps the files and reads none of the rows: a block is checked against its
// checksum when it is first used. Any number of processes may have an index open, and one of them may write.
func Open(dir string) (*Index, error) { return open(dir, tuning{}) }

func open(dir string, t tuning) (*Index, error) {
	s, _, err := load(dir, nil)
	if err != nil {
		return nil, translate(err)
	}
	ix := &Index{tuning: t}
	ix.slot.Store(s)
	// The working directory may change while the index is open.
	if ix.path, err = filepath.Abs(dir); err != nil {
		s.release()
		return nil, err
	}
	return ix, nil
}

// Refresh brings in what another process has written since Open or the last Refresh. When nothing has changed it
// costs one small read. After an error the Index keeps the rows that it had.
func (ix *Index) Refresh() error {
	ix.mu.Lock()
	defer ix.mu.Unlock()
	s := ix.slot.Load()
	if s == nil {
		return ErrClosed
	}
	if ix.writer != nil || s.current(ix.path) {
		return nil
	}
	next, _, err := load(ix.path, s)
	if err == nil {
		replace(&ix.slot, next)
	}
	return translate(err)
}

// Lock makes this Index the one writer until it is closed, and refreshes it. If there is a writer already it fails at
// once, with ErrLocked. The first write calls Lock if need be.
func (ix *Index) Lock() error {
	_, err := ix.lock()
	return err
}

func (ix *Index) lock() (*writer, error) {
	ix.mu.Lock()
	defer ix.mu.Unlock()
	if ix.slot.Load() == nil {
		return nil, ErrClosed
	}
	var err error
	if ix.writer == nil {
		ix.writer, err = newWriter(ix.path, &ix.slot, ix.tuning)
	}
	return ix.writer, translate(err)
}

// Close releases the writer's lock and the files. Queries that are running finish, and snapshots stay usable. A long
// merge is abandoned (see [Index.Settle]), which loses no row. A second call does nothing.
func (ix *Index) Close() (err error) {
	ix.mu.Lock()
	defer ix.mu.Unlock()
	if ix.writer != nil {
		err, ix.writer = ix.writer.close(), nil
	}
	replace(&ix.slot, nil)
	return err
}

// Verify reads every byte of the index as it now is on disk, and returns ErrDamaged, naming the file, if a file is
// missing, cut short or changed. The torn tail of a log is not damage: see [Info].
func (ix *Index) Verify(ctx context.Context) error {
	if ix.slot.Load() == nil {
		return ErrClosed
	}
	s, _, err := load(ix.path, nil)
	if err != nil {
		return translate(err)
	}
	defer s.release()
	for _, p := range s.pieces {
		if err := p.seg.Verify(ctx); err != nil {
			return translate(err)
		}
	}
	return ctx.Err()
}

// A Snapshot is the rows of an index at one moment, whatever is written later. It is safe for concurrent use.
// Close it, since it keeps replaced files mapped and on disk.
type Snapshot struct {
	reader
	version uint64
}

// Snapshot returns the rows as they are now. It copies nothing.
func (ix *Index) Snapshot() (*Snapshot, error) {
	s, err := ix.acquire()
	if err != nil {
		return nil, err
	}
	snapshot := &Snapshot{version: s.version}
	snapshot.slot.Store(s)
	return snapshot, nil
}

// Version grows with each write, merge or refresh of an Index. Within a process, snapshots with equal versions have
// equal rows.
func (s *Snapshot) Version() uint64 { return s.version }

// Close releases the snapshot. Queries that are running finish. A second call does nothing.
func (s *Snapshot) Close() error {
	replace(&s.slot, nil)
	return nil
}
