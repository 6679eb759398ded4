package search

import (
	"math"
	"slices"

	"github.com/rankseek/rankseek/internal/parallel"
)

// eachSpan yields the spans of all the parts, on each of which a probe must have been set.
func (r *run) eachSpan(yield func(span) bool) {
	for i, part := range r.parts {
		for index := range part.Segment.Spans() {
			if !yield(span{i, index}) {
				return
			}
		}
	}
}

// scan makes one pass over the parts for all the tasks, leaving what each worker found in its lane.
func (r *run) scan(tasks []*task) error {
	r.spans = slices.AppendSeq(r.spans[:0], r.eachSpan)
	for _, t := range tasks {
		if t.held = t.held[:0]; t.holds() {
			t.held = resized(t.held, len(r.spans))
		}
		for i := range t.lanes {
			t.lanes[i].Reset(t.lo, t.hi)
			t.lanes[i].settled, t.lanes[i].tightened = 0, 0
		}
	}
	return r.share(tasks, len(r.spans), (*run).scanSpans)
}

func (r *run) scanSpans(id int, pieces *parallel.Pieces) error {
	w, tasks := r.workers[id], r.stepTasks
	for i, ok := pieces.Next(); ok; i, ok = pieces.Next() {
		span := r.spans[i]
		w.probes, w.tallies = w.probes[:0], w.tallies[:0]
		for _, t := range tasks {
			t.startHolding(i, id)
			w.probes, w.tallies = append(w.probes, &t.probes[span.part]), append(w.tallies, &t.lanes[id].Tally)
		}
		part := r.parts[span.part]
		if err := w.scanner.Scan(part.Segment, span.index, part.Live, w.probes, w.tallies); err != nil {
			return err
		}
		for _, t := range tasks {
			t.stopHolding(i, id)
			r.tighten(w, t, &t.lanes[id])
			if err := t.relieve(&t.lanes[id], len(tasks)); err != nil {
				return err
			}
		}
	}
	return nil
}

// tighten shrinks a bracket that reaches an end of the order, as the scan finds better rows than the sample had.
// Any k rows prove that the k-th key is at most the largest of theirs.
func (r *run) tighten(w *worker, t *task, l *lane) {
	n := len(l.Undecided)
	if t.goal != selectWindows || n <= l.tightened+l.tightened/8 {
		return
	}
	if last := t.windows[len(t.windows)-1].Last; math.IsInf(t.lo, -1) && last <= n {
		l.Hi, l.tightened = min(l.Hi, w.nthOf(l.Undecided, last-1, upperEnd)), n
	}
	if fromEnd := r.rows - t.windows[0].First + 1; math.IsInf(t.hi, 1) && fromEnd <= n {
		l.Lo, l.tightened = max(l.Lo, w.nthOf(l.Undecided, n-fromEnd, lowerEnd)), n
	}
}

// relieve keeps a pass within its memory when the codes are too coarse for the data, so that far more rows are
// undecided than lie in the bracket: it scores them as they come.
func (t *task) relieve(l *lane, sharers int) error {
	if len(l.Undecided) < 2*t.expected+passRows/sharers/len(t.lanes) {
		return nil
	}
	fresh := l.Undecided[l.settled:]
	scored, err := t.score(fresh, everyRow)
	l.Scored += scored
	l.Bytes += scored * t.probes[0].RowBytes()
	before, inside := within(fresh, l.Lo, l.Hi)
	l.Before += before
	l.settled += len(inside)
	l.Undecided = l.Undecided[:l.settled]
	return err
}

// collect merges the lanes: it returns the number of rows before the bracket, and the undecided ones.
func (t *task) collect() (before int, undecided []candidate) {
	all := &t.lanes[0]
	for i := range t.lanes {
		l := &t.lanes[i]
		before += l.Before
		t.lo, t.hi = max(t.lo, l.Lo), min(t.hi, l.Hi)
		t.stats.add(statsOf(&l.Tally))
		if i > 0 {
			all.Undecided = append(all.Undecided, l.Undecided...)
		}
	}
	return before, all.Undecided
}
