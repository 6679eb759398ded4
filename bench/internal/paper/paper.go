// Package paper repeats the experiments of "Random-Access Ranked Retrieval and Similarity Search" on tables and sparse
// rows, against tuned baselines. One wrong answer on a table fails a suite.
package paper

import (
	"context"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/rankseek/rankseek/bench/internal/measure"
	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/bench/internal/result"
)

// Config is what a suite may vary.
type Config struct {
	Data     []*method.Data // the user's own; a suite that has none generates some
	Queries  int            // the most for each measurement
	Budget   time.Duration  // for each measurement
	Rows     int            // if positive, shrinks generated data to at most this
	Seed     uint64
	Dir      string // for the indexes while they are measured
	Progress func(stage string, done, total int64)
}

// size returns n, or fewer if the Config asks.
func (c Config) size(n int) int { return c.sizes(n)[0] }

// sizes shrinks an ascending list in proportion, if the Config asks.
func (c Config) sizes(ns ...int) []int {
	if most := ns[len(ns)-1]; c.Rows > 0 && c.Rows < most {
		for i, n := range ns {
			ns[i] = max(1, int(int64(n)*int64(c.Rows)/int64(most)))
		}
	}
	return slices.Compact(ns)
}

// race builds the methods on one thread, and times them in turns at each rank.
func (c Config) race(ctx context.Context, data *method.Data, ranks []int, methods ...method.Method) (*result.Set, error) {
	dir, err := os.MkdirTemp(c.Dir, "scratch-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	env, set := method.Env{Dir: dir, Threads: 1, Seed: c.Seed}, &result.Set{}
	stage := fmt.Sprintf("%s, n = %d", data.Name, data.N)
	var cells []*measure.Cell
	for i, m := range methods {
		c.Progress("building "+stage, int64(i), int64(len(methods)))
		index, build, err := measure.Build(ctx, m, data, env)
		if err != nil {
			return nil, err
		}
		set.Builds = append(set.Builds, build)
		if index == nil {
			continue
		}
		defer index.Close()
		for _, rank := range ranks {
			cell := result.Cell{Method: m.Name, Work: result.Single, Rank: rank, Threads: 1}
			cells = append(cells, &measure.Cell{Cell: cell, Searcher: index, Kind: m.Kind, Limit: c.Queries, Budget: c.Budget})
		}
	}
	env.Threads = 2 // the ground truth is not timed
	truth, err := measure.NewTruth(ctx, data, c.Queries, ranks, env)
	if err != nil {
		return nil, err
	}
	if err := measure.Run(ctx, cells, truth, func(done, total int64) { c.Progress("timing "+stage, done, total) }); err != nil {
		return nil, fmt.Errorf("%s: %w", stage, err)
	}
	for _, cell := range cells {
		// In float64, a method that rounds in its own way still finds a row with the true score.
		if cell.Checked > 0 && data.F64 != nil && (cell.Recall < 1 || cell.Kind == method.Exact && cell.Hit < 1) {
			return nil, fmt.Errorf("%s: %s missed the row at rank %d", stage, cell.Method, cell.Rank)
		}
		set.Cells = append(set.Cells, cell.Cell)
	}
	return set, nil
}

// A place is a rank and its name.
type place struct {
	rank  int
	label string
}

// places returns the ranks 10 and n/d for each divisor, ascending and without repeats.
func places(n int, divisors ...int) (all []place, ranks []int) {
	all = []place{{min(10, n), fmt.Sprint(min(10, n))}}
	for _, d := range divisors {
		if n/d > all[len(all)-1].rank {
			all = append(all, place{n / d, fmt.Sprintf("n/%d", d)})
		}
	}
	for _, p := range all {
		ranks = append(ranks, p.rank)
	}
	return all, ranks
}

func (p place) tick() result.Tick { return result.Tick{At: float64(p.rank), Label: p.label} }

func median(n int) int { return (n + 1) / 2 }
