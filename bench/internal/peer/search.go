package peer

import (
	"context"
	"encoding/binary"
	"slices"
	"time"

	"github.com/rankseek/rankseek/bench/internal/method"
)

// pass is the operation of a method of kind Floor.
const pass method.Op = "pass"

// Solve implements method.Solver.
func (p *process) Solve(ctx context.Context, task method.Task) ([][]int64, time.Duration, error) {
	switch {
	case task.Op == method.Band || task.Exclude != nil || task.Where != nil:
		return nil, 0, method.Refuse("takes no filter or bound for each query")
	case task.Op == method.Each: // a row is its own first neighbour
		task.Op, task.First, task.Last = method.Page, task.First+1, task.First+1
	case task.Known != nil:
		task.Known = task.Known[task.From:task.To]
	}
	r, err := p.ask(ctx, map[string]any{
		"op": task.Op, "from": task.From, "to": task.To, "first": task.First, "last": task.Last,
		"known": task.Known, "threads": task.Threads,
	})
	if err != nil {
		return nil, 0, err
	}
	found := make([]int64, len(r.Found)/4)
	for i := range found {
		found[i] = int64(int32(binary.LittleEndian.Uint32(r.Found[4*i:])))
	}
	answers := make([][]int64, task.To-task.From)
	for i, width := 0, len(found)/len(answers); i < len(answers); i++ {
		answers[i] = found[i*width:][:width:width]
	}
	return answers, r.elapsed(), nil
}

// Search implements method.Searcher. An approximate index is asked for a margin beyond the rank, and for the end of
// its list, which the paper's recall looks at.
func (p *process) Search(ctx context.Context, call method.Call) ([]method.Answer, time.Duration, error) {
	task := method.Task{Op: method.Page, From: call.From, To: call.To, Threads: call.Threads}
	task.First, task.Last = call.Rank, call.Rank
	switch p.kind {
	case method.Floor:
		task.Op = pass
	case method.Approximate:
		task.First, task.Last = 1, min(call.Rank+method.Margin, p.rows)
	case method.Exact, method.Proven:
	}
	lists, elapsed, err := p.Solve(ctx, task)
	answers := make([]method.Answer, len(lists))
	for i, list := range lists {
		if p.kind != method.Floor {
			answers[i].Row = list[call.Rank-task.First]
		}
		if p.kind == method.Approximate {
			list = listed(list)
			answers[i].Near = list[max(len(list)-p.near, 0):]
		}
	}
	return answers, elapsed, err
}

// Top implements method.Lister.
func (p *process) Top(ctx context.Context, queries, k int) ([][]int64, error) {
	if p.kind == method.Floor {
		return nil, nil
	}
	lists, _, err := p.Solve(ctx, method.Task{Op: method.Page, To: queries, First: 1, Last: k, Threads: 1})
	for i := range lists {
		lists[i] = listed(lists[i])
	}
	return lists, err
}

// listed drops the padding of a list that ended early.
func listed(rows []int64) []int64 {
	return slices.DeleteFunc(rows, func(row int64) bool { return row == method.None })
}
