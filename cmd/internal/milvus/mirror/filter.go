package mirror

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
)

// The cache drops its least recently used filters beyond these sizes, but always keeps the newest.
const (
	maxFilters    = 64
	maxFilterKeys = 4 << 20
)

// A filterCache keeps what Milvus said matches each selection, so that the pages of one search ask once.
// Any change to the mirror empties it.
type filterCache struct {
	mu      sync.Mutex
	marks   uint64
	entries []cachedFilter // least recently used first
}

type cachedFilter struct {
	selection string
	filter    *ann.Filter
	keys      int
}

// Filter returns the filter that keeps a selection's rows, or nil for all of them.
func (v *View) Filter(ctx context.Context, rows remote.Selection) (*ann.Filter, error) {
	if rows.IsAll() {
		return nil, nil
	}
	cache := &v.mirror.filters
	selection := fmt.Sprintf("%q %q %q", rows.Expr, rows.Partitions, rows.Templates)
	if filter := cache.get(v.marks, selection); filter != nil {
		return filter, nil
	}
	ids, err := v.mirror.conn.Keys(ctx, v.Source.Collection, v.At, rows)
	if err != nil {
		return nil, err
	}
	filter := ann.Only(ids...)
	cache.put(v.marks, cachedFilter{selection, filter, len(ids)})
	return filter, nil
}

func (c *filterCache) get(marks uint64, selection string) *ann.Filter {
	c.mu.Lock()
	defer c.mu.Unlock()
	i := slices.IndexFunc(c.entries, func(e cachedFilter) bool { return e.selection == selection })
	if i < 0 || c.marks != marks {
		return nil
	}
	entry := c.entries[i]
	c.entries = append(slices.Delete(c.entries, i, i+1), entry)
	return entry.filter
}

func (c *filterCache) put(marks uint64, entry cachedFilter) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if marks < c.marks {
		return
	}
	if marks > c.marks {
		c.marks, c.entries = marks, nil
	}
	c.entries = append(c.entries, entry)
	keys := 0
	for _, e := range c.entries {
		keys += e.keys
	}
	for len(c.entries) > 1 && (len(c.entries) > maxFilters || keys > maxFilterKeys) {
		keys -= c.entries[0].keys
		c.entries = slices.Delete(c.entries, 0, 1)
	}
}
