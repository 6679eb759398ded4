// Package mirror makes an index from a Milvus collection, and keeps it equal to that collection.
//
// Milvus is the only truth, but it shows a write only at its next clock tick, some 200 ms later. Nothing that a search
// needs may wait for that, so the work is split three ways:
//
//   - A write that has passed through the front is applied from its own request, before the writer is answered
//     (write.go). Where the request does not say what Milvus made of it, the writer waits for a read-back instead.
//   - The reader reads every written key back from Milvus, in rounds, and mends what differs (journal.go).
//   - The keeper builds the index, follows the partitions as they are loaded and released, and compares every row from
//     time to time (keeper.go, compare.go). It changes rows only by handing their keys to the reader.
//
// A search takes a [View], which the mirror grants only for partitions that it is known to hold whole (coverage.go).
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
	"time"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
)

// Config describes one mirror.
type Config struct {
	Collection string        // a name or an alias
	Field      string        // may be empty if the collection has one vector field
	Attributes []string      // see [remote.Source.Choose]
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
	logger  *slog.Logger
	stop    context.CancelFunc
	workers sync.WaitGroup
	started *task // the keeper's first attempt
	filters filterCache

	keeper, reader bell
	// applying is held from deciding on a change of the index until it is made, and to replace the index. It is taken
	// before mu. Searches never take it.
	applying sync.Mutex

	mu         sync.Mutex
	index      *ann.Index    // nil during a build
	source     remote.Source // zero until Milvus has first described it
	target     string        // the collection that the configured name last led to
	reconciled time.Time
	failures   int64
	coverage
	journal
	orders
}

var validName = regexp.MustCompile(`^[A-Za-z_][\w$]{0,240}$`)

// Open starts a mirror, and returns without having called Milvus.
func Open(conn *remote.Conn, config Config) (*Mirror, error) {
	if !validName.MatchString(config.Collection) {
		return nil, fmt.Errorf("%q is not a collection's name: use letters, digits and underscores", config.Collection)
	}
	if err := os.MkdirAll(config.Dir, 0o700); err != nil {
		return nil, err
	}
	m := newMirror(conn, config)
	switch err := m.openIndex(); {
	case err == nil:
		m.restore()
	case errors.Is(err, ann.ErrDamaged):
		m.logger.Warn("the stored index is damaged and will be rebuilt", "error", err)
	case !errors.Is(err, ann.ErrNotIndex):
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	m.stop = stop
	m.workers.Go(func() { m.keep(ctx) })
	m.workers.Go(func() { m.read(ctx) })
	return m, nil
}

func newMirror(conn *remote.Conn, config Config) *Mirror {
	return &Mirror{
		config: config, conn: conn, path: filepath.Join(config.Dir, config.Collection),
		logger:  config.Logger.With("collection", config.Collection),
		started: newTask(), keeper: newBell(), reader: newBell(),
		reconciled: time.Now(),
		coverage:   coverage{scope: map[string]*part{}, irregular: map[ann.ID]bool{}, changed: make(chan struct{})},
		journal:    journal{notes: map[ann.ID]note{}},
	}
}

// Started waits until the mirror can answer, or has found that it must wait for Milvus. It returns an error only for
// what waiting will not mend, such as wrong credentials or a field that cannot be mirrored.
func (m *Mirror) Started(ctx context.Context) error { return m.started.wait(ctx) }

// Close stops following the collection. The stored index stays.
func (m *Mirror) Close() error {
	m.stop()
	m.workers.Wait()
	return errors.Join(m.save(), m.closeIndex())
}

// Name returns the configured name.
func (m *Mirror) Name() string { return m.config.Collection }

// Follows reports whether a name is the configured one, or that of the collection behind it.
func (m *Mirror) Follows(name string) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return name != "" && (name == m.config.Collection || name == m.target)
}

// Source returns what is mirrored. It is zero until Milvus has first described it.
func (m *Mirror) Source() remote.Source {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.source
}

// Status is a mirror's state, for metrics.
type Status struct {
	Ready      bool // for a search of the whole collection
	Rows       int
	Irregular  int       // keys that Milvus answers for: see [View.Irregular]
	Reconciled time.Time // the mirror holds every write made before this, through the front or not
	Pending    int       // keys waiting to be read back
	Failures   int64     // reconciliations that failed
}

// Status returns the state now.
func (m *Mirror) Status() Status {
	m.mu.Lock()
	defer m.mu.Unlock()
	status := Status{
		Ready: m.unready(nil) == nil, Irregular: len(m.irregular),
		Reconciled: m.reconciled, Pending: len(m.notes), Failures: m.failures,
	}
	if m.index != nil {
		status.Rows = m.index.Len()
	}
	return status
}
