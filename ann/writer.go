package ann

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/rankseek/rankseek/internal/storage/manifest"
	"github.com/rankseek/rankseek/internal/storage/wal"
)

// The log is emptied into the segments when it passes these sizes, or the tail its limit. They bound the work of Open.
const (
	maxLogEntries = 4096
	maxLogBytes   = 8 << 20
)

// A writer holds an index's lock and makes its new states, one at a time.
type writer struct {
	dir    *manifest.Dir
	slot   *atomic.Pointer[state]
	tuning tuning
	limit  int // rows in a segment

	ctx     context.Context // ends at close
	stop    context.CancelFunc
	working sync.WaitGroup

	mu    sync.Mutex // guards queue, and orders the start of work with close
	queue []*request

	// turn is a lock that a waiter can give up on. Its holder alone replaces the state, and uses the fields below.
	turn   chan struct{}
	log    *wal.Log // nil if the manifest names none
	unsure bool     // the manifest on disk may not be the state's
	merges mergeStatus
}

// A request is a change that waits to be committed.
type request struct {
	*change
	done    chan struct{}
	deleted int
	err     error
}

// newWriter takes the lock, and recovers from whatever the last writer left.
func newWriter(path string, slot *atomic.Pointer[state], t tuning) (*writer, error) {
	dir, err := manifest.Lock(t.files(), path)
	if err != nil {
		return nil, err
	}
	s, log, err := load(path, slot.Load())
	if err != nil {
		return nil, errors.Join(err, dir.Unlock())
	}
	w := &writer{dir: dir, slot: slot, tuning: t, turn: make(chan struct{}, 1), merges: mergeStatus{ended: make(chan struct{})}}
	// The last writer may have died before its manifest's name was durable.
	if err = dir.FS.SyncDir(path); err == nil && s.manifest.Log != "" {
		w.log, err = wal.Resume(dir.FS, dir.Join(s.manifest.Log), log)
	}
	if err != nil {
		s.release()
		return nil, errors.Join(err, dir.Unlock())
	}
	s.log.torn, w.limit = 0, t.segmentLimit(s.manifest)
	dir.Continue(s.manifest)
	dir.Sweep(s.manifest)
	replace(slot, s)
	w.ctx, w.stop = context.WithCancel(context.Background())
	return w, nil
}

func (w *writer) newSpool(s *state) *spool {
	return newSpool(w.dir, s.shape, w.limit)
}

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
		return ErrClosed
	}
	defer w.working.Done()
	both, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(w.ctx, cancel)()
	err := f(both)
	if errors.Is(err, context.Canceled) && ctx.Err() == nil {
		return ErrClosed
	}
	return err
}

func (w *writer) close() error {
	w.mu.Lock()
	w.stop()
	w.mu.Unlock()
	w.working.Wait()
	err := w.repair()
	if err == nil {
		w.dir.Sweep(w.slot.Load().manifest)
	}
	if w.log != nil {
		err = errors.Join(err, w.log.Close())
	}
	return errors.Join(err, w.dir.Unlock())
}

// commit returns once c is durable and visible. Whoever gets the turn commits all that are waiting, with one sync.
func (w *writer) commit(ctx context.Context, c *change) (deleted int, err error) {
	r := &request{change: c, done: make(chan struct{})}
	w.mu.Lock()
	w.queue = append(w.queue, r)
	w.mu.Unlock()
	select {
	case <-r.done:
	case w.turn <- struct{}{}:
		w.mu.Lock()
		group := w.queue
		w.queue = nil
		w.mu.Unlock()
		if len(group) > 0 {
			err := w.commitGroup(group)
			for _, member := range group {
				member.err = err
				close(member.done)
			}
			w.startMerges()
		}
		w.endTurn()
	case <-ctx.Done():
		if w.withdraw(r) {
			return 0, ctx.Err()
		}
	}
	if <-r.done; r.err != nil {
		return 0, r.err
	}
	return r.deleted, nil
}

// withdraw takes a request out of the queue, unless it is already being committed.
func (w *writer) withdraw(r *request) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	i := slices.Index(w.queue, r)
	if i >= 0 {
		w.queue = slices.Delete(w.queue, i, i+1)
	}
	return i >= 0
}

func (w *writer) commitGroup(group []*request) (err error) {
	if err := w.repair(); err != nil {
		return err
	}
	s := w.slot.Load()
	s.holders.Add(1)
	defer s.release()
	next, changed, hasSegments := s.draft(), false, false
	for _, r := range group {
		if r.deleted, err = next.apply(r.change); err != nil {
			return err
		}
		changed, hasSegments = changed || r.deleted > 0 || r.upserts.N > 0, hasSegments || len(r.segments) > 0
	}
	if hasSegments || next.tail.N > w.tuning.tailLimit(s.shape.Dim) || changed && next.log.entries > maxLogEntries {
		return w.checkpoint(next)
	}
	if !changed {
		return nil
	}
	var record []byte
	for _, r := range group {
		record = r.appendTo(record)
	}
	if next.log.size+int64(len(record)) > maxLogBytes {
		return w.checkpoint(next)
	}
	if w.log == nil {
		if next.manifest, next.encoded, err = w.startLog(); err != nil {
			return err
		}
	}
	if err := w.log.Append(record); err != nil {
		return err
	}
	next.log.size = w.log.Size()
	replace(w.slot, next.seal())
	return nil
}
