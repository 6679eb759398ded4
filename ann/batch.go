package ann

import (
	"context"
	"errors"
	"sync"

	"github.com/rankseek/rankseek/internal/engine/search"
	"github.com/rankseek/rankseek/internal/storage/lsm"
	"github.com/rankseek/rankseek/internal/storage/store"
)

// A round goes to the engine once it holds this many jobs, query values or wanted rows.
const (
	roundJobs   = 1024
	roundValues = 1 << 21
	roundRows   = 1 << 20
)

// pooledHits is the largest buffer of hits that a job keeps for the next round.
const pooledHits = 1 << 10

// A round is the jobs that the engine gets in one call. It is pooled, so that a warm query allocates only its result.
type round struct {
	jobs   []search.Job
	owners []int // the position of each job's request
	ranks  []int // scratch
	rows   int   // wanted by the jobs' windows
}

var rounds = sync.Pool{New: func() any { return new(round) }}

// answer fills results[i] for each requests[i].
func (r *reader) answer(ctx context.Context, requests []Request, results []Result) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	s, err := r.acquire()
	if err != nil {
		return err
	}
	defer s.Release()
	// Ids and stored queries are read in place, outside the engine's own guard.
	return translate(store.Guard(func() error { return answerFrom(ctx, s, requests, results) }))
}

func answerFrom(ctx context.Context, s *lsm.State, requests []Request, results []Result) error {
	rd := rounds.Get().(*round)
	defer rounds.Put(rd)

	threads := threadsFor(requests)
	firsts, next := groupByFilter(requests)
	for _, first := range firsts {
		v, filterErr := requests[first].Query.Filter.apply(ctx, s)
		rd.reset()
		for i := first; i < len(requests); i = next.after(i) {
			results[i] = Result{Total: v.rows, Unmatched: v.unmatched, Err: filterErr}
			if filterErr == nil {
				results[i].Err = rd.add(s, v, &requests[i], i)
			}
			// Damage and cancellation concern every request.
			if err := results[i].Err; err != nil && !errors.Is(err, ErrInvalid) && !errors.Is(err, ErrNotFound) {
				return err
			}
			if rd.full(s.Shape.Dim) || next.after(i) == len(requests) {
				if err := rd.run(ctx, v, threads, requests, results); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// threadsFor returns the most threads that any request asks for; 0 is all cores.
func threadsFor(requests []Request) int {
	most := 0
	for i := range requests {
		if requests[i].Query.Threads == 0 {
			return 0
		}
		most = max(most, requests[i].Query.Threads)
	}
	return most
}

// A chain links each request to the next that has the same filter, and the last to len(requests).
// The nil chain links each to its successor.
type chain []int

func (c chain) after(i int) int {
	if c == nil {
		return i + 1
	}
	return c[i]
}

var onlyFirst = []int{0}

// groupByFilter returns the first request that has each filter, and the chain that leads to the others.
func groupByFilter(requests []Request) (firsts []int, next chain) {
	switch len(requests) {
	case 0:
		return nil, nil
	case 1:
		return onlyFirst, nil
	}
	next = make(chain, len(requests))
	last := map[*Filter]int{}
	for i := range requests {
		filter := requests[i].Query.Filter
		if previous, ok := last[filter]; ok {
			next[previous] = i
		} else {
			firsts = append(firsts, i)
		}
		last[filter], next[i] = i, len(requests)
	}
	return firsts, next
}

func (rd *round) reset() { rd.jobs, rd.owners, rd.rows = rd.jobs[:0], rd.owners[:0], 0 }

func (rd *round) full(dim int) bool {
	return len(rd.jobs) >= roundJobs || len(rd.jobs)*dim >= roundValues || rd.rows >= roundRows
}

// add checks a request and queues its job, unless the answer is plainly empty.
func (rd *round) add(s *lsm.State, v view, request *Request, position int) error {
	if request.Query.Explain != nil {
		*request.Query.Explain = Stats{}
	}
	n := len(rd.jobs)
	if n == cap(rd.jobs) {
		rd.jobs = append(rd.jobs, search.Job{})[:n]
	}
	job := &rd.jobs[:n+1][n]
	*job = search.Job{Query: job.Query[:0], Windows: job.Windows[:0], Rows: job.Rows[:0], Hits: job.Hits[:0]}

	var err error
	if job.Query, err = appendQuery(job.Query, s, &request.Query); err != nil {
		return err
	}
	if err := rd.plan(job, s, v, request); err != nil {
		return err
	}
	if v.rows == 0 || job.Kind == search.Select && len(job.Windows) == 0 {
		return nil
	}
	for _, window := range job.Windows {
		rd.rows += window.Last - window.First + 1
	}
	rd.jobs, rd.owners = rd.jobs[:n+1], append(rd.owners, position)
	return nil
}

// run answers the queued jobs and empties the round.
func (rd *round) run(ctx context.Context, v view, threads int, requests []Request, results []Result) error {
	if len(rd.jobs) == 0 {
		return nil
	}
	err := search.Run(ctx, v.parts, rd.jobs, threads)
	for j, i := range rd.owners {
		job := &rd.jobs[j]
		if err == nil {
			results[i] = resultOf(job, &requests[i], v.rows)
			results[i].Unmatched = v.unmatched
		}
		if cap(job.Hits) > pooledHits {
			job.Hits = nil
		}
	}
	rd.reset()
	return err
}
