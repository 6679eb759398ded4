// Package parallel spreads numbered pieces of work over goroutines.
package parallel

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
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

// A crew is the helpers of one Share. Waking a thread can take as long as a small query, so the caller waits only for
// helpers that joined in time, and does not go to sleep for the last piece.
type crew struct {
	working sync.RWMutex // each helper holds it for reading
	ended   bool
	err     atomic.Pointer[error]
}

// spinFor is how long the caller yields in a loop before it sleeps.
const spinFor = 300 * time.Microsecond

func (p *Pieces) share(workers int, work func(worker int, pieces *Pieces) error) error {
	c := new(crew)
	run := func(worker int) {
		if err := work(worker, p); err != nil {
			p.next.Store(p.limit)
			first := err
			c.err.CompareAndSwap(nil, &first)
		}
	}
	for worker := 1; worker < workers; worker++ {
		go func() {
			c.working.RLock()
			defer c.working.RUnlock()
			if !c.ended {
				run(worker)
			}
		}()
	}
	// The newest goroutine waits in this thread's own slot, from which another thread takes it only after a sleep.
	// One more moves the helper to the queue.
	go func() {}()
	run(0)
	for start := time.Now(); !c.working.TryLock(); runtime.Gosched() {
		if time.Since(start) > spinFor {
			c.working.Lock()
			break
		}
	}
	c.ended = true
	c.working.Unlock()
	if err := c.err.Load(); err != nil {
		return *err
	}
	return nil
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
