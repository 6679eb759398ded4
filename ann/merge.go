package ann

import (
	"context"
	"math"
	"math/bits"
	"runtime"
	"slices"
	"time"

	"github.com/rankseek/rankseek/internal/engine/segment"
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
	from    *state // held
	sources []piece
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
		s, most := w.slot.Load(), math.MaxInt
		idle := slices.Clone(s.pieces)
		for _, m := range w.merges.running {
			most = min(most, m.rows/overtaking)
			idle = slices.DeleteFunc(idle, m.includes)
		}
		var live, total []int
		for _, p := range idle {
			live, total = append(live, p.liveRows()), append(total, p.seg.Len())
		}
		var sources []piece
		for _, i := range chooseMerge(live, total, w.limit, most) {
			sources = append(sources, idle[i])
		}
		if len(sources) == 0 || !w.enter() {
			return
		}
		m, ctx := w.beginMerge(sources), w.ctx
		if m.rows <= shortMerge/s.shape.Dim {
			ctx = context.Background()
		}
		go func() {
			defer w.working.Done()
			// Half of the cores are left to queries.
			_ = w.runMerge(ctx, m, segmentOptions(s.manifest, max(runtime.GOMAXPROCS(0)/2, 1)), true) // Settle reports it
		}()
	}
}

func (m *merge) includes(p piece) bool {
	return slices.ContainsFunc(m.sources, func(source piece) bool { return source.stored == p.stored })
}

// beginMerge claims pieces of the current state for runMerge. It needs the turn.
func (w *writer) beginMerge(sources []piece) *merge {
	m := &merge{from: w.slot.Load(), sources: sources}
	m.from.holders.Add(1)
	for _, p := range sources {
		m.rows += p.liveRows()
	}
	w.merges.running = append(w.merges.running, m)
	return m
}

// runMerge builds the new segments while writes go on, and takes the turn only to put them in place.
func (w *writer) runMerge(ctx context.Context, m *merge, opt segment.Options, background bool) error {
	spool := w.newSpool(m.from)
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
	m.from.release()
	status := &w.merges
	if err != nil && background {
		status.err, status.retry = err, time.Now().Add(retryAfter)
	}
	status.running = slices.DeleteFunc(status.running, func(other *merge) bool { return other == m })
	close(status.ended)
	status.ended = make(chan struct{})
	w.startMerges()
	return err
}

func (m *merge) copyRows(ctx context.Context, to *spool, progress func(string, int64, int64)) error {
	for _, p := range m.sources {
		// This also brings cold rows from the disk in large reads, where the loop would fetch a page at a time.
		if err := p.seg.Verify(ctx); err != nil {
			return err
		}
		for row := range p.seg.Len() {
			if row%4096 == 0 {
				if err := ctx.Err(); err != nil {
					return err
				}
				if progress != nil {
					progress("copying rows", int64(to.rows), int64(m.rows))
				}
			}
			if !p.live.Has(row) {
				continue
			}
			id, err := p.seg.ID(row)
			if err != nil {
				return err
			}
			r, err := mappedRecord(p.seg, m.from.shape.Metric, id, row)
			if err == nil {
				err = to.add(r)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// install replaces a merge's sources by what it built, less the rows that were deleted meanwhile.
func (w *writer) install(m *merge, built []*stored) error {
	now := w.slot.Load()
	var outputs state
	for _, seg := range built {
		outputs.pieces = append(outputs.pieces, piece{stored: seg})
	}
	for _, then := range m.sources {
		// A source that the state has dropped has no live row.
		live := segment.NewMask(then.seg.Len(), false)
		if i := slices.IndexFunc(now.pieces, func(p piece) bool { return p.stored == then.stored }); i >= 0 {
			live = now.pieces[i].live
		}
		if live == then.live {
			continue
		}
		for i, word := range live.Words() {
			for dead := ^word; dead != 0; dead &= dead - 1 {
				row := i*64 + bits.TrailingZeros64(dead)
				if row >= then.seg.Len() || !then.live.Has(row) {
					continue
				}
				if err := outputs.removeRowOf(then.seg, row); err != nil {
					return err
				}
			}
		}
	}
	next := now.draft()
	next.pieces = append(slices.DeleteFunc(next.pieces, m.includes), outputs.pieces...)
	// The largest first, where a search for an id is likeliest to end.
	slices.SortStableFunc(next.pieces, func(a, b piece) int { return b.seg.Len() - a.seg.Len() })
	return w.save(next, now.manifest.Log)
}
