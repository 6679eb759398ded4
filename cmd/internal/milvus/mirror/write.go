package mirror

import "github.com/rankseek/rankseek/ann"

// A Write is a change on its way to Milvus. Call End exactly once, before the writer gets its answer.
type Write struct {
	mirror *Mirror
	alone  bool
}

// BeginWrite announces a write. One that is alone waits for the others and holds off new ones, so that the keys which
// an expression matches before a delete are the keys that it deletes.
func (m *Mirror) BeginWrite(alone bool) Write {
	if alone {
		m.writes.Lock()
	} else {
		m.writes.RLock()
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.writing++
	m.setFlag(true)
	return Write{m, alone}
}

// End names the keys that may have changed. Unless those are all of them, the next search waits for a comparison of
// every row.
func (w Write) End(ids []ann.ID, all bool) {
	m := w.mirror
	m.mu.Lock()
	m.writing--
	switch {
	case !all:
		m.mark(needCompare, nil)
	case len(ids) > 0:
		m.mark(needNothing, ids)
	}
	// A comparison is left until it is needed, or a long bulk load would cause one after another.
	if m.need < needCompare {
		m.askRound()
	}
	m.mu.Unlock()
	if w.alone {
		m.writes.Unlock()
	} else {
		m.writes.RUnlock()
	}
}

// Invalidate makes the next search wait for a comparison of every row.
func (m *Mirror) Invalidate() { m.BeginWrite(false).End(nil, false) }

// Touch makes the next search wait until these keys have been read again.
func (m *Mirror) Touch(ids []ann.ID) { m.BeginWrite(false).End(ids, true) }

// Recheck makes the next search confirm the collection's field and metric.
func (m *Mirror) Recheck() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.mark(needCheck, nil)
}

// LoadedPart notes that partitions were loaded or released. Like a search, the mirror sees only loaded ones.
func (m *Mirror) LoadedPart() {
	m.partial.Store(true)
	m.Invalidate()
}

// LoadedAll notes that the whole collection was loaded. Many programs do that often, so it is normally free.
func (m *Mirror) LoadedAll() {
	if m.partial.Swap(false) {
		m.Invalidate()
	}
}

// Discard makes the next search wait for a new index, in place of one found to be damaged.
func (m *Mirror) Discard() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.mark(needRebuild, nil)
	m.askRound()
}
