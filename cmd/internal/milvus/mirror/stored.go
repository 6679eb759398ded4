package mirror

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"time"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
	"github.com/rankseek/rankseek/internal/milvusconn"
)

// Two small files lie beside the index.
const (
	pendingSuffix    = ".pending"    // exists while the index may lack an acknowledged write
	reconciledSuffix = ".reconciled" // holds the time at which the last complete reconciliation began
)

func (m *Mirror) openIndex() error {
	index, err := ann.Open(m.path)
	if err != nil {
		return err
	}
	if index.Info().Labels[collectionLabel] == "" {
		err = fmt.Errorf("%s is an index that did not come from Milvus: move it, or choose another directory", m.path)
	} else {
		err = index.Lock()
	}
	if err != nil {
		return errors.Join(err, index.Close())
	}
	m.mu.Lock()
	m.index = index
	m.mu.Unlock()
	if m.config.Publish != nil {
		m.config.Publish(index)
	}
	return nil
}

func (m *Mirror) closeIndex() error {
	m.mu.Lock()
	index := m.index
	m.index = nil
	m.mu.Unlock()
	if index == nil {
		return nil
	}
	if m.config.Publish != nil {
		m.config.Publish(nil)
	}
	return index.Close()
}

// restore picks up where the last run ended. If that run still owed a write, searches wait for a comparison.
func (m *Mirror) restore() {
	if _, err := os.Stat(m.path + pendingSuffix); err == nil {
		m.flagged = true
		m.mark(needCompare, nil)
	}
	// Without the record, as after an import, the index is about as old as its directory.
	if text, err := os.ReadFile(m.path + reconciledSuffix); err != nil || m.reconciled.UnmarshalText(text) != nil {
		if info, err := os.Stat(m.path); err == nil {
			m.reconciled = info.ModTime()
		}
	}
	m.log.Info("opened the stored index", "rows", m.index.Len())
}

// setFlag makes or removes the pending file. The caller holds mu.
func (m *Mirror) setFlag(pending bool) {
	if pending == m.flagged {
		return
	}
	var err error
	if pending {
		err = os.WriteFile(m.path+pendingSuffix, nil, 0o600)
	} else {
		err = os.Remove(m.path + pendingSuffix)
	}
	if m.flagged = pending; err != nil {
		m.log.Warn("cannot record whether writes are pending", "error", err)
	}
}

func (m *Mirror) setReconciled(began time.Time) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if began.Before(m.reconciled) {
		return
	}
	m.reconciled = began
	if err := os.WriteFile(m.path+reconciledSuffix, []byte(began.UTC().Format(time.RFC3339Nano)), 0o600); err != nil {
		m.log.Warn("cannot record the reconciliation", "error", err)
	}
}

// holds reports whether the open index was made from this source.
func (m *Mirror) holds(source remote.Source) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.index == nil {
		return false
	}
	info := m.index.Info()
	return info.Metric == source.Metric && info.Dim == source.Field.Dim && info.StringIDs == source.Key.IsString &&
		maps.Equal(info.Labels, labels(m.conn, source, nil))
}

func (m *Mirror) rebuild(ctx context.Context, source remote.Source) error {
	began := time.Now()
	m.log.Info("building the mirror", "field", source.Field.Name, "metric", milvusconn.MetricNames[source.Metric])
	if err := m.closeIndex(); err != nil {
		m.log.Warn("closing the old index", "error", err)
	}
	opt := m.config.Build
	opt.Overwrite = true
	tally, err := Import(ctx, m.conn, source, nil, m.path, opt)
	if err != nil {
		return err
	}
	m.config.Build.Progress = nil // later builds run in the background
	if err := m.openIndex(); err != nil {
		return err
	}
	m.log.Info("built the mirror", "rows", tally.Keys-tally.Null, "took", time.Since(began).Round(time.Millisecond))
	if tally.Repeated > 0 {
		m.log.Warn("some rows repeat a key; the mirror holds one row a key", "rows", tally.Repeated)
	}
	return nil
}
