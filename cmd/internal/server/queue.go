package server

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rankseek/rankseek/ann"
)

// An index has two queues, which run side by side. Bulk requests and large filters take seconds, so
// they have the heavy one, and never stand before a client who asks little.
const (
	// lightQueries is the most queries in a light pass. It is well past the size at which a pass is
	// limited by arithmetic rather than memory.
	lightQueries = 128
	// lightIDs is the most ids in the filters of a light request. Looking them up takes a few
	// milliseconds.
	lightIDs = 1 << 14
	// lightRows is the most rows that a light request may ask for.
	lightRows = 1 << 16
	// lightFilterBytes is the longest expression of a light request. A longer one may test every
	// row many times.
	lightFilterBytes = 512
	// heavyQueries is the most queries in a heavy pass: enough for the engine's full speed, while
	// bulk requests still take turns.
	heavyQueries = 1024
)

// A queue runs one pass over an index at a time, and the calls that arrive meanwhile share the
// next. There is no timer: a call that finds the queue idle starts at once, on its own goroutine.
type queue struct {
	passQueries int
	snapshots   *snapshots
	passRows    int
	observe     func(queries int, took time.Duration)
	batch       func(*ann.Snapshot, context.Context, []ann.Request) ([]ann.Result, error)

	mu      sync.Mutex
	waiting []*call
	running bool
}

// A call is up to passQueries queries of one client.
type call struct {
	ctx      context.Context
	requests []ann.Request
	queries  int
	rows     int
	// pin is the state to read. If it is nil, the pass sets it to the latest, and the caller must
	// release that.
	pin *pin

	results []ann.Result
	err     error
	done    chan struct{}
}

func newQueue(s *snapshots, passQueries, passRows int, observe func(int, time.Duration)) *queue {
	return &queue{snapshots: s, passQueries: passQueries, passRows: passRows,
		observe: observe, batch: (*ann.Snapshot).Batch}
}

// do answers c, or gives up its place in the queue when its context ends.
func (q *queue) do(c *call) error {
	if err := c.ctx.Err(); err != nil {
		return err
	}
	c.done = make(chan struct{})
	q.mu.Lock()
	q.waiting = append(q.waiting, c)
	idle := !q.running
	q.running = true
	q.mu.Unlock()
	if idle && q.step() {
		go q.drain()
	}
	select {
	case <-c.done:
	case <-c.ctx.Done():
		if q.withdraw(c) {
			return c.ctx.Err()
		}
		<-c.done // its pass is reading its requests
	}
	return c.err
}

func (q *queue) withdraw(c *call) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	i := slices.Index(q.waiting, c)
	if i >= 0 {
		q.waiting = slices.Delete(q.waiting, i, i+1)
	}
	return i >= 0
}

func (q *queue) drain() {
	for more := true; more; more = q.step() {
		runtime.Gosched() // let the last pass's answers leave before the next takes every core
	}
}

// step runs one pass, and reports whether calls are still waiting. If not, the queue is idle again.
func (q *queue) step() bool {
	calls, err := q.next()
	if err == nil && len(calls) > 0 {
		err = q.pass(calls)
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, c := range calls {
		c.err = err
		close(c.done)
	}
	q.running = len(q.waiting) > 0
	return q.running
}

// next takes the oldest call, and those others that read the same state and fit into its pass.
func (q *queue) next() ([]*call, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.waiting) == 0 {
		return nil, nil
	}
	// Taken after all these calls arrived, the latest state holds every write that their clients
	// saw acknowledged.
	latest, err := q.snapshots.latest()
	if err != nil {
		calls := q.waiting
		q.waiting = nil
		return calls, err
	}
	defer q.snapshots.release(latest)
	var calls []*call
	var queries, rows int
	q.waiting = slices.DeleteFunc(q.waiting, func(c *call) bool {
		state := c.pin
		if state == nil {
			state = latest
		}
		if len(calls) > 0 &&
			(state != calls[0].pin || queries+c.queries > q.passQueries || rows+c.rows > q.passRows) {
			return false
		}
		if c.pin == nil {
			q.snapshots.retain(latest)
			c.pin = latest
		}
		calls, queries, rows = append(calls, c), queries+c.queries, rows+c.rows
		return true
	})
	return calls, nil
}

// pass answers calls as one batch, which is cancelled only when all their clients have left.
func (q *queue) pass(calls []*call) (err error) {
	defer func() {
		if v := recover(); v != nil {
			err = fmt.Errorf("internal error: %v", v)
		}
	}()
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	var left atomic.Int64
	requests := slices.Clip(calls[0].requests)
	for i, c := range calls {
		if i > 0 {
			requests = append(requests, c.requests...)
		}
		stop := context.AfterFunc(c.ctx, func() {
			if left.Add(1) == int64(len(calls)) {
				cancel()
			}
		})
		defer stop()
	}
	start := time.Now()
	results, err := q.batch(calls[0].pin.Snapshot, ctx, requests)
	if err != nil {
		return err
	}
	q.observe(len(requests), time.Since(start))
	for _, c := range calls {
		c.results, results = results[:len(c.requests)], results[len(c.requests):]
	}
	return nil
}
