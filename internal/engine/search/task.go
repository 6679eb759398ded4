package search

import (
	"math"
	"slices"

	"github.com/rankseek/rankseek/internal/engine/codes"
	"github.com/rankseek/rankseek/internal/engine/segment"
)

type candidate = codes.Candidate

// A goal is what a task does with the rows that its bracket leaves undecided.
type goal uint8

const (
	selectWindows goal = iota // the bracket comes from the sample, and may miss
	listBand
	countUnder   // subtracts the rows under the bracket, which is one key, from the job's count
	countThrough // adds the rows up to and at that key
	placeRow
	scoreRows
	estimateRank // the sample alone
)

// A task is the part of a job that has one bracket.
type task struct {
	job     *Job
	goal    goal
	windows []Window
	hits    []Hit // where in the job's Hits the windows go

	lo, hi   float64 // the bracket, in keys
	expected int     // about how many rows lie in it
	misses   int
	done     bool

	count int
	stats Stats

	probes []segment.Probe // one for each part
	held   []heldRows      // one for each span, if the scan holds rows
	lanes  []lane          // one for each worker
}

// A lane is a worker's share of a task's scan.
type lane struct {
	segment.Tally
	settled   int      // how many of the undecided rows went through relieve
	tightened int      // how many there were at the last tighten
	_         [64]byte // keeps workers off each other's cache lines
}

// sharedGap is the share of the rows under which two windows share a bracket. Collecting the rows between them costs
// less than another probe then, and a job needs at most 1/sharedGap tasks.
const sharedGap = 1.0 / 16

// plan adds a job's tasks to the run.
func (r *run) plan(job *Job) {
	job.Hits, job.Count, job.Stats, job.Err = job.Hits[:0], 0, Stats{}, nil
	if r.rows == 0 {
		return
	}
	switch job.Kind {
	case Select:
		r.planWindows(job)
	case Band, Count:
		r.planBand(job)
	case Rank:
		r.newTask(job, placeRow)
	case Score:
		r.newTask(job, scoreRows)
	case Estimate:
		t := r.newTask(job, estimateRank)
		job.Hits = append(job.Hits, Hit{})
		t.windows, t.hits = job.Windows[:1], job.Hits
	}
}

func (r *run) planWindows(job *Job) {
	job.Hits = slices.Grow(job.Hits, totalSize(job.Windows))[:totalSize(job.Windows)]
	for windows, hits := job.Windows, job.Hits; len(windows) > 0; {
		n := 1
		for n < len(windows) && float64(windows[n].First-windows[n-1].Last) < sharedGap*float64(r.rows) {
			n++
		}
		t, size := r.newTask(job, selectWindows), totalSize(windows[:n])
		t.windows, t.hits = windows[:n], hits[:size]
		windows, hits = windows[n:], hits[size:]
	}
}

func totalSize(windows []Window) (rows int) {
	for _, w := range windows {
		rows += w.size()
	}
	return rows
}

func (r *run) planBand(job *Job) {
	lo, hi := r.metric.Key(job.Min), r.metric.Key(job.Max)
	if r.metric.Descending() {
		lo, hi = hi, lo
	}
	if job.Min > job.Max || math.IsInf(lo, 1) || math.IsInf(hi, -1) {
		return
	}
	if job.Kind == Band {
		t := r.newTask(job, listBand)
		t.lo, t.hi = lo, hi
		return
	}
	// A count needs no row between its ends, so each end is a bracket of its own.
	if !math.IsInf(lo, -1) {
		t := r.newTask(job, countUnder)
		t.lo, t.hi = lo, lo
	}
	if math.IsInf(hi, 1) {
		job.Count = r.rows
	} else {
		t := r.newTask(job, countThrough)
		t.lo, t.hi = hi, hi
	}
}

func (r *run) newTask(job *Job, goal goal) *task {
	if r.used == len(r.tasks) {
		r.tasks = append(r.tasks, new(task))
	}
	t := r.tasks[r.used]
	r.used++
	*t = task{job: job, goal: goal, probes: resized(t.probes, len(r.parts)), lanes: resized(t.lanes, r.threads), held: t.held[:0]}
	return t
}

// resized returns a slice of n elements that keeps the old ones, for their memory, if it can.
func resized[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n)
	}
	return s[:n]
}

// report adds a finished task to its job, and keeps at most the given number of candidates' memory for the next.
func (t *task) report(keep int) {
	t.job.Count += t.count
	t.job.Stats.add(t.stats)
	for i := range t.probes {
		if t.probes[i].Overflowed() {
			t.job.Err = ErrOverflow
		}
		t.probes[i].Release()
	}
	t.trim(keep)
	t.job, t.windows, t.hits = nil, nil, nil
}

func (t *task) trim(keep int) {
	for i := range t.lanes {
		if cap(t.lanes[i].Undecided) > keep {
			t.lanes[i].Undecided = nil
		}
		if t.lanes[i].Held.Cap() > 2*keep {
			t.lanes[i].Held = codes.Held{}
		}
	}
}
