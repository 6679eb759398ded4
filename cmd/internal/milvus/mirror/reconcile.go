package mirror

import (
	"context"
	"errors"
	"iter"
	"slices"
	"time"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
	"github.com/rankseek/rankseek/internal/milvusconn"
)

// retryPause is the longest wait after a reconciliation that failed.
const retryPause = 15 * time.Second

var errTooDifferent = errors.New("too many rows differ")

func (m *Mirror) reconcileLoop(ctx context.Context, atOnce bool) {
	var lastFailure string
	for pause := m.config.Interval; ; atOnce = false {
		var due <-chan time.Time
		if atOnce {
			due = time.After(0)
		} else if pause > 0 {
			due = time.After(pause)
		}
		select {
		case <-ctx.Done():
			return
		case <-due:
		}
		pause = m.config.Interval
		err := m.reconcile(ctx)
		if err == nil || ctx.Err() != nil {
			lastFailure = ""
			continue
		}
		if pause == 0 || pause > retryPause {
			pause = retryPause
		}
		m.mu.Lock()
		m.failures++
		m.mu.Unlock()
		if err.Error() != lastFailure {
			m.log.Warn("reconciliation failed and will be tried again", "error", err)
			lastFailure = err.Error()
		}
	}
}

// reconcile compares every row with Milvus and mends the differences. Searches go on while it reads.
func (m *Mirror) reconcile(ctx context.Context) error {
	began := time.Now()
	source, err := m.describe(ctx)
	if errors.Is(err, milvusconn.ErrNoCollection) {
		m.Invalidate() // Milvus Lite gives a collection no id by which to tell its successor
	}
	if err != nil {
		return err
	}
	need, ids := needCheck, []ann.ID(nil)
	if m.holds(source) {
		at, err := m.conn.Now(ctx)
		if err != nil {
			return err
		}
		if ids, err = m.compare(ctx, source, at); errors.Is(err, errTooDifferent) || errors.Is(err, ann.ErrDamaged) {
			need = needRebuild
		} else if err != nil {
			return err
		}
	}
	// Marking even when nothing differs retires the cached filters, whose scalar fields may have changed.
	m.mu.Lock()
	m.mark(need, ids)
	m.mu.Unlock()
	if _, err := m.catchUp(ctx); err != nil {
		return err
	}
	if len(ids) > 0 {
		m.log.Info("reconciled", "changed", len(ids), "took", time.Since(began).Round(time.Millisecond))
	}
	m.setReconciled(began)
	return nil
}

// compare returns the keys whose rows differ. Both sides come in ascending order, so it holds one page at a time.
func (m *Mirror) compare(ctx context.Context, source remote.Source, at milvusconn.Timestamp) ([]ann.ID, error) {
	snapshot, err := m.snapshot()
	if err != nil {
		return nil, err
	}
	defer snapshot.Close()
	next, stop := iter.Pull2(snapshot.Records(ctx))
	defer stop()

	var differing []ann.ID
	ours, readErr, more := next()
	// skipWhile notes the rows that only the mirror has.
	skipWhile := func(before func() bool) error {
		for ; more && readErr == nil && before() && len(differing) <= maxDirty; ours, readErr, more = next() {
			differing = append(differing, ours.ID)
		}
		if len(differing) > maxDirty {
			return errTooDifferent
		}
		return readErr
	}
	_, err = m.conn.Scan(ctx, remote.Scan{Source: source, At: at}, func(page []ann.Record) error {
		for _, theirs := range page {
			if err := skipWhile(func() bool { return ours.ID.Compare(theirs.ID) < 0 }); err != nil {
				return err
			}
			shared := more && ours.ID == theirs.ID
			if !shared || !slices.Equal(ours.Vector, theirs.Vector) {
				differing = append(differing, theirs.ID)
			}
			if shared {
				ours, readErr, more = next()
			}
		}
		return nil
	})
	if err == nil {
		err = skipWhile(func() bool { return true })
	}
	if err != nil {
		return nil, err
	}
	return differing, nil
}

func (m *Mirror) snapshot() (*ann.Snapshot, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.index == nil {
		return nil, ann.ErrClosed
	}
	return m.index.Snapshot()
}
