package search

import (
	"context"
	"slices"
	"sync"

	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/parallel"
	"github.com/rankseek/rankseek/internal/storage/store"
	"github.com/rankseek/rankseek/lift"
)

// These bound a batch's memory, however many jobs it has.
var (
	// roundTasks is about how many tasks are prepared together, and so the most that share a pass.
	roundTasks = 64
	// passRows is how many undecided rows the tasks of a pass may expect between them, unless one alone expects more.
	passRows = 4 << 20
)

// A run is the working memory of one call of Run.
type run struct {
	ctx       context.Context
	parts     []segment.View
	metric    lift.Metric
	rows      int    // live
	threshold uint64 // at which every part can be sampled
	threads   int

	workers []*worker
	tasks   []*task
	used    int // how many of the tasks belong to this round
	pending []*task
	holding []*task
	spans   []span

	step      step
	stepTasks []*task
	perTask   func(*run, *worker, *task) error
	takeStep  func(worker int, pieces *parallel.Pieces) error // guardedStep, bound once
}

// A worker is the working memory of one thread.
type worker struct {
	scanner segment.Scanner
	probes  []*segment.Probe
	tallies []*segment.Tally
	sample  segment.Tally
	selector
}

type span struct{ part, index int }

var runs = sync.Pool{New: func() any {
	r := new(run)
	r.takeStep = r.guardedStep
	return r
}}

// Run answers the jobs, which share passes over the parts. threads is the most to use, or 0 for every core.
// After an error, which is the context's or wraps store.ErrDamaged, no job has an answer.
func Run(ctx context.Context, parts []segment.View, jobs []Job, threads int) error {
	r := runs.Get().(*run)
	r.start(ctx, parts, threads)
	for next := 0; next < len(jobs); {
		for r.used = 0; next < len(jobs) && r.used < roundTasks; next++ {
			r.plan(&jobs[next])
		}
		if err := r.round(); err != nil {
			return err // the run stopped part of the way, and is not reused
		}
	}
	r.ctx, r.parts = nil, nil
	runs.Put(r)
	return ctx.Err()
}

func (r *run) start(ctx context.Context, parts []segment.View, threads int) {
	r.ctx, r.parts, r.threads = ctx, parts, parallel.Threads(threads)
	r.rows, r.threshold = 0, segment.FullSample
	for _, part := range parts {
		r.metric = part.Segment.Shape().Metric
		r.rows += part.Rows()
		r.threshold = min(r.threshold, part.Segment.SampleThreshold())
	}
	for len(r.workers) < r.threads {
		r.workers = append(r.workers, new(worker))
	}
}

// round takes the planned tasks to their answers. A task whose bracket missed goes round again with a wider one.
func (r *run) round() error {
	tasks := r.tasks[:r.used]
	keep := 2 * passRows / max(len(tasks), 4)
	for r.pending = append(r.pending[:0], tasks...); len(r.pending) > 0; r.dropDone() {
		if err := r.eachTask(r.pending, (*run).prepare); err != nil {
			return err
		}
		r.dropDone()
		for rest := r.pending; len(rest) > 0; {
			n, rows := 1, rest[0].expected
			for ; n < len(rest) && rows+rest[n].expected <= passRows; n++ {
				rows += rest[n].expected
			}
			if err := r.scan(rest[:n]); err != nil {
				return err
			}
			if err := r.refine(rest[:n]); err != nil {
				return err
			}
			if err := r.eachTask(rest[:n], (*run).finish); err != nil {
				return err
			}
			for _, t := range rest[:n] {
				t.trim(keep)
			}
			rest = rest[n:]
		}
	}
	for _, t := range tasks {
		t.report(keep)
	}
	return nil
}

func (r *run) dropDone() {
	r.pending = slices.DeleteFunc(r.pending, func(t *task) bool { return t.done })
}

// A step is what one worker does in a share. Steps are methods, and find their arguments in the run, since closures
// would be allocated for every query.
type step func(r *run, worker int, pieces *parallel.Pieces) error

// share runs a step for some tasks, in n pieces.
func (r *run) share(tasks []*task, n int, do step) error {
	r.stepTasks, r.step = tasks, do
	return parallel.Share(r.ctx, r.threads, n, r.takeStep)
}

// guardedStep turns a fault in a mapped file, which has shrunk or cannot be read, into an error.
func (r *run) guardedStep(worker int, pieces *parallel.Pieces) error {
	return store.Guard(func() error { return r.step(r, worker, pieces) })
}

// eachTask shares the tasks out between the threads. A lone task may use them all.
func (r *run) eachTask(tasks []*task, do func(*run, *worker, *task) error) error {
	r.perTask = do
	return r.share(tasks, len(tasks), (*run).doTasks)
}

func (r *run) doTasks(id int, pieces *parallel.Pieces) error {
	w := r.workers[id]
	w.threads = max(r.threads/len(r.stepTasks), 1)
	for i, ok := pieces.Next(); ok; i, ok = pieces.Next() {
		if err := r.perTask(r, w, r.stepTasks[i]); err != nil {
			return err
		}
	}
	return nil
}
