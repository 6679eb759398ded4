package lsm

import (
	"context"
	"errors"
	"sync"

	"github.com/rankseek/rankseek/internal/storage/manifest"
	"github.com/rankseek/rankseek/internal/storage/wal"
)

// A writer holds an index's lock and makes its new states, one at a time.
type writer struct {
	dir    *manifest.Dir
	slot   *Slot
	tuning Tuning
	limit  int // rows in a segment

	ctx     context.Context // ends at close; its cause is the error for work that this cuts off
	stop    context.CancelCauseFunc
	working sync.WaitGroup

	mu       sync.Mutex // guards the next two, and orders the start of work with close
	queue    []*request
	mergeErr error // of the last background merge, for Health

	// turn is a lock that a waiter can give up on. Its holder alone replaces the state, and uses
	// the fields below.
	turn   chan struct{}
	log    *wal.Log // nil if the manifest names none
	unsure bool     // the manifest on disk may not be the state's
	merges mergeStatus
}

// newWriter takes the lock, and recovers from whatever the last writer left.
func newWriter(path string, slot *Slot, t Tuning) (*writer, error) {
	dir, err := lockIndex(t, path)
	if err != nil {
		return nil, err
	}
	s, log, err := load(dir.FS, path, slot.Peek())
	if err != nil {
		return nil, errors.Join(err, dir.Unlock())
	}
	w := &writer{
		dir: dir, slot: slot, tuning: t, limit: t.segmentLimit(s.manifest),
		turn: make(chan struct{}, 1), merges: mergeStatus{ended: make(chan struct{})},
	}
	// The last writer may have died before its manifest's name was durable.
	if err = dir.FS.SyncDir(path); err == nil && s.manifest.Log != "" {
		w.log, err = wal.Resume(dir.FS, dir.Join(s.manifest.Log), log)
	}
	if err != nil {
		s.Release()
		return nil, errors.Join(err, dir.Unlock())
	}
	s.log.torn = 0
	w.show(s)
	dir.Continue(s.manifest)
	dir.Sweep(s.manifest)
	w.ctx, w.stop = context.WithCancelCause(context.Background())
	return w, nil
}

// lockIndex locks a directory that should hold an index, and says so if it plainly does not.
func lockIndex(t Tuning, path string) (*manifest.Dir, error) {
	if _, err := manifest.Read(t.files(), path); err != nil {
		return nil, err
	}
	return manifest.Lock(t.files(), path)
}

func (w *writer) newSpool(schema *Schema) *spool { return newSpool(w.dir, schema, w.limit) }

func (w *writer) takeTurn() { w.turn <- struct{}{} }
func (w *writer) endTurn()  { <-w.turn }

// enter registers work for close to wait for, unless the writer is closing.
func (w *writer) enter() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.ctx.Err() != nil {
		return false
	}
	w.working.Add(1)
	return true
}

// work runs f with a context that also ends at close.
func (w *writer) work(ctx context.Context, f func(context.Context) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if !w.enter() {
		return context.Cause(w.ctx)
	}
	defer w.working.Done()
	both, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(w.ctx, cancel)()
	err := f(both)
	if errors.Is(err, context.Canceled) && ctx.Err() == nil && w.ctx.Err() != nil {
		return context.Cause(w.ctx)
	}
	return w.explain(err)
}

// explain returns the cause of a failure if that is the directory's replacement, which can show
// first as a file that is missing or damaged.
func (w *writer) explain(err error) error {
	if err == nil || errors.Is(err, manifest.ErrReplaced) {
		return err
	}
	if cause := w.dir.Check(); errors.Is(cause, manifest.ErrReplaced) {
		return cause
	}
	return err
}

// close ends the writer. Work that it cuts off, or that comes later, fails with the cause.
func (w *writer) close(cause error) error {
	w.mu.Lock()
	w.stop(cause)
	w.mu.Unlock()
	w.working.Wait()
	err := w.mend()
	if err == nil {
		w.dir.ReleaseAll() // those of updates that were never committed
		w.dir.Sweep(w.slot.Peek().manifest)
	} else if errors.Is(err, manifest.ErrReplaced) {
		err = nil // the files are left as they are, and every write that failed has been told
	}
	if w.log != nil {
		err = errors.Join(err, w.log.Close())
	}
	return errors.Join(err, w.dir.Unlock())
}
