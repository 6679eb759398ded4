package search

import (
	"math"
	"sort"
)

const (
	// pilotDim is the most dimensions in which balls may settle enough rows for a pilot to pay.
	pilotDim = 8
	// pilotBudget is how many rows a pilot may scan for each row in the bracket, which costs several times as much.
	pilotBudget = 3
)

// pilotRows is the fewest rows in a bracket that are worth a pilot.
var pilotRows = 8192

// pilot shrinks a bracket by counting the rows under one key in its middle. Where whole subtrees give most of that
// count, it costs far less than collecting the bracket. The wanted ranks are then a known number of rows away, and the
// sample has only that short way left to measure. inside is the sampled rows in the bracket, of m in all.
func (r *run) pilot(w *worker, t *task, inside []candidate, m int) error {
	if len(t.job.Query) > pilotDim || t.expected < pilotRows || t.misses > 0 || len(inside) == 0 ||
		t.windows[len(t.windows)-1].Last-t.windows[0].First > t.expected/4 {
		return nil
	}
	for i := range inside {
		inside[i].Hi = math.Inf(1) // their keys are only approximate
	}
	if err := r.settle(w, t, inside, everyRow); err != nil {
		return err
	}
	sortByKey(inside)
	pivot := inside[len(inside)/2].Lo
	under, through, ok, err := r.countRoughly(w, t, pivot)
	if !ok {
		return err
	}
	// The rows that 8 bits leave undecided may be on either side of the pivot, or tie with it.
	place := func(rows, z float64) int {
		at := sort.Search(len(inside), func(i int) bool { return inside[i].Lo > pivot || inside[i].Lo == pivot && rows < 0 })
		sampled := rows * float64(m) / float64(r.rows)
		return at + int(math.Round(sampled+z*math.Sqrt(math.Abs(sampled))+math.Copysign(z*z/3, z)))
	}
	low := place(float64(t.windows[0].First-through-1), -sigmas[0])
	high := place(float64(t.windows[len(t.windows)-1].Last-under), sigmas[0])
	low, high = min(low, len(inside)-1), max(high, 0)
	if low >= 0 {
		t.lo = max(t.lo, inside[low].Lo)
	}
	if high < len(inside) {
		t.hi = min(t.hi, inside[high].Lo)
	}
	return nil
}

// countRoughly returns a lower bound on the rows under a key and an upper bound on those up to it,
// or false as soon as that looks too costly.
func (r *run) countRoughly(w *worker, t *task, key float64) (under, through int, ok bool, err error) {
	tally := &t.lanes[0].Tally
	tally.Reset(key, key)
	tally.Holding = true
	defer func() { t.stats.BytesRead += int64(tally.Bytes) }()
	for span := range r.eachSpan {
		part := r.parts[span.part]
		w.probes, w.tallies = append(w.probes[:0], &t.probes[span.part]), append(w.tallies[:0], tally)
		if err := w.scanner.Scan(part.Segment, span.index, part.Live, w.probes, w.tallies); err != nil {
			return 0, 0, false, err
		}
		scanned := tally.Settled[0] + tally.Settled[1] + tally.Held.Len() + tally.Scored
		if done := float64(scanned+tally.Balls) / float64(r.rows); float64(scanned) > min(done+0.25, 1)*pilotBudget*float64(t.expected) {
			return 0, 0, false, nil
		}
	}
	return tally.Before, tally.Before + tally.Held.Len() + len(tally.Undecided), true, nil
}
