package ann

import (
	"errors"

	"github.com/rankseek/rankseek/internal/storage/lsm"
	"github.com/rankseek/rankseek/internal/storage/manifest"
	"github.com/rankseek/rankseek/internal/storage/store"
	"github.com/rankseek/rankseek/internal/storage/vfs"
	"github.com/rankseek/rankseek/internal/storage/wal"
)

// The kinds of error that callers can tell apart with [errors.Is].
var (
	ErrInvalid  = lsm.ErrInvalid                         // a wrong dimension, a NaN, a rank beyond n, a repeated id
	ErrNotFound = errors.New("no such id")               // the row named by Like, Rank or Get is not there
	ErrExists   = lsm.ErrExists                          // a build would replace something without Overwrite
	ErrNotIndex = errors.New("not a rankseek index")     // the directory is missing or foreign
	ErrVersion  = errors.New("index has a newer format") // a later release wrote it
	ErrDamaged  = errors.New("index is damaged")         // a file is missing, cut short or fails its checksum
	ErrLocked   = errors.New("index has another writer") // one process writes at a time
	ErrClosed   = lsm.ErrClosed                          // the Index or Snapshot was closed

	// ErrLogDamaged comes with ErrDamaged if the damage is in the log. See [RepairLog].
	ErrLogDamaged = errors.New("index's log is damaged")
	// ErrReplaced refuses a write because the directory that was locked has been moved, removed or
	// replaced, or its symlink or files have. See [Index.Reopen].
	ErrReplaced = manifest.ErrReplaced
)

func errorf(kind error, format string, args ...any) error { return lsm.Errorf(kind, format, args...) }
func invalidf(format string, args ...any) error           { return errorf(ErrInvalid, format, args...) }

// translate gives an error from the engine or the storage its public kind, and adds the way out.
func translate(err error) error {
	if err == nil {
		return nil
	}
	damaged := errors.Is(err, store.ErrDamaged)
	switch {
	case errors.Is(err, manifest.ErrNewer) && damaged:
		return errorf(errors.Join(ErrVersion, ErrDamaged), "%v", err)
	case errors.Is(err, manifest.ErrNewer):
		return errorf(ErrVersion, "%v; upgrade, or build the index again", err)
	case errors.Is(err, wal.ErrDamaged):
		return errorf(errors.Join(ErrDamaged, ErrLogDamaged),
			"%v; restore the index from a copy, or repair the log to go on without the writes that it has lost", err)
	case damaged:
		return errorf(ErrDamaged, "%v; restore the index from a copy, or build it again", err)
	case errors.Is(err, manifest.ErrForeign):
		return errorf(ErrNotIndex, "%v", err)
	case errors.Is(err, vfs.ErrLocked):
		return errorf(ErrLocked, "%v; stop that one, or send the change through it", err)
	}
	return err
}
