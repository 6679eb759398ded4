package lsm

import (
	"context"
	"slices"
)

// The log is emptied into the segments when it passes these sizes, or the tail its limit. They
// bound the work of Open.
const (
	maxLogEntries = 4096
	maxLogBytes   = 8 << 20
)

// A request is a change that waits to be committed.
type request struct {
	*change
	done    chan struct{}
	deleted int
	err     error
}

// commit returns once c is durable and visible. Whoever gets the turn commits all that are waiting,
// with one sync.
func (w *writer) commit(ctx context.Context, c *change) (deleted int, err error) {
	r := &request{change: c, done: make(chan struct{})}
	w.mu.Lock()
	w.queue = append(w.queue, r)
	w.mu.Unlock()
	select {
	case <-r.done:
	case w.turn <- struct{}{}:
		w.commitQueue()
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

func (w *writer) commitQueue() {
	w.mu.Lock()
	queue := w.queue
	w.queue = nil
	w.mu.Unlock()
	if len(queue) == 0 {
		return
	}
	// Near the limit on rows each goes alone, so that only those that pass it are refused.
	size, room := len(queue), w.tuning.rowLimit()-w.slot.Peek().Rows
	for _, r := range queue {
		if room -= r.addsAtMost(); room < 0 {
			size = 1
			break
		}
	}
	for group := range slices.Chunk(queue, size) {
		err := w.commitGroup(group)
		for _, r := range group {
			r.err = err
			close(r.done)
		}
	}
	w.startMerges()
}

func (c *change) addsAtMost() int {
	rows := c.upserts.N
	for _, v := range c.built {
		rows += v.Rows()
	}
	return rows
}

func (w *writer) commitGroup(group []*request) (err error) {
	if err := w.mend(); err != nil {
		return err
	}
	s := w.slot.Peek().Hold()
	defer s.Release()
	next, changed, hasSegments := s.draft(), false, false
	for _, r := range group {
		if r.deleted, err = next.apply(r.change); err != nil {
			return err
		}
		changed = changed || r.deleted > 0 || r.upserts.N > 0
		hasSegments = hasSegments || len(r.built) > 0
	}
	if limit := w.tuning.rowLimit(); next.liveRows() > max(limit, s.Rows) {
		return errTooManyRows(limit)
	}
	tooLong := next.tail.N > w.tuning.tailLimit(s.Shape.Dim) || changed && next.log.entries > maxLogEntries
	if hasSegments || tooLong {
		return w.checkpoint(next)
	}
	if !changed {
		return nil
	}
	var record []byte
	for _, r := range group {
		record = r.encode(record, next.Schema)
	}
	if next.log.size+int64(len(record)) > maxLogBytes {
		return w.checkpoint(next)
	}
	return w.appendToLog(next, record)
}

// appendToLog makes a draft durable by the record of its changes, and shows it.
func (w *writer) appendToLog(next *draft, record []byte) error {
	if w.log == nil {
		if err := w.startLog(); err != nil {
			return err
		}
		started := w.slot.Peek()
		next.manifest, next.encoded = started.manifest, started.encoded
	}
	// The directory is checked again, since it may have been moved during the sync.
	if err := w.log.Append(record, w.dir.Check); err != nil {
		return err
	}
	next.log.size = w.log.Size()
	next.log.include(record)
	w.show(next.seal())
	return nil
}
