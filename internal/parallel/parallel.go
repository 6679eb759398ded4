// Package parallel spreads numbered pieces of work over goroutines.
package parallel

import (
	"context"
	"runtime"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// Threads resolves a thread count, where 0 means every core. More threads than cores gain nothing.
func Threads(asked int) int {
	if cores := runtime.GOMAXPROCS(0); asked <= 0 || asked > cores {
		return cores
	}
	return asked
}

// Pieces hands out the numbers from 0 to a limit, once each, until the work fails or its context ends.
type Pieces struct {
	ctx   context.Context
	next  atomic.Int64
	limit int64
}

// Next returns the next piece, or false when the worker should stop.
func (p *Pieces) Next() (int, bool) {
	piece := p.next.Add(1) - 1
	return int(piece), piece < p.limit && p.ctx.Err() == nil
}

// Share runs work on up to the given number of threads, the caller's among them, to do n pieces between them.
func Share(ctx context.Context, threads, n int, work func(worker int, pieces *Pieces) error) error {
	pieces := &Pieces{ctx: ctx, limit: int64(n)}
	var err error
	if min(threads, n) <= 1 {
		err = work(0, pieces)
	} else {
		err = pieces.share(min(threads, n), work)
	}
	if err != nil {
		return err
	}
	return ctx.Err()
}

func (p *Pieces) share(workers int, work func(worker int, pieces *Pieces) error) error {
	run := func(worker int) error {
		err := work(worker, p)
		if err != nil {
			p.next.Store(p.limit)
		}
		return err
	}
	var others errgroup.Group
	for worker := 1; worker < workers; worker++ {
		others.Go(func() error { return run(worker) })
	}
	mine := run(0)
	if err := others.Wait(); err != nil {
		return err
	}
	return mine
}

// Each calls do for every piece from 0 to n.
func Each(ctx context.Context, threads, n int, do func(worker, piece int) error) error {
	return Share(ctx, threads, n, func(worker int, pieces *Pieces) error {
		for piece, ok := pieces.Next(); ok; piece, ok = pieces.Next() {
			if err := do(worker, piece); err != nil {
				return err
			}
		}
		return nil
	})
}
