package mirror

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
	"github.com/rankseek/rankseek/internal/milvusconn"
)

// A depth says how much a pass compares of the partitions that are whole. The others always get everyRow.
type depth uint8

const (
	layoutOnly depth = iota
	everyKey
	everyRow
)

// orders holds what has been asked of the keeper's next pass. Mirror.mu guards it.
type orders struct {
	depth   depth
	discard bool // build a new index
	pass    *task
}

func (m *Mirror) order(depth depth) *task {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.depth = max(m.depth, depth); m.pass == nil {
		m.pass = newTask()
	}
	m.keeper.ring()
	return m.pass
}

// Sweep has the rows compared with Milvus, or only the keys. If wait is set, it waits a while for that.
func (m *Mirror) Sweep(ctx context.Context, keysOnly, wait bool) error {
	depth := everyRow
	if keysOnly {
		depth = everyKey
	}
	pass := m.order(depth)
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if !wait || pass.wait(ctx) != nil {
		return fmt.Errorf("%w: rows have changed behind the front, and are being compared", ErrUnready)
	}
	return nil
}

// Discard has a new index built, in place of one found to be damaged.
func (m *Mirror) Discard() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.discard = true
	m.doubt()
}

// keep is the keeper. It makes a pass at the start, when it is asked, and when its schedule says.
func (m *Mirror) keep(ctx context.Context) {
	var failure complaint
	m.mu.Lock()
	restarted := m.index != nil
	m.mu.Unlock()
	next := newSchedule(m.config.Interval, restarted)
	for first, due := true, layoutOnly; ; first = false {
		m.mu.Lock()
		asked := m.orders
		m.orders, asked.depth = orders{}, max(asked.depth, due)
		m.mu.Unlock()

		began := time.Now()
		complete, err := m.tend(ctx, asked)
		m.conclude(asked, err)
		if complete {
			m.setReconciled(began)
		}
		if asked.pass.end(err); first {
			m.started.end(fatal(err, restarted))
		}
		if ctx.Err() == nil && !errors.Is(err, errLoading) && (!first || fatal(err, restarted) == nil) {
			failure.make(m.logger, "the mirror cannot be brought up to date, and keeps trying", err)
		}
		next.record(time.Now(), asked.depth, complete, err)
		if due = next.wait(ctx, m.keeper); ctx.Err() != nil {
			return
		}
	}
}

var errLoading = errors.New("partitions are being loaded")

// awaited reports whether an error only says that the collection is not there to be read yet.
func awaited(err error) bool {
	return errors.Is(err, milvusconn.ErrNoCollection) || errors.Is(err, milvusconn.ErrNotLoaded) ||
		errors.Is(err, remote.ErrNoIndex) || errors.Is(err, errLoading)
}

// fatal returns the error of a first pass if it shows a mistake. With no stored index, a server that cannot be reached
// is more likely a wrong address than an outage.
func fatal(err error, restarted bool) error {
	_, refused := errors.AsType[*milvusconn.Refusal](err)
	mistaken := errors.Is(err, remote.ErrUnsupported) || errors.Is(err, remote.ErrChooseField)
	if !mistaken && (restarted || refused || awaited(err) || errors.Is(err, remote.ErrUnsteady)) {
		return nil
	}
	return err
}

// conclude records how a pass ended. What a failed one was asked stays to be done.
func (m *Mirror) conclude(asked orders, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.trouble = err; err != nil {
		m.depth = max(m.depth, asked.depth)
		m.discard = m.discard || m.index != nil && (asked.discard || errors.Is(err, ann.ErrDamaged))
	}
	if err != nil && !errors.Is(err, errLoading) {
		m.failures++
	}
	if errors.Is(err, milvusconn.ErrNoCollection) {
		m.distrust() // Milvus Lite gives a collection no id by which to tell its successor
	}
	m.announce()
}

// tend is a pass. It is complete if it has read every row.
func (m *Mirror) tend(ctx context.Context, asked orders) (complete bool, err error) {
	m.mu.Lock()
	doubts := m.doubts.owed
	m.mu.Unlock()
	source, layout, lone, err := m.describe(ctx)
	if err != nil {
		return false, err
	}
	rebuild := asked.discard || !m.holds(source, layout)
	if rebuild && len(layout.Loaded) > 0 && !layout.Loading {
		if err := m.closeIndex(); err != nil {
			m.logger.Warn("closing the old index", "error", err)
		}
	} else if rebuild {
		return false, notLoaded(layout)
	}

	m.mu.Lock()
	if layout.Hidden && !m.hidden {
		m.logger.Warn("without the ShowPartitions privilege, each search has Milvus count its rows, and filter its partitions")
	}
	if m.source, m.doubts.paid = source, doubts; rebuild {
		m.forget()
		m.distrust()
	}
	m.adopt(layout)
	m.lone, m.trouble = lone, nil
	plan := comparison{source: source, scope: m.names(), parts: maps.Clone(m.scope), depths: map[string]depth{}}
	for name, part := range m.scope {
		if plan.depths[name] = asked.depth; !part.whole {
			plan.depths[name] = everyRow
		}
	}
	// A partition that is on its way back would be read again in full, if its rows were removed meanwhile.
	strays := m.strays
	plan.strays = strays.due() && !layout.Loading
	m.announce()
	m.mu.Unlock()
	if len(layout.Loaded) == 0 {
		return false, notLoaded(layout)
	}

	// Writes to the scope are noted from here on, and this time covers all before.
	if plan.at, err = m.conn.Now(ctx); err != nil {
		return false, err
	}
	complete = !slices.ContainsFunc(plan.scope, func(name string) bool { return plan.depths[name] < everyRow })
	var census remote.Census
	if rebuild {
		census, err = m.rebuild(ctx, plan)
	} else {
		census, err = m.compare(ctx, plan)
	}
	if err != nil {
		return false, err
	}

	m.mu.Lock()
	defer m.mu.Unlock()
	for _, part := range plan.parts {
		part.whole = true
	}
	if rebuild || plan.strays {
		m.strays.paid = strays.owed
	}
	if complete || m.at == 0 {
		m.at = max(m.at, plan.at)
	}
	if m.served = true; complete {
		m.nulls = census.Null
		m.filters.clear() // fields that are not mirrored may have changed too
	}
	if layout.Loading {
		time.AfterFunc(awaitedRetry, m.keeper.ring)
	}
	return complete, nil
}

func notLoaded(layout remote.Layout) error {
	if layout.Loading {
		return errLoading
	}
	return milvusconn.ErrNotLoaded
}

// describe finds what the configured name leads to now, and whether that has just one partition.
func (m *Mirror) describe(ctx context.Context) (source remote.Source, layout remote.Layout, lone bool, err error) {
	collection, err := m.conn.Describe(ctx, m.config.Collection)
	if err != nil {
		return source, layout, false, err
	}
	m.mu.Lock()
	m.target = collection.Name
	m.mu.Unlock()
	if source, err = m.conn.Source(ctx, collection, m.config.Field, 0); err != nil {
		return source, layout, false, err
	}
	if err = source.Choose(m.config.Attributes); err != nil {
		return source, layout, false, err
	}
	if layout, err = m.conn.Layout(ctx, collection); err != nil || len(layout.Loaded) == 0 {
		return source, layout, false, err
	}
	if m.config.Attributes == nil {
		err = m.conn.DropUnloaded(ctx, &source)
	}
	if err != nil || len(layout.Loaded) > 1 {
		return source, layout, false, err
	}
	unloaded, err := m.conn.Unloaded(ctx, collection, layout)
	return source, layout, len(unloaded) == 0, err
}
