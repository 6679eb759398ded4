package ann

import (
	"context"

	"github.com/rankseek/rankseek/internal/engine/kernel"
	"github.com/rankseek/rankseek/internal/storage/lsm"
)

// reader carries the read operations that Index and Snapshot share.
type reader struct {
	slot lsm.Slot
}

// acquire pins the state to read; the caller releases it.
func (r *reader) acquire() (*lsm.State, error) { return r.slot.Acquire() }

// An Index is an open index, safe for concurrent use. Each operation sees the rows of one moment, which include every
// write through this Index that has returned. Reads never wait for a write.
type Index struct {
	reader
	storage *lsm.Index
}

// Open opens the index in a directory. It maps the files and reads none of the rows: a block is checked against its
// checksum when it is first used. Any number of processes may have an index open, and one of them may write.
// It fails with ErrInvalid if the environment's RANKSEEK_KERNEL names no kernel that this CPU runs.
func Open(dir string) (*Index, error) { return open(dir, tuning{}) }

func open(dir string, t tuning) (ix *Index, err error) {
	if err := kernel.Err(); err != nil {
		return nil, invalidf("%v", err)
	}
	ix = new(Index)
	if ix.storage, err = lsm.Open(dir, &ix.slot, t); err != nil {
		return nil, translate(err)
	}
	return ix, nil
}

// Refresh brings in what another process has written since Open or the last Refresh, or the index that has taken the
// directory's name. When nothing has changed it costs one small read. After an error the Index keeps the rows that it
// had. A writer does not follow the name: it returns ErrReplaced until [Index.Reopen].
func (ix *Index) Refresh() error { return translate(ix.storage.Refresh()) }

// Reopen is Refresh, except that a writer whose directory has been replaced lets go of the old one, and opens and locks
// the index that now has the name. That may have another metric, dimension or attributes. Queries go on meanwhile, and
// snapshots keep the old rows. After an error the Index keeps them too, and refuses writes until a Reopen succeeds.
func (ix *Index) Reopen() error { return translate(ix.storage.Reopen()) }

// Health returns what a writer's operator should hear of: ErrReplaced, or the failure of the last background merge.
// It costs a few looks at the directory. An Index that has not been locked is healthy until it is closed.
func (ix *Index) Health() error { return translate(ix.storage.Health()) }

// Lock makes this Index the one writer until it is closed, and refreshes it. If there is a writer already it fails at
// once, with ErrLocked. The first write calls Lock if need be.
func (ix *Index) Lock() error { return translate(ix.storage.Lock()) }

// Close releases the writer's lock and the files. Queries that are running finish, and snapshots stay usable. A long
// merge is abandoned (see [Index.Settle]), which loses no row. A second call does nothing.
func (ix *Index) Close() error { return ix.storage.Close() }

// Verify reads every byte of the index as it now is on disk, and returns ErrDamaged, naming the file, if a file is
// missing, cut short or changed. The torn tail of a log is not damage: see [Info].
func (ix *Index) Verify(ctx context.Context) error { return translate(ix.storage.Verify(ctx)) }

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
	snapshot := &Snapshot{version: s.Version}
	snapshot.slot.Put(s)
	return snapshot, nil
}

// Version grows with each write, merge or refresh of an Index. Within a process, snapshots with equal versions have
// equal rows.
func (s *Snapshot) Version() uint64 { return s.version }

// Close releases the snapshot. Queries that are running finish. A second call does nothing.
func (s *Snapshot) Close() error {
	s.slot.Put(nil)
	return nil
}
