package mirror

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
)

// ErrUnready is wrapped by the errors that say why the mirror grants no view.
var ErrUnready = errors.New("the mirror is not ready")

// coverage says which searches the index can answer. Mirror.mu guards it.
//
// Like a search, the mirror sees only loaded partitions. One enters the scope when it is seen loaded. From then on,
// writes to it are applied and read-backs cover it, so one comparison makes it whole. When it is released it leaves the
// scope, and its rows are strays until a comparison has removed them.
type coverage struct {
	scope   map[string]*part
	hidden  bool // see [remote.Layout]
	lone    bool // the collection has no partition but one, so nothing can be loaded or released beside it
	strays  debt // the index may hold rows from outside the scope
	doubts  debt // the name may lead to another collection, or to one with other fields
	overdue debt // a writer was answered before its keys could be read back

	irregular map[ann.ID]bool // see [View.Irregular]
	listed    []ann.ID        // the same in order, or nil if that has to be made again
	nulls     int64           // rows of the scope that have no vector, when they were last counted

	generation uint64        // grows when a view that was granted would no longer be
	changed    chan struct{} // closed and replaced when one that was refused may now be granted
	served     bool          // the mirror has been whole before
	trouble    error         // why the keeper last failed
}

type part struct {
	id    int64
	whole bool
}

// A debt is work that can fall due again while it is being done. The worker notes owed when it begins, and pays that.
type debt struct{ owed, paid uint64 }

func (d debt) due() bool { return d.paid < d.owed }

// unready says why the mirror cannot answer a search of some partitions, or of all. The caller holds mu.
func (m *Mirror) unready(partitions []string) error {
	why := ""
	switch {
	case m.source.Name == "" || m.doubts.due():
		why = "it has yet to learn the collection's schema"
	case m.index == nil:
		why = "it is being built"
	case m.overdue.due():
		why = "a write has yet to be read back from Milvus"
	case !m.covers(partitions):
		why = "it is being compared with the loaded partitions"
	case len(m.irregular) > remote.MaxIrregular:
		return fmt.Errorf("%w: more than %d keys repeat, or have values that are not finite", ErrIrregular, remote.MaxIrregular)
	default:
		return nil
	}
	if m.trouble != nil {
		why = m.trouble.Error()
	}
	return fmt.Errorf("%w: %s", ErrUnready, why)
}

// ErrIrregular refuses a view for a cause that waiting does not mend.
var ErrIrregular = errors.New("the mirror cannot stand for this collection")

func (c *coverage) covers(partitions []string) bool {
	if len(partitions) == 0 || !c.named() {
		if partitions = c.names(); len(partitions) == 0 || c.strays.due() {
			return false
		}
	}
	return !slices.ContainsFunc(partitions, func(name string) bool { return c.scope[name] == nil || !c.scope[name].whole })
}

func (c *coverage) names() []string { return slices.Sorted(maps.Keys(c.scope)) }

// named reports whether the scope is of partitions by name, and not the zero [remote.Partition].
func (c *coverage) named() bool { return c.scope[""] == nil }

func (c *coverage) announce() {
	close(c.changed)
	c.changed = make(chan struct{})
}

// adopt makes the scope that of a layout, and reports whether that changed it.
func (c *coverage) adopt(layout remote.Layout) bool {
	scope, kept := make(map[string]*part, len(layout.Loaded)), 0
	for _, partition := range layout.Loaded {
		if old := c.scope[partition.Name]; old != nil && old.id == partition.ID {
			scope[partition.Name] = old
			kept++
		} else {
			scope[partition.Name] = &part{id: partition.ID}
		}
	}
	if c.hidden = layout.Hidden; kept == len(scope) && kept == len(c.scope) {
		return false
	}
	if kept < len(c.scope) {
		c.strays.owed++
	}
	c.scope, c.lone = scope, false
	c.generation++
	return true
}

// distrust makes every partition need a comparison. One that is under way holds the old parts, and so does not count.
func (c *coverage) distrust() {
	for name, old := range c.scope {
		c.scope[name] = &part{id: old.id}
	}
	c.generation++
}

func (c *coverage) setIrregular(id ann.ID, irregular bool) {
	if c.irregular[id] == irregular {
		return
	}
	if c.listed = nil; irregular {
		c.irregular[id] = true
	} else {
		delete(c.irregular, id)
	}
}

func (c *coverage) irregularKeys() []ann.ID {
	if c.listed == nil {
		c.listed = slices.SortedFunc(maps.Keys(c.irregular), ann.ID.Compare)
	}
	return c.listed
}

// NeedsLayout reports whether a search of some partitions, or of all, has to ask Milvus which are loaded. Loading is
// asynchronous and may bypass the front, so nothing else can tell.
func (m *Mirror) NeedsLayout(partitions []string) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.named() {
		return false
	}
	if len(partitions) == 0 {
		return !m.lone
	}
	return slices.ContainsFunc(partitions, func(name string) bool { return m.scope[name] == nil })
}

// Busy reports whether the keeper is already after all that a search could tell it.
func (m *Mirror) Busy() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.index == nil || m.source.Name == "" || m.doubts.due()
}

// Observe takes what Milvus has just said about the collection. The layout may be nil.
func (m *Mirror) Observe(collection remote.Collection, layout *remote.Layout) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.source.SameAs(collection) {
		m.doubt()
	} else if layout != nil && m.adopt(*layout) {
		m.keeper.ring()
	}
}

// Recheck grants no view until the collection, its field and its metric have been confirmed.
func (m *Mirror) Recheck() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.doubt()
}

func (m *Mirror) doubt() {
	m.doubts.owed++
	m.generation++
	m.keeper.ring()
}

// Invalidate grants no view until every row has been compared.
func (m *Mirror) Invalidate() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.distrust()
	m.doubt()
}

// Dropped notes that a partition may have been emptied. On Milvus Lite, one made again by its name looks the same.
func (m *Mirror) Dropped(name string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if old := m.scope[name]; old != nil {
		m.scope[name] = &part{id: old.id}
		m.generation++
		m.keeper.ring()
	}
}

// Reshuffled notes that partitions were made, dropped, loaded or released. Later searches look for themselves. If they
// cannot, and rows are sure to have come or gone, every row is compared.
func (m *Mirror) Reshuffled(sure bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.lone = false; m.hidden && sure {
		m.distrust()
	}
	m.keeper.ring()
}
