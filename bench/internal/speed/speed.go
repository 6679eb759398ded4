// Package speed times whole tasks, such as a batch of a thousand pages, for rankseek under each kernel and for its
// peers, and checks every answer.
//
// A heat is one task with the methods that do it, and rankseek's variations on it. Its entries take turns, so that a
// change in the machine's speed falls on all alike. A peer is measured once, whatever the number of kernels.
package speed

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/rankseek/rankseek/bench/internal/measure"
	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/bench/internal/result"
)

// Config says what to measure.
type Config struct {
	Methods []method.Method // those that the user allows; the suite takes the ones that it has a use for
	Tasks   []string        // some of Tasks
	Kernels []string
	Batch   int           // queries in a batch
	Singles int           // the most queries that are timed one at a time
	Budget  time.Duration // an entry is repeated while it has used less
	Env     method.Env

	Progress func(stage string, done, total int64)
}

// Tasks are the names by which a run chooses its tasks.
var Tasks = []string{"10", "page", "n/2", "rank", "count", "exclude", "min", "threads", "single"}

const (
	ours    = "rankseek"
	topRank = 10
	minRows = 1000
)

// A contestant is a method that has been built.
type contestant struct {
	method.Method
	index method.Index
}

// A meet is the work on one data set.
type meet struct {
	Config
	data        *method.Data
	contestants []contestant // rankseek first
	race        result.Race
}

// Measure runs the tasks on a data set.
func Measure(ctx context.Context, data *method.Data, config Config) (_ result.Race, err error) {
	names := []string{"turbovec"}
	if slices.ContainsFunc(config.Tasks, func(task string) bool { return task != "single" }) {
		names = append(names, "numpy", "faiss-flat", "faiss-panorama")
	}
	if slices.Contains(config.Tasks, "single") {
		names = append(names, "float-pass", "numpy-pass", "faiss-pass")
	}
	m := &meet{Config: config, data: data}
	defer func() { err = errors.Join(err, m.close()) }()
	if err := m.build(ctx, names); err != nil {
		return m.race, err
	}
	m.Progress(data.Name+": ground truth", 0, 0)
	truth, err := m.newTruth(ctx)
	if err != nil {
		return m.race, err
	}
	heats := m.heats(truth)
	for i, h := range heats {
		m.Progress(data.Name+": "+h[0].Task, int64(i), int64(len(heats)))
		if err := m.run(ctx, h); err != nil {
			return m.race, err
		}
		if err := m.record(h); err != nil {
			return m.race, err
		}
	}
	return m.race, nil
}

// build prepares rankseek, and those of the named methods that the user allows.
func (m *meet) build(ctx context.Context, names []string) error {
	data := m.data
	m.race = result.Race{Set: data.Name, Metric: data.Metric.String(), Rows: data.N, Dim: data.Dim, CPU: measure.CPU()}
	switch {
	case len(m.Methods) == 0 || m.Methods[0].Name != ours:
		return errors.New("--methods must include rankseek")
	case data.F32 == nil:
		return errors.New("it takes vectors: for a table, choose the suite table")
	case data.N < minRows:
		return fmt.Errorf("it needs at least %d rows, and there are %d", minRows, data.N)
	}
	for _, candidate := range m.Methods {
		if candidate.Name != ours && !slices.Contains(names, candidate.Name) {
			continue
		}
		m.Progress(data.Name+": building "+candidate.Name, 0, 0)
		index, build, err := measure.Build(ctx, candidate, data, m.Env)
		if err != nil {
			return err
		}
		if m.race.Builds = append(m.race.Builds, build); index != nil {
			m.contestants = append(m.contestants, contestant{candidate, index})
		}
	}
	runtime.GC()
	return nil
}

func (m *meet) close() (err error) {
	for _, c := range m.contestants {
		err = errors.Join(err, c.index.Close())
	}
	return err
}

// heats lists the chosen tasks. A variation brings the task that it is compared with.
func (m *meet) heats(t *truth) []heat {
	var heats []heat
	chosen := func(task string) bool { return slices.Contains(m.Tasks, task) }
	add := func(plain job, withPeers bool, variations ...job) {
		if withPeers || len(variations) > 0 {
			heats = append(heats, m.newHeat(plain, withPeers, variations...))
		}
	}
	batch := func(name string, op method.Op, first, last int, want [][]int64) job {
		task := method.Task{Op: op, To: len(want), First: first, Last: last, Threads: 1}
		return job{name: name, task: task, want: want}
	}
	median := m.data.N / 2
	top := batch("batch, rank 10", method.Page, topRank, topRank, t.top)
	deep := batch("batch, n/2", method.Page, median, median, t.median)
	atRank := func(task string, plain job) {
		var variations []job
		if chosen("threads") && runtime.GOMAXPROCS(0) > 1 {
			two := plain.vary(", two threads", "one thread / two")
			two.task.Threads, two.gain = 2, true
			variations = append(variations, two)
		}
		add(plain, chosen(task), variations...)
	}
	atRank("10", top)

	page := batch("batch, ranks 101-200", method.Page, pageFirst, pageLast, t.page)
	var variations []job
	if chosen("exclude") {
		own := page.vary(", own exclude", "own exclude / none")
		own.task.Exclude, own.want = t.exclude, t.pageWithout
		variations = append(variations, own)
	}
	if chosen("min") {
		own := page.vary(", own min", "own min / offset")
		own.task.Op, own.task.Known, own.want = method.Band, t.floor, t.band
		variations = append(variations, own)
	}
	add(page, chosen("page"), variations...)
	atRank("n/2", deep)

	rank := batch("batch, rank of a row", method.Rank, 0, 0, t.rank)
	count := batch("batch, count", method.Count, 0, 0, t.count)
	rank.task.Known, count.task.Known = t.known, t.known
	add(rank, chosen("rank"))
	add(count, chosen("count"))

	top.name, deep.name = "one query, rank 10", "one query, n/2"
	for _, one := range []job{top, deep} {
		one.singly, one.task.To = true, min(one.task.To, m.Singles)
		add(one, chosen("single"))
	}
	return heats
}
