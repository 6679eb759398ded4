package bench

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"

	"github.com/rankseek/rankseek/bench/internal/measure"
	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/bench/internal/result"
	"github.com/rankseek/rankseek/internal/engine/kernel"
)

const (
	topK = 10

	// The cells that the ratios compare get a multiple of the budget.
	batchBudget = 6 // the exact methods' batches at rank 10 and the median
	ratioBudget = 4 // rankseek and the float scans, which most ratios rest on

	bandwidthBytes = 512 << 20 // well beyond the caches
)

// A varied index can do kinds of work that the other methods cannot.
type varied interface {
	// Variant returns nil for work that this machine cannot do.
	Variant(work result.Work) method.Searcher
}

// measureSet builds every method, and then times them all over the grid of ranks.
func measureSet(ctx context.Context, data *method.Data, chosen []method.Method, opt Options) (set result.Set, err error) {
	set = result.Set{
		Name: data.Name, Metric: data.Metric.String(), Rows: data.N, Dim: data.Dim, RawBytes: data.RawBytes(),
		Threads: opt.Threads, Eps: opt.Eps, Kernel: kernel.Name(), CPU: measure.CPU(),
	}
	g := grid{data: data, opt: opt}
	if g.ranks, err = resolveRanks(opt.Ranks, data.N); err != nil {
		return set, err
	}
	if g.batchRanks, err = resolveRanks(opt.BatchRanks, data.N); err != nil {
		return set, err
	}
	env := method.Env{Threads: opt.BuildThreads, QueryThreads: opt.Threads, Seed: opt.Seed, Eps: opt.Eps}
	if env.Dir, err = os.MkdirTemp(opt.Out, "scratch-"); err != nil {
		return set, err
	}
	defer os.RemoveAll(env.Dir)

	k := min(topK, data.N)
	judged := []int{k}
	for _, r := range slices.Concat(g.ranks, g.batchRanks) {
		judged = append(judged, r.at)
	}
	opt.Progress(data.Name+": ground truth", 0, 0)
	truth, err := measure.NewTruth(ctx, data, opt.Queries, judged, env)
	if err != nil {
		return set, err
	}

	for i, m := range chosen {
		opt.Progress(fmt.Sprintf("%s: building %s", data.Name, m.Name), int64(i), int64(len(chosen)))
		index, build, buildErr := measure.Build(ctx, m, data, env)
		if buildErr != nil {
			return set, buildErr
		}
		set.Builds = append(set.Builds, build)
		if index == nil {
			continue
		}
		if build.Seconds >= 1 {
			opt.Notice(fmt.Sprintf("%s: built %s in %.1f s", data.Name, m.Name, build.Seconds))
		}
		defer func() { err = errors.Join(err, index.Close()) }()
		recall, listed, topErr := truth.TopK(ctx, index, k)
		if topErr != nil {
			return set, topErr
		}
		if listed {
			set.TopK = append(set.TopK, result.TopK{Method: m.Name, K: k, Recall: recall})
		}
		g.add(m, index)
	}
	if len(g.cells) == 0 {
		return set, fmt.Errorf("no method can be measured: %s: %s", set.Builds[0].Method, set.Builds[0].Refused)
	}

	runtime.GC()
	progress := func(done, total int64) { opt.Progress(data.Name+": timing", done, total) }
	if err := measure.Run(ctx, g.cells, truth, progress); err != nil {
		return set, err
	}
	for _, c := range g.cells {
		set.Cells = append(set.Cells, c.Cell)
	}
	if slices.ContainsFunc(set.Cells, func(c result.Cell) bool { return c.Work == result.TwoThreads }) {
		set.Bandwidth = measure.Bandwidth(bandwidthBytes)
	}
	set.Ratios = ratios(&set)
	return set, nil
}

// A grid collects the cells to measure on one data set.
type grid struct {
	data              *method.Data
	opt               Options
	ranks, batchRanks []rank
	cells             []*measure.Cell
}

func (g *grid) add(m method.Method, index method.Index) {
	median := max(g.data.N/2, 1)
	cell := func(s method.Searcher, work result.Work, r rank) *measure.Cell {
		c := &measure.Cell{Searcher: s, Kind: m.Kind, Limit: g.opt.Queries, Budget: g.opt.Budget}
		c.Method, c.Work, c.Rank, c.Label, c.Threads = m.Name, work, r.at, r.label, g.opt.Threads
		if work == result.Batch && m.Kind != method.Approximate && (r.at == topK || r.at == median) {
			c.Budget *= batchBudget
		}
		if m.Name == ours || m.Kind == method.Floor {
			c.Budget *= ratioBudget
		}
		g.cells = append(g.cells, c)
		return c
	}
	for _, r := range g.ranks {
		cell(index, result.Single, r)
		v, ok := index.(varied)
		if !ok || r.at != topK && r.at != median {
			continue
		}
		for _, work := range []result.Work{result.Page, result.Estimate, result.TwoThreads} {
			s := v.Variant(work)
			switch {
			case s == nil:
			case work == result.Page && r.at == median:
				cell(s, work, r)
			case work == result.Estimate && r.at == median:
				cell(s, work, r).Kind = method.Approximate
			case work == result.TwoThreads && g.opt.Threads == 1:
				cell(s, work, r).Threads = 2
			}
		}
	}
	if m.Kind == method.Floor {
		return
	}
	for _, r := range g.batchRanks {
		c := cell(index, result.Batch, r)
		c.Limit, c.Whole = g.opt.Batch, m.Peer && !m.Unbatched
	}
}
