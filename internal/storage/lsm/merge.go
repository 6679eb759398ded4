package lsm

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"runtime"
	"slices"
	"time"

	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/manifest"
	"github.com/rankseek/rankseek/internal/storage/store"
)

const (
	deadShare  = 5                // a segment is rewritten when more than one row in this many is deleted
	overtaking = 8                // a merge may run beside those that are this many times larger
	shortMerge = 4 << 20          // values in a merge that Close waits for
	retryAfter = 10 * time.Second // after a merge has failed
)

// mergeStatus is what the writer knows of its merges.
type mergeStatus struct {
	running    []*merge
	ended      chan struct{} // closed and replaced whenever one ends
	compacting int           // calls of Compact that wait for the running merges
	err        error         // of the last that failed in the background
	retry      time.Time
}

// A merge rewrites the live rows of some segments as one, or as few as the memory budget allows.
type merge struct {
	from    *State // held
	sources []segment.View
	rows    int
}

// chooseMerge returns the positions of the segments to merge next, given their live and total rows. It takes no more
// than most rows.
//
// A segment is merged with all the smaller ones once they hold half as many rows as it does. So a row that is merged
// lands in a segment at least 1.5 times larger, which can happen O(log n) times; and at rest each segment is more
// than twice all the smaller ones together, so there are O(log n) of them. Rewriting a segment for its deleted rows
// costs fewer than deadShare rows a delete.
func chooseMerge(live, total []int, segmentLimit, most int) []int {
	order := make([]int, len(live))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return live[a] - live[b] })
	count, smaller := 0, 0
	for k, i := range order {
		if live[i] > segmentLimit/2 || smaller+live[i] > most {
			break
		}
		if k > 0 && 2*smaller >= live[i] {
			count = k + 1
		}
		smaller += live[i]
	}
	if count > 0 {
		return order[:count]
	}
	for _, i := range order {
		if deadShare*(total[i]-live[i]) > total[i] && live[i] <= most {
			return []int{i}
		}
	}
	return nil
}

// startMerges starts in the background the merges that are due. It needs the turn.
func (w *writer) startMerges() {
	for w.merges.compacting == 0 && !time.Now().Before(w.merges.retry) {
		s, most := w.slot.Peek(), math.MaxInt
		idle := slices.Clone(s.onDisk)
		for _, m := range w.merges.running {
			most = min(most, m.rows/overtaking)
			idle = slices.DeleteFunc(idle, m.includes)
		}
		var live, total []int
		for _, v := range idle {
			live, total = append(live, v.Rows()), append(total, v.Segment.Len())
		}
		var sources []segment.View
		for _, i := range chooseMerge(live, total, w.limit, most) {
			sources = append(sources, idle[i])
		}
		if len(sources) == 0 || !w.enter() {
			return
		}
		m, ctx := w.beginMerge(sources), w.ctx
		if m.rows <= shortMerge/s.Shape.Dim {
			ctx = context.Background()
		}
		go func() {
			defer w.working.Done()
			// Half of the cores are left to queries.
			opt := segmentOptions(s.manifest, max(runtime.GOMAXPROCS(0)/2, 1), nil)
			_ = w.runMerge(ctx, m, opt, true) // Settle reports it
		}()
	}
}

func (m *merge) includes(v segment.View) bool { return position(m.sources, v.Segment) >= 0 }

func position(views []segment.View, seg *segment.Segment) int {
	return slices.IndexFunc(views, func(v segment.View) bool { return v.Segment == seg })
}

// beginMerge claims segments of the current state for runMerge. It needs the turn.
func (w *writer) beginMerge(sources []segment.View) *merge {
	m := &merge{from: w.slot.Peek().Hold(), sources: sources}
	for _, v := range sources {
		m.rows += v.Rows()
	}
	w.merges.running = append(w.merges.running, m)
	return m
}

// runMerge builds the new segments while writes go on, and takes the turn only to put them in place.
func (w *writer) runMerge(ctx context.Context, m *merge, opt segment.Options, background bool) error {
	spool := w.newSpool(m.from.Schema)
	err := store.Guard(func() error { return m.copyRows(ctx, spool, opt.Progress) })
	if err == nil {
		err = spool.build(ctx, opt)
	}
	w.takeTurn()
	defer w.endTurn()
	if err == nil {
		err = w.install(m, spool.built)
	}
	spool.finish(err)
	m.from.Release()
	status := &w.merges
	if err != nil && background {
		status.err, status.retry = err, time.Now().Add(retryAfter)
	}
	if err == nil || background {
		w.noteMerge(err)
	}
	status.running = slices.DeleteFunc(status.running, func(other *merge) bool { return other == m })
	close(status.ended)
	status.ended = make(chan struct{})
	w.startMerges()
	return err
}

// noteMerge keeps the outcome of a merge for Health, which must not wait for the turn.
func (w *writer) noteMerge(err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	// Health looks at the directory itself, which may yet be moved back.
	if w.mergeErr = nil; err != nil && !errors.Is(err, manifest.ErrReplaced) {
		w.mergeErr = fmt.Errorf("a background merge failed: %w", err)
	}
}

func (m *merge) copyRows(ctx context.Context, to *spool, progress Progress) error {
	for _, v := range m.sources {
		// This also brings cold rows from the disk in large reads, where the loop would fetch a page at a time.
		rows, err := v.Segment.VerifiedRows(ctx)
		if err != nil {
			return err
		}
		for row := range rows.N {
			if row%4096 == 0 {
				if err := ctx.Err(); err != nil {
					return err
				}
				if progress != nil {
					progress("copying rows", int64(to.rows), int64(m.rows))
				}
			}
			if v.Live.Has(row) {
				if err := to.addRow(rows, row); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// install replaces a merge's sources by what it built, less the rows that were deleted meanwhile.
func (w *writer) install(m *merge, built []segment.View) error {
	now := w.slot.Peek()
	outputs := draft{contents: contents{onDisk: slices.Clone(built)}}
	for _, then := range m.sources {
		// A source that the state has dropped has no live row.
		live := segment.NewMask(then.Segment.Len(), false)
		if i := position(now.onDisk, then.Segment); i >= 0 {
			live = now.onDisk[i].Live
		}
		if live == then.Live {
			continue
		}
		for i, word := range live.Words() {
			for dead := ^word; dead != 0; dead &= dead - 1 {
				row := i*64 + bits.TrailingZeros64(dead)
				if row >= then.Segment.Len() || !then.Live.Has(row) {
					continue
				}
				if err := outputs.removeRowOf(then.Segment, row); err != nil {
					return err
				}
			}
		}
	}
	next := now.draft()
	next.onDisk = append(slices.DeleteFunc(next.onDisk, m.includes), outputs.onDisk...)
	// The largest first, where a search for an id is likeliest to end.
	slices.SortStableFunc(next.onDisk, func(a, b segment.View) int { return b.Segment.Len() - a.Segment.Len() })
	return w.save(next, now.manifest.Log)
}
