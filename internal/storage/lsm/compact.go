package lsm

import (
	"context"
	"time"

	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/manifest"
)

// Compact rewrites the index as few segments, of the newest format, with no deleted rows and no log.
func (ix *Index) Compact(ctx context.Context, progress Progress) error {
	w, err := ix.lock()
	if err != nil {
		return err
	}
	return w.work(ctx, func(ctx context.Context) error {
		m, err := w.beginCompaction(ctx)
		if m == nil {
			return err
		}
		return w.runMerge(ctx, m, segmentOptions(m.from.manifest, 0, progress), false)
	})
}

// beginCompaction empties the log and claims the segments to rewrite, if there are any.
func (w *writer) beginCompaction(ctx context.Context) (*merge, error) {
	w.takeTurn()
	defer w.endTurn()
	w.merges.compacting++
	err := w.awaitMerges(ctx)
	w.merges.compacting--
	if err == nil {
		err = w.mend()
	}
	if s := w.slot.Peek(); err == nil && (w.log != nil || s.manifest.Version < manifest.Version) {
		next := s.draft()
		next.manifest = new(*s.manifest)
		next.manifest.Version = manifest.Version
		err = w.checkpoint(next)
	}
	if err != nil {
		return nil, err
	}
	var sources []segment.View
	due := false // a segment that is only small gains nothing from being rewritten alone
	for _, v := range w.slot.Peek().onDisk {
		stale := v.Live != nil || v.Segment.Info().Version < segment.Version
		if stale || v.Segment.Len() < w.limit {
			sources, due = append(sources, v), due || stale || len(sources) > 0
		}
	}
	if !due {
		return nil, nil
	}
	return w.beginMerge(sources), nil
}

// Settle waits until no background merge is running or due, and returns the error of one that failed.
func (ix *Index) Settle(ctx context.Context) error {
	w, err := ix.lock()
	if err != nil {
		return err
	}
	return w.work(ctx, func(ctx context.Context) error {
		w.takeTurn()
		defer w.endTurn()
		w.merges.err, w.merges.retry = nil, time.Time{}
		w.noteMerge(nil)
		w.startMerges()
		if err := w.awaitMerges(ctx); err != nil {
			return err
		}
		return w.merges.err
	})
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
