package search

import (
	"math"
	"slices"

	"github.com/rankseek/rankseek/internal/engine/key"
)

// finish turns what a task's scan found into its answer.
func (r *run) finish(w *worker, t *task) error {
	before, undecided := t.collect()
	if t.goal == selectWindows {
		return r.finishWindows(w, t, before, undecided)
	}
	t.done = true
	// The bracket is given, so only the rows whose intervals hold one of its ends need scoring.
	if err := r.settle(w, t, undecided, reach{t.lo, t.lo, t.hi, t.hi}); err != nil {
		return err
	}
	under, inside := within(undecided, t.lo, t.hi)
	before += under
	switch t.goal {
	case countUnder:
		t.count = -before
	case countThrough:
		t.count = before + len(inside)
	case listBand:
		return r.finishBand(w, t, before, inside)
	default:
		return r.finishRow(t, before, inside)
	}
	return nil
}

// finishWindows is the check by counting. Every row that the scan counted has a key under the bracket, and every row
// that it dropped has one over it. So if the rows picked by that count have keys inside, their ranks are true.
func (r *run) finishWindows(w *worker, t *task, before int, undecided []candidate) error {
	if t.windows[0].First > before && t.windows[len(t.windows)-1].Last <= before+len(undecided) {
		keys, err := r.pick(w, t, undecided, before, t.windows, t.hits)
		if t.done = t.lo <= keys.first && keys.last <= t.hi; t.done || err != nil {
			return err
		}
	}
	t.misses++
	t.stats.Retries++
	return nil
}

func (r *run) finishBand(w *worker, t *task, before int, inside []candidate) error {
	job := t.job
	t.count = len(inside)
	size := len(inside) - job.Offset
	if job.Limit >= 0 {
		size = min(size, job.Limit)
	}
	if size <= 0 {
		return nil
	}
	job.Hits = slices.Grow(job.Hits, size)[:size]
	first := before + job.Offset + 1
	_, err := r.pick(w, t, inside, before, []Window{{first, first + size - 1}}, job.Hits)
	return err
}

func (r *run) finishRow(t *task, before int, ties []candidate) error {
	job := t.job
	id, err := r.parts[job.Rows[0].Segment].Segment.ID(job.Rows[0].Row)
	if err != nil {
		return err
	}
	job.Best, job.Worst = before+1, before+len(ties)
	rank := job.Best
	for _, tie := range ties {
		other, err := r.idOf(tie)
		if err != nil {
			return err
		}
		if key.Compare(other, id) < 0 {
			rank++
		}
	}
	job.Hits = append(job.Hits, Hit{Rank: rank, ID: id, Score: r.metric.ScoreOf(t.lo)})
	return nil
}

func (r *run) idOf(c candidate) (key.ID, error) { return r.parts[c.Part].Segment.ID(int(c.Row)) }

// within keeps, in place, the candidates whose intervals meet [lo, hi], and counts those under it.
func within(candidates []candidate, lo, hi float64) (under int, inside []candidate) {
	if math.IsInf(lo, -1) && math.IsInf(hi, 1) {
		return 0, candidates
	}
	n := 0
	for _, c := range candidates {
		candidates[n] = c
		under += one(c.Hi < lo)
		n += one(c.Hi >= lo) & one(c.Lo <= hi)
	}
	return under, candidates[:n]
}

// one compiles to no branch, which matters where the condition is a coin toss.
func one(condition bool) int {
	if condition {
		return 1
	}
	return 0
}
