package subject

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/bench/internal/method"
)

// Solve implements method.Solver. It checks the bits of every score, and leaves the rows to the harness.
func (x *index) Solve(ctx context.Context, task method.Task) ([][]int64, time.Duration, error) {
	if task.Op == method.Each {
		return x.each(ctx, task)
	}
	requests := make([]ann.Request, task.To-task.From)
	for i := range requests {
		requests[i] = x.request(task, task.From+i)
	}
	start := time.Now()
	for i := 0; i < len(requests) && task.Where != nil; i++ { // parsing counts
		var err error
		if q := task.From + i; i > 0 && task.Where[q] == task.Where[q-1] {
			requests[i].Query.Filter = requests[i-1].Query.Filter
		} else if requests[i].Query.Filter, err = ann.Where(task.Where[q], nil); err != nil {
			return nil, 0, err
		}
	}
	results, err := x.Batch(ctx, requests)
	elapsed := time.Since(start)
	if err != nil {
		return nil, 0, err
	}
	return x.answers(task, results, elapsed)
}

// each takes all the rows, whatever the task's From and To.
func (x *index) each(ctx context.Context, task method.Task) ([][]int64, time.Duration, error) {
	results := make([]ann.Result, x.data.N)
	request := ann.Request{Op: ann.OpAt, Query: ann.Query{Threads: task.Threads}, Ranks: []int{task.First}}
	start := time.Now()
	for r, err := range x.Each(ctx, request) {
		if err != nil {
			return nil, 0, err
		}
		results[r.ID.Int()] = r.Result
	}
	return x.answers(task, results, time.Since(start))
}

func (x *index) answers(task method.Task, results []ann.Result, took time.Duration) ([][]int64, time.Duration, error) {
	answers := make([][]int64, len(results))
	for i, r := range results {
		var err error
		if answers[i], err = x.answer(task, task.From+i, r); err != nil {
			return nil, 0, err
		}
	}
	return answers, took, nil
}

// request makes a new filter each time, so that no run gains from what an earlier one left in a cache.
func (x *index) request(task method.Task, q int) ann.Request {
	r := ann.Request{Query: ann.Query{Values: x.data.Queries[q], Threads: task.Threads}}
	if task.Exclude != nil {
		ids := make([]ann.ID, len(task.Exclude[q]))
		for i, row := range task.Exclude[q] {
			ids[i] = ann.IntID(row)
		}
		r.Query.Filter = ann.Exclude(ids...)
	}
	switch rows := task.Last - task.First + 1; task.Op {
	case method.Page:
		if r.Op, r.Offset, r.Limit = ann.OpPage, task.First-1, rows; rows == 1 {
			r = ann.Request{Op: ann.OpAt, Query: r.Query, Ranks: []int{task.First}}
		}
	case method.Rank:
		r.Op, r.ID = ann.OpRank, ann.IntID(task.Known[q])
	case method.Band, method.Count:
		score := x.data.Score(q, int(task.Known[q]))
		if r.Min, r.Max = score, math.Inf(1); (task.Op == method.Count) != x.data.Metric.Descending() {
			r.Min, r.Max = math.Inf(-1), score
		}
		if r.Op = ann.OpCount; task.Op == method.Band {
			r.Op, r.Limit = ann.OpBand, rows
		}
	}
	return r
}

func (x *index) answer(task method.Task, q int, r ann.Result) ([]int64, error) {
	switch {
	case r.Err != nil:
		return nil, fmt.Errorf("query %d: %w", q, r.Err)
	case task.Op == method.Rank:
		return []int64{int64(r.Standing.Best)}, x.check(q, r.Standing.Row)
	case task.Op == method.Count:
		return []int64{int64(r.Count)}, nil
	case len(r.Rows) == 0:
		return nil, fmt.Errorf("query %d gave no row", q)
	}
	rows := make([]int64, len(r.Rows))
	for i, row := range r.Rows {
		if err := x.check(q, row); err != nil {
			return nil, err
		}
		rows[i] = row.ID.Int()
	}
	return rows, nil
}
