// Package mirror makes an index from a Milvus collection, and keeps it equal to that collection.
//
// Milvus is the only truth. Nothing is copied from a write request: a write, like a difference found by
// reconciliation, only marks keys, and one worker then reads those keys back from Milvus. So the order in which
// concurrent writes finish cannot matter, and a partial or failed write needs no special case.
package mirror

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"regexp"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
	"github.com/rankseek/rankseek/internal/milvusconn"
)

// Config describes one mirror.
type Config struct {
	Collection string        // a name or an alias
	Field      string        // may be empty if the collection has one vector field
	Dir        string        // the index is Dir/Collection
	Interval   time.Duration // the pause between reconciliations; 0 leaves only the one at a restart
	Build      ann.Options   // threads, memory and progress of a build
	Logger     *slog.Logger
	// Publish, if set, is told each index as it comes into use, and nil before that index is closed.
	Publish func(*ann.Index)
}

// A Mirror is an index that follows a collection. It is safe for concurrent use.
type Mirror struct {
	config  Config
	conn    *remote.Conn
	path    string
	log     *slog.Logger
	stop    context.CancelFunc
	workers sync.WaitGroup
	wake    chan struct{} // to the worker: a round is waiting
	partial atomic.Bool   // some partitions may not be loaded
	writes  sync.RWMutex  // shared by writes; a delete by expression holds it alone
	filters filterCache

	mu         sync.Mutex
	index      *ann.Index
	source     remote.Source // zero until Milvus has first been reached
	target     string        // the collection that the configured name last led to
	at         milvusconn.Timestamp
	reconciled time.Time
	failures   int64
	backlog
}

var validName = regexp.MustCompile(`^[A-Za-z_][\w$]{0,240}$`)

// Open starts a mirror. It returns at once if the index is already stored, even while Milvus is down; otherwise it
// builds the index first, and ctx bounds that build.
func Open(ctx context.Context, conn *remote.Conn, config Config) (*Mirror, error) {
	if !validName.MatchString(config.Collection) {
		return nil, fmt.Errorf("%q is not a collection's name: use letters, digits and underscores", config.Collection)
	}
	if err := os.MkdirAll(config.Dir, 0o700); err != nil {
		return nil, err
	}
	m := &Mirror{
		config: config, conn: conn, path: filepath.Join(config.Dir, config.Collection),
		log:  config.Logger.With("collection", config.Collection),
		wake: make(chan struct{}, 1),
	}
	m.mark(needCheck, nil)
	restarted := false
	switch err := m.openIndex(); {
	case err == nil:
		m.restore()
		restarted = true
	case errors.Is(err, ann.ErrDamaged):
		m.log.Warn("the stored index is damaged and will be rebuilt", "error", err)
		fallthrough
	case errors.Is(err, ann.ErrNotIndex):
		if err := m.runRound(ctx); err != nil {
			return nil, errors.Join(err, m.closeIndex())
		}
	default:
		return nil, err
	}
	ctx, m.stop = context.WithCancel(context.WithoutCancel(ctx))
	m.workers.Go(func() { m.work(ctx) })
	m.workers.Go(func() { m.reconcileLoop(ctx, restarted) })
	return m, nil
}

// Close stops following the collection. The stored index stays.
func (m *Mirror) Close() error {
	m.stop()
	m.workers.Wait()
	return m.closeIndex()
}

// Name returns the configured name.
func (m *Mirror) Name() string { return m.config.Collection }

// Follows reports whether a name is the configured one, or that of the collection behind it.
func (m *Mirror) Follows(name string) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return name != "" && (name == m.config.Collection || name == m.target)
}

// Source returns the field that is mirrored. It is zero until Milvus has first been reached.
func (m *Mirror) Source() remote.Source {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.source
}

// Status is a mirror's state, for metrics.
type Status struct {
	Rows       int
	Reconciled time.Time // the mirror holds every write made before this, through the front or not
	Pending    int       // keys waiting to be read back
	Failures   int64     // reconciliations that failed
}

// Status returns the state now.
func (m *Mirror) Status() Status {
	m.mu.Lock()
	defer m.mu.Unlock()
	status := Status{Reconciled: m.reconciled, Pending: len(m.dirty), Failures: m.failures}
	if m.index != nil {
		status.Rows = m.index.Len()
	}
	return status
}

// A View is one state of the mirror. Close it when done.
type View struct {
	*ann.Snapshot
	Source remote.Source
	At     milvusconn.Timestamp // a read at this time sees every write that the view holds

	mirror *Mirror
	marks  uint64
}

// View waits until the mirror holds every write that has been acknowledged, and returns that state. The collection
// is what Milvus has just said about it: if it has been replaced, the mirror is rebuilt first.
func (m *Mirror) View(ctx context.Context, collection remote.Collection) (*View, error) {
	m.mu.Lock()
	if !m.source.IsOf(collection) {
		m.mark(needCheck, nil)
	}
	m.mu.Unlock()
	for {
		marks, err := m.catchUp(ctx)
		if err != nil {
			return nil, err
		}
		// Between the two steps a rebuild may have begun, which the next turn waits for.
		if view, err := m.view(collection, marks); view != nil || err != nil {
			return view, err
		}
	}
}

func (m *Mirror) view(collection remote.Collection, marks uint64) (*View, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.index == nil {
		m.mark(needCheck, nil)
		return nil, nil
	}
	if !m.source.IsOf(collection) {
		return nil, fmt.Errorf("collection %q was replaced during the search", collection.Name)
	}
	snapshot, err := m.index.Snapshot()
	if err != nil {
		return nil, err
	}
	return &View{Snapshot: snapshot, Source: m.source, At: m.at, mirror: m, marks: marks}, nil
}
