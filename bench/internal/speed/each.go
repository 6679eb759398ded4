package speed

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/rankseek/rankseek/bench/internal/baseline"
	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/bench/internal/result"
)

// Each times the tenth neighbour of every stored row against FAISS Flat. It replaces the data's queries by its rows.
//
// A scan for every row would take far longer than the race. So a scan checks the first batch of rows, and each row on
// which any two entries differ: every answer is either proved or the same as FAISS's.
func Each(ctx context.Context, data *method.Data, config Config) (_ result.Race, err error) {
	data.Queries = asQueries(data.F32, data.Dim)
	m := &meet{Config: config, data: data}
	defer func() { err = errors.Join(err, m.close()) }()
	if err := m.build(ctx, []string{"faiss-flat"}); err != nil {
		return m.race, err
	}
	want := make([][]int64, data.N)
	task := method.Task{Op: method.Each, To: data.N, First: topRank, Last: topRank, Threads: 1}
	h := m.newHeat(job{name: "each row, rank 10", task: task, want: want}, true)
	m.Progress(data.Name+": each row", 0, 0)
	if err := m.run(ctx, h); err != nil {
		return m.race, err
	}

	m.Progress(data.Name+": ground truth", 0, 0)
	anchors := make([][]baseline.Anchor, data.N)
	for q, own := range h[0].answers {
		if q < m.Batch || slices.ContainsFunc(h, func(e *entry) bool { return !slices.Equal(e.answers[q], own) }) {
			anchors[q] = []baseline.Anchor{{Row: own[0], FromTop: true}}
		}
	}
	stretches, err := baseline.Stretches(ctx, data, anchors, m.Env.Threads)
	if err != nil {
		return m.race, err
	}
	for q, found := range stretches {
		if want[q] = h[0].answers[q]; found == nil {
			if len(m.contestants) == 1 {
				want[q] = nil // nothing vouches for it
			}
			continue
		}
		others := slices.DeleteFunc(found[0].Rows, func(row int64) bool { return row == int64(q) })
		if len(others) < topRank {
			return m.race, fmt.Errorf("rankseek gave row %d as the tenth neighbour of row %d, which is wrong", want[q][0], q)
		}
		want[q] = others[topRank-1 : topRank]
	}
	err = m.record(h)
	return m.race, err
}
