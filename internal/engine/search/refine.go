package search

import (
	"math"

	"github.com/rankseek/rankseek/internal/parallel"
)

var (
	// holdRows is the fewest rows in a bracket for which it pays to narrow it between the 8-bit and the 16-bit codes.
	holdRows = 2048
	// holdSigmas is the half-width of the narrowed bracket. Width costs little here, and a miss costs a pass.
	holdSigmas = 4.0
)

// heldRows is where in a lane's held rows those of one span are.
type heldRows struct{ lane, first, end int }

// holds reports whether the task's scan stops at 8 bits. A bracket that reaches an end shrinks by tighten instead.
func (t *task) holds() bool {
	return t.goal == selectWindows && t.misses == 0 && t.expected >= holdRows && !math.IsInf(t.lo, 0) && !math.IsInf(t.hi, 0)
}

func (t *task) startHolding(span, lane int) {
	if len(t.held) > 0 {
		l := &t.lanes[lane]
		if l.Held.Len() == 0 {
			l.Held.Reserve(5 * t.expected / 2 / len(t.lanes))
		}
		// Far more rows than expected mean that the codes are too coarse here: those go on, and meet relieve.
		l.Holding = l.Held.Len() < 8*t.expected
		t.held[span] = heldRows{lane: lane, first: l.Held.Len()}
	}
}

func (t *task) stopHolding(span, lane int) {
	if len(t.held) > 0 {
		t.held[span].end, t.lanes[lane].Holding = t.lanes[lane].Held.Len(), false
	}
}

// refine narrows the brackets of the tasks that hold rows, and takes those rows through the fine plane. It goes span
// by span, so that the tasks share what it reads.
func (r *run) refine(tasks []*task) error {
	r.holding = r.holding[:0]
	for _, t := range tasks {
		if len(t.held) > 0 {
			r.holding = append(r.holding, t)
		}
	}
	if len(r.holding) == 0 {
		return nil
	}
	if err := r.eachTask(r.holding, (*run).rebracket); err != nil {
		return err
	}
	return r.share(r.holding, len(r.spans), (*run).refineSpans)
}

func (r *run) refineSpans(id int, pieces *parallel.Pieces) error {
	for i, ok := pieces.Next(); ok; i, ok = pieces.Next() {
		for _, t := range r.stepTasks {
			if h := t.held[i]; h.end > h.first {
				r.workers[id].scanner.Refine(&t.probes[r.spans[i].part], &t.lanes[h.lane].Held, h.first, h.end, &t.lanes[id].Tally)
			}
		}
	}
	return nil
}

// rebracket treats some of the undecided rows as a sample of them all, and takes a bracket from that.
func (r *run) rebracket(w *worker, t *task) error {
	var before, n int
	for i := range t.lanes {
		l := &t.lanes[i]
		before, n = before+l.Before, n+l.Held.Len()+len(l.Undecided)
	}
	first, last := t.windows[0].First-before, t.windows[len(t.windows)-1].Last-before
	if first < 1 || last > n {
		return nil // the bracket missed, as finish will find
	}
	step, skip, sample := max(int(math.Cbrt(float64(n))/2), 1), 0, w.sample.Undecided[:0]
	for i, h := range t.held {
		if h.end > h.first {
			sample = t.probes[r.spans[i].part].Approximate(sample, &t.lanes[h.lane].Held, h.first+skip, h.end, step)
			skip = ((h.first+skip-h.end)%step + step) % step
		}
	}
	for i := range t.lanes {
		for j := 0; j < len(t.lanes[i].Undecided); j += step {
			c := t.lanes[i].Undecided[j]
			sample = append(sample, candidate{Lo: middle(c), Hi: middle(c), Part: c.Part, Row: c.Row})
		}
	}
	w.sample.Undecided = sample
	_, _, err := t.bracketFrom(w, sample, float64(first)/float64(n), float64(last)/float64(n), holdSigmas)
	for i := range t.lanes {
		t.lanes[i].Lo, t.lanes[i].Hi = t.lo, t.hi
	}
	return err
}
