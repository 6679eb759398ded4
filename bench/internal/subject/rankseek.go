// Package subject makes rankseek a method of the benchmark, through the public API, on an index opened from disk.
package subject

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"time"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/bench/internal/result"
)

const pageRows = 100

// Rankseek returns the method. Of the options, the metric, the dimension, the seed and the threads are the run's.
func Rankseek(opt ann.Options) method.Method {
	return newMethod(opt, func(int) map[string]any { return nil })
}

// Values gives the attributes of a row.
type Values func(row int) map[string]any

// WithAttributes returns the method on an index that also stores the values of each row's attributes.
func WithAttributes(attributes []ann.Attribute, values Values) method.Method {
	return newMethod(ann.Options{Attributes: attributes}, values)
}

func newMethod(opt ann.Options, attributes Values) method.Method {
	build := func(ctx context.Context, data *method.Data, env method.Env) (method.Index, error) {
		opt := opt
		opt.Metric, opt.Dim, opt.Seed, opt.Threads = data.Metric, data.Dim, env.Seed, env.Threads
		dir, err := os.MkdirTemp(env.Dir, "index-")
		if err != nil {
			return nil, err
		}
		start := time.Now()
		if err := write(ctx, dir, data, opt, attributes); err != nil {
			return nil, err
		}
		x := &index{data: data, dir: dir, built: time.Since(start)}
		if x.Index, err = ann.Open(dir); err != nil {
			return nil, err
		}
		return x, nil
	}
	return method.Method{Name: "rankseek", Kind: method.Proven, Build: build}
}

func write(ctx context.Context, dir string, data *method.Data, opt ann.Options, attributes Values) error {
	builder, err := ann.NewBuilder(dir, opt)
	if err != nil {
		return err
	}
	defer func() { _ = builder.Abort() }()
	for i := range data.N {
		record := ann.Record{ID: ann.IntID(int64(i)), Attributes: attributes(i)}
		if data.Metric == ann.Linear {
			record.Values = data.F64[i*data.Dim:][:data.Dim]
		} else {
			record.Vector = data.F32[i*data.Dim:][:data.Dim]
		}
		if err := builder.Add(record); err != nil {
			return err
		}
	}
	return builder.Commit(ctx)
}

type index struct {
	*ann.Index
	data  *method.Data
	dir   string
	built time.Duration
}

func (x *index) Info() method.Info {
	info := x.Index.Info()
	return method.Info{Settings: "kernel " + info.Kernel, Bytes: info.Bytes, BuildTime: x.built}
}

func (x *index) Warm(ctx context.Context) error { return x.Verify(ctx) }

func (x *index) Close() error { return errors.Join(x.Index.Close(), os.RemoveAll(x.dir)) }

func (x *index) Search(ctx context.Context, call method.Call) ([]method.Answer, time.Duration, error) {
	if !call.Batch {
		return x.singly(x.at).Search(ctx, call)
	}
	rows, elapsed, err := x.Solve(ctx, method.Task{
		Op: method.Page, From: call.From, To: call.To, First: call.Rank, Last: call.Rank, Threads: call.Threads,
	})
	answers := make([]method.Answer, len(rows))
	for i := range rows {
		answers[i].Row = rows[i][0]
	}
	return answers, elapsed, err
}

// check compares a row's score with the reference, bit for bit. The harness checks that it is the right row.
func (x *index) check(query int, row ann.Row) error {
	if want := x.data.Score(query, int(row.ID.Int())); row.Score != want {
		return fmt.Errorf("query %d gave row %v the score %v, and its true score is %v", query, row.ID, row.Score, want)
	}
	return nil
}

type searcher func(ctx context.Context, call method.Call) ([]method.Answer, time.Duration, error)

func (s searcher) Search(ctx context.Context, call method.Call) ([]method.Answer, time.Duration, error) {
	return s(ctx, call)
}

// singly times an operation on the call's one query.
func (x *index) singly(operation func(context.Context, ann.Query, int) (ann.Row, error)) searcher {
	return func(ctx context.Context, call method.Call) ([]method.Answer, time.Duration, error) {
		var stats ann.Stats
		query := ann.Query{Values: x.data.Queries[call.From], Threads: call.Threads, Explain: &stats}
		start := time.Now()
		row, err := operation(ctx, query, call.Rank)
		elapsed := time.Since(start)
		if err != nil {
			return nil, 0, err
		}
		return []method.Answer{{Row: row.ID.Int(), BytesRead: stats.BytesRead}}, elapsed, x.check(call.From, row)
	}
}

func (x *index) at(ctx context.Context, query ann.Query, rank int) (ann.Row, error) {
	return first(x.At(ctx, query, rank))
}

func first(rows []ann.Row, err error) (ann.Row, error) {
	if err != nil {
		return ann.Row{}, err
	}
	return rows[0], nil
}

// Variant returns the searcher for a kind of work that only rankseek does, or nil if this machine cannot do it.
func (x *index) Variant(work result.Work) method.Searcher {
	switch {
	case work == result.Page:
		return x.singly(func(ctx context.Context, query ann.Query, rank int) (ann.Row, error) {
			return first(x.Page(ctx, query, rank-1, pageRows))
		})
	case work == result.Estimate:
		return x.singly(func(ctx context.Context, query ann.Query, rank int) (ann.Row, error) {
			estimate, err := x.Estimate(ctx, query, rank)
			return estimate.Row, err
		})
	case work == result.TwoThreads && runtime.GOMAXPROCS(0) >= 2:
		return x
	}
	return nil
}

func (x *index) Top(ctx context.Context, queries, k int) ([][]int64, error) {
	lists := make([][]int64, queries)
	for q := range lists {
		rows, err := x.Page(ctx, ann.Query{Values: x.data.Queries[q]}, 0, k)
		if err != nil {
			return nil, err
		}
		for _, row := range rows {
			lists[q] = append(lists[q], row.ID.Int())
		}
	}
	return lists, nil
}
