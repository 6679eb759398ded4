package search

import (
	"math"

	"github.com/rankseek/rankseek/internal/engine/codes"
	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/quickselect"
)

const (
	// planKeys is about how many of the sample's keys a plan is chosen by.
	planKeys = 512
	// headGate is the largest share of the rows that the head alone may be expected to leave, and still be tried. That
	// is judged by a key from the sample, which a tightened bracket soon beats.
	headGate = 0.2
)

func (r *run) roundForTiles() bool { return len(r.round) >= r.tileTasks && r.dim >= r.tileDim }

// keepPlanKeys gives the worker some of a sample's keys to choose tiles by, or none if the round is not one for tiles.
func (r *run) keepPlanKeys(w *worker, sample []candidate) {
	if w.keys = w.keys[:0]; !r.roundForTiles() {
		return
	}
	for i := 0; i < len(sample); i += len(sample)/planKeys + 1 {
		w.keys = append(w.keys, middle(sample[i]))
	}
}

// chooseTiles prepares a task of a batch for tiles, by the plan that those keys say will cost least in each segment.
// A plan costs its products, and much more for each row whose interval holds a key where the answer is decided.
func (r *run) chooseTiles(w *worker, t *task) error {
	if t.tiled = len(w.keys) > 0; !t.tiled {
		return nil
	}
	first, last := t.decisiveKeys(w.keys)
	t.tiles, t.doubtful = resized(t.tiles, len(r.views)), 0
	for i, v := range r.views {
		p := &t.probes[i]
		if p.Direct() {
			continue
		}
		// The head can only drop rows, so it is of no use where many come before the bracket.
		hasHead := p.Coded().Offers(codes.HeadBytes) && !t.mayHold()
		headFirst := hasHead && shareIn(w.keys, math.Inf(-1), last+p.Radius(codes.HeadBytes)) < headGate
		sharers := min(len(r.round), r.passRows/(t.expected+1)+1)
		if headFirst { // few blocks go on from the head, and yet a plan that packs them would pack them all
			sharers = 1
		}
		plan, undecided := cheapestPlan(p, w.keys, first, last, sharers)
		if r.tuning.plan != nil {
			plan, headFirst = r.tuning.plan()
		}
		if !p.Coded().Offers(plan) {
			plan = codes.RoughBytes
		}
		if err := w.scanner.PrepareTiles(&t.tiles[i], p, plan, headFirst && hasHead, t.Bracket); err != nil {
			return err
		}
		t.doubtful += int(undecided * float64(v.Rows()))
	}
	return nil
}

// decisiveKeys returns about where the task's first and last rows lie. It reorders the sample's keys.
func (t *task) decisiveKeys(keys []float64) (first, last float64) {
	if t.goal == startBand {
		return t.Lo, t.Lo
	} else if t.goal != selectWindows {
		return t.Lo, t.Hi
	}
	from, to := t.quantiles()
	low, high := min(int(from*float64(len(keys))), len(keys)-1), min(int(to*float64(len(keys))), len(keys)-1)
	if first = quickselect.Nth(keys, low); high == low {
		return first, first
	}
	return first, quickselect.Nth(keys[low:], high-low)
}

// cheapestPlan returns a plan with the share of the rows that it leaves undecided.
func cheapestPlan(p *segment.Probe, keys []float64, first, last float64, sharers int) (best codes.Plan, undecided float64) {
	q, least := p.Coded(), math.Inf(1)
	for plan := codes.RoughBytes; plan < codes.Plans; plan++ {
		if !q.Offers(plan) || q.Cost(plan, sharers) >= least {
			continue
		}
		radius := p.Radius(plan)
		share := shareIn(keys, first-radius, first+radius)
		if last > first {
			share += shareIn(keys, max(last-radius, first+radius), last+radius)
		}
		share = max(share-1/float64(len(keys)), 0) // the decisive key may itself be from the sample
		if cost := q.Cost(plan, sharers) + share*q.DoubtCost(); cost < least {
			best, undecided, least = plan, share, cost
		}
	}
	return best, undecided
}

func shareIn(keys []float64, lo, hi float64) float64 {
	var n int
	for _, key := range keys {
		n += quickselect.Bit(key >= lo) & quickselect.Bit(key <= hi)
	}
	return float64(n) / float64(len(keys))
}
