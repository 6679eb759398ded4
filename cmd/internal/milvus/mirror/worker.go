package mirror

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
)

// maxDirty is the most keys that are read back one by one. Beyond it, reading the whole collection is quicker.
const maxDirty = 200_000

// A need is what must be done, beside reading back keys, before the mirror can answer. Each includes those before.
type need uint8

const (
	needNothing need = iota
	needCheck        // that the collection is still the one that the index was made from
	needCompare      // every row
	needRebuild
)

// The backlog is the work that the mirror owes. Mirror.mu guards it.
type backlog struct {
	need    need
	dirty   map[ann.ID]struct{}
	marks   uint64 // how often work has been added
	settled uint64 // the value of marks up to which it has been done
	writing int    // writes sent to Milvus and not yet answered
	flagged bool   // the pending file exists
	next    *round // the round that has been asked for and has not begun
}

// A round settles all that was marked before it began.
type round struct {
	done chan struct{}
	err  error
}

// mark adds to the backlog.
func (b *backlog) mark(need need, ids []ann.ID) {
	b.marks++
	b.need = max(b.need, need)
	if len(b.dirty)+len(ids) > maxDirty {
		b.need = max(b.need, needCompare)
	}
	if b.need >= needCompare {
		b.dirty = nil
		return
	}
	if b.dirty == nil {
		b.dirty = map[ann.ID]struct{}{}
	}
	for _, id := range ids {
		b.dirty[id] = struct{}{}
	}
}

// askRound returns the next round, and wakes the worker for it. The caller holds mu.
func (m *Mirror) askRound() *round {
	if m.next == nil {
		m.next = &round{done: make(chan struct{})}
		m.wake <- struct{}{} // never blocks: the worker takes the signal before it takes the round
	}
	return m.next
}

// catchUp waits until all that has been marked so far is done, and returns the number of those marks. The work
// itself outlives ctx, so that impatient callers cannot keep a rebuild from ever ending.
func (m *Mirror) catchUp(ctx context.Context) (uint64, error) {
	m.mu.Lock()
	marks := m.marks
	if m.settled == marks {
		m.mu.Unlock()
		return marks, nil
	}
	round := m.askRound()
	m.mu.Unlock()
	select {
	case <-round.done:
		return marks, round.err
	case <-ctx.Done():
		return 0, ctx.Err()
	}
}

func (m *Mirror) work(ctx context.Context) {
	var lastFailure string
	for {
		select {
		case <-ctx.Done():
			return
		case <-m.wake:
		}
		m.mu.Lock()
		round := m.next
		m.next = nil
		m.mu.Unlock()
		round.err = m.runRound(ctx)
		close(round.done)
		switch {
		case round.err == nil && lastFailure != "":
			m.log.Info("the mirror is up to date again")
			lastFailure = ""
		case round.err != nil && round.err.Error() != lastFailure && ctx.Err() == nil:
			m.log.Warn("the mirror cannot be brought up to date", "error", round.err)
			lastFailure = round.err.Error()
		}
	}
}

func (m *Mirror) runRound(ctx context.Context) error {
	m.mu.Lock()
	need, ids, marks := m.need, slices.Collect(maps.Keys(m.dirty)), m.marks
	m.need, m.dirty = needNothing, nil
	m.mu.Unlock()

	err := m.settle(ctx, need, ids)

	m.mu.Lock()
	defer m.mu.Unlock()
	if errors.Is(err, ann.ErrDamaged) {
		need = needRebuild
	}
	if err != nil {
		m.mark(max(need, needCheck), ids)
		return err
	}
	if m.settled = marks; m.marks == marks && m.writing == 0 {
		m.setFlag(false)
	}
	return nil
}

// settle does a round's work. Only the worker replaces the index and the source, so it reads them without the lock.
func (m *Mirror) settle(ctx context.Context, need need, ids []ann.ID) error {
	if need == needNothing && len(ids) == 0 {
		return nil
	}
	began := time.Now()
	at, err := m.conn.Now(ctx)
	if err != nil {
		return err
	}
	source := m.source
	if need >= needCheck {
		if source, err = m.describe(ctx); err != nil {
			return err
		}
		if !m.holds(source) {
			need = needRebuild
		}
	}
	if need == needCompare {
		if ids, err = m.compare(ctx, source, at); errors.Is(err, errTooDifferent) {
			need = needRebuild
		} else if err != nil {
			return err
		}
	}
	if need == needRebuild {
		err = m.rebuild(ctx, source)
	} else {
		slices.SortFunc(ids, ann.ID.Compare) // neighbouring keys tend to share a segment in Milvus
		err = m.conn.Fetch(ctx, source, at, ids, func(found []ann.Record, gone []ann.ID) error {
			return m.index.Apply(ctx, found, gone)
		})
	}
	if err != nil {
		return err
	}
	m.mu.Lock()
	m.source, m.at = source, at
	m.mu.Unlock()
	if need >= needCompare {
		m.setReconciled(began)
	}
	return nil
}

// describe finds what the configured name leads to now.
func (m *Mirror) describe(ctx context.Context) (remote.Source, error) {
	collection, err := m.conn.Describe(ctx, m.config.Collection)
	if err != nil {
		return remote.Source{}, err
	}
	m.mu.Lock()
	m.target = collection.Name
	m.mu.Unlock()
	return m.conn.Source(ctx, collection, m.config.Field, 0)
}
