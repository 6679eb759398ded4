package ann

import (
	"context"
	"time"
)

// Compact rewrites the index as one segment, or as few as its memory budget allows, with no deleted rows and no log.
// Queries and writes go on meanwhile. It needs free disk space for the new segment and one more copy of its rows.
func (ix *Index) Compact(ctx context.Context) error { return ix.CompactWithProgress(ctx, nil) }

// CompactWithProgress is Compact, with a function like that of [Options] to hear how far it has come.
func (ix *Index) CompactWithProgress(ctx context.Context, progress func(stage string, done, total int64)) error {
	w, err := ix.lock()
	if err != nil {
		return err
	}
	return translate(w.work(ctx, func(ctx context.Context) error {
		m, err := w.beginCompaction(ctx)
		if m == nil {
			return err
		}
		opt := segmentOptions(m.from.manifest, 0)
		opt.Progress = progress
		return w.runMerge(ctx, m, opt, false)
	}))
}

// beginCompaction empties the log and claims the segments to rewrite, if there are any.
func (w *writer) beginCompaction(ctx context.Context) (*merge, error) {
	w.takeTurn()
	defer w.endTurn()
	w.merges.compacting++
	err := w.awaitMerges(ctx)
	w.merges.compacting--
	if err == nil {
		err = w.repair()
	}
	if err == nil && w.log != nil {
		err = w.checkpoint(w.slot.Load().draft())
	}
	if err != nil {
		return nil, err
	}
	s := w.slot.Load()
	var sources []piece
	for _, p := range s.pieces {
		if p.live != nil || p.seg.Len() < w.limit {
			sources = append(sources, p)
		}
	}
	if len(sources) == 0 || len(sources) == 1 && sources[0].live == nil {
		return nil, nil
	}
	return w.beginMerge(sources), nil
}

// Settle waits until no background merge is running or due, and returns the error of one that failed. A program that
// writes and then exits should call it, since Close abandons a long merge.
func (ix *Index) Settle(ctx context.Context) error {
	w, err := ix.lock()
	if err != nil {
		return err
	}
	return translate(w.work(ctx, func(ctx context.Context) error {
		w.takeTurn()
		defer w.endTurn()
		w.merges.err, w.merges.retry = nil, time.Time{}
		w.startMerges()
		if err := w.awaitMerges(ctx); err != nil {
			return err
		}
		return w.merges.err
	}))
}

// awaitMerges returns when no merge is running. It needs the turn, and gives it up while it waits.
func (w *writer) awaitMerges(ctx context.Context) error {
	for len(w.merges.running) > 0 && ctx.Err() == nil {
		ended := w.merges.ended
		w.endTurn()
		select {
		case <-ended:
		case <-ctx.Done():
		}
		w.takeTurn()
	}
	return ctx.Err()
}
