package search

import (
	"math"
	"slices"
)

// sigmas is the half-width of a bracket, in standard deviations of a sample rank, at each attempt. The first misses
// about once in 400 queries. After the last, the bracket is unbounded and cannot miss.
var sigmas = []float64{3, 6}

// confidence is the probability with which an estimate's rank error holds.
const confidence = 0.99

// prepare sets a task's probes and its bracket.
func (r *run) prepare(w *worker, t *task) error {
	for i, part := range r.parts {
		if err := t.probes[i].Set(part.Segment, i, t.job.Query); err != nil {
			return err
		}
	}
	var err error
	switch t.goal {
	case estimateRank:
		err = r.estimate(w, t)
	case scoreRows:
		t.done = true
		for _, ref := range t.job.Rows {
			key, err := t.probes[ref.Segment].Key(ref.Row)
			if err != nil {
				return err
			}
			id, err := r.parts[ref.Segment].Segment.ID(ref.Row)
			if err != nil {
				return err
			}
			t.stats.Scored++
			t.job.Hits = append(t.job.Hits, Hit{ID: id, Score: r.metric.ScoreOf(key)})
		}
	case selectWindows:
		err = r.bracket(w, t)
	case placeRow:
		t.lo, err = t.probes[t.job.Rows[0].Segment].Key(t.job.Rows[0].Row)
		t.hi = t.lo
		fallthrough
	default:
		if err == nil {
			err = r.expect(w, t)
		}
	}
	return err
}

// sample returns the live rows of the sample at a threshold. They stay valid until the worker's next sample.
func (r *run) sample(w *worker, t *task, threshold uint64, rough bool) ([]candidate, error) {
	w.sample.Reset(math.Inf(-1), math.Inf(1))
	for i, part := range r.parts {
		if err := w.scanner.Sample(&t.probes[i], part.Live, threshold, rough, &w.sample); err != nil {
			return nil, err
		}
	}
	t.stats.Sampled += len(w.sample.Undecided)
	t.stats.BytesRead += int64(w.sample.Bytes)
	return w.sample.Undecided, nil
}

// expect guesses from a thin sample how many rows a given bracket holds, ties included, to plan the passes.
func (r *run) expect(w *worker, t *task) error {
	const thinning = 16
	if len(r.pending) == 1 {
		t.expected = r.rows
		return nil
	}
	sample, err := r.sample(w, t, r.threshold/thinning, false)
	_, inside := within(sample, t.lo, t.hi)
	t.expected = int(float64(r.rows) * float64(len(inside)+1) / float64(len(sample)+1))
	return err
}

// bracket takes the ends of the bracket from the sample's order statistics. It decides how long the task takes, never
// its answer.
func (r *run) bracket(w *worker, t *task) error {
	t.lo, t.hi, t.expected = math.Inf(-1), math.Inf(1), r.rows
	if t.misses >= len(sigmas) {
		return nil
	}
	first, last := float64(t.windows[0].First)/float64(r.rows), float64(t.windows[len(t.windows)-1].Last)/float64(r.rows)
	// The whole sample is for estimates. Here a wider bracket costs less than scoring it all; and very near an end,
	// tighten soon does better than any sample.
	threshold := r.threshold / 2
	if edge := 1.0 / 4096; last < edge || first > 1-edge {
		threshold /= 4
	}
	// A miss may be the fault of the approximate keys, so the next attempt has exact ones.
	rough := t.misses == 0
	sample, err := r.sample(w, t, threshold, rough)
	if err == nil && !rough {
		err = r.settle(w, t, sample, everyRow)
	}
	if err != nil {
		return err
	}
	share, near, err := t.bracketFrom(w, sample, first, last, sigmas[t.misses])
	t.expected = int(share * float64(r.rows))
	if err != nil || math.IsInf(t.lo, 0) || math.IsInf(t.hi, 0) {
		return err
	}
	_, near = within(near, t.lo, t.hi)
	return r.pilot(w, t, near, len(sample))
}

// bracketFrom shrinks the bracket to z deviations around the sample's quantiles first and last, and returns about
// what share of the sample lies in it, and the sampled rows at and between its finite ends.
// It uses the sample as scratch.
func (t *task) bracketFrom(w *worker, sample []candidate, first, last, z float64) (share float64, near []candidate, err error) {
	m := len(sample)
	low, high := sampleRank(m, first, -z), sampleRank(m, last, z)+1
	if m == 0 || low < 1 && high > m {
		return 1, nil, nil
	}
	// Only a finite end needs finding.
	from, to := low, high
	if low < 1 {
		from = high
	} else if high > m {
		to = low
	}
	before, near := w.narrow(sample, from, to)
	lo, hi := t.lo, t.hi
	if low >= 1 {
		lo, err = t.sampleEnd(w, near, low-before, math.Min)
	}
	if high <= m && err == nil {
		hi, err = t.sampleEnd(w, near, high-before, math.Max)
	}
	t.lo, t.hi = max(t.lo, lo), min(t.hi, hi)
	// Narrowing keeps the ties of both ends, so they are counted here.
	inside := max(min(high, m)-max(low, 1), len(near))
	return min(float64(inside+1)/float64(m), 1), near, err
}

// sampleRank returns how many of m sampled rows lie among a share p of the rows, z deviations from the mean: a binomial
// quantile by the normal approximation, with a term for its skew near the ends.
func sampleRank(m int, p, z float64) int {
	margin := math.Abs(z)*math.Sqrt(float64(m)*p*(1-p)) + max(z*z-1, 0)/6*math.Abs(1-2*p)
	return int(math.Round(float64(m)*p + math.Copysign(margin, z)))
}

// sampleEnd returns the outer of the k-th sampled row's approximate and exact keys. Rows that tie with it then stay
// inside the bracket, however many they are.
func (t *task) sampleEnd(w *worker, sample []candidate, k int, outer func(x, y float64) float64) (float64, error) {
	wanted := w.nthOf(sample, k-1, middle)
	c := sample[slices.IndexFunc(sample, func(c candidate) bool { return middle(c) == wanted })]
	key, err := t.probes[c.Part].Key(int(c.Row))
	return outer(key, c.Lo), err
}

// estimate answers with the sampled row at the wanted quantile.
func (r *run) estimate(w *worker, t *task) error {
	rank := t.windows[0].First
	t.job.RankError, t.job.Confidence = 0, 1
	sample, err := r.sample(w, t, r.threshold, false)
	if err != nil {
		return err
	}
	m, n := len(sample), float64(r.rows)
	if m == 0 { // so few rows are live that the exact answer is as cheap
		t.goal = selectWindows
		return r.bracket(w, t)
	}
	k := rank
	if m < r.rows {
		k = min(max(int(math.Ceil(float64(rank)*float64(m)/n)), 1), m)
		// By the Dvoretzky-Kiefer-Wolfowitz inequality, the k-th of m has a rank within εn of kn/m.
		epsilon := math.Sqrt(math.Log(2/(1-confidence)) / (2 * float64(m)))
		t.job.RankError = min(int(math.Ceil(n*(epsilon+1/float64(m)))), max(rank-1, r.rows-rank))
		t.job.Confidence = confidence
	}
	t.done = true
	_, err = r.pick(w, t, sample, 0, []Window{{k, k}}, t.hits)
	t.hits[0].Rank = rank
	return err
}
