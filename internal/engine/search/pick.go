package search

import (
	"context"
	"math"
	"slices"
	"sync/atomic"

	"github.com/rankseek/rankseek/internal/parallel"
	"github.com/rankseek/rankseek/internal/storage/store"
)

// keyRange is the keys of the first and the last row picked.
type keyRange struct{ first, last float64 }

// pick writes to hits the candidates at the windows' ranks, given how many rows come before them all.
// It scores as few of them as it can, and uses the slice as scratch.
func (r *run) pick(w *worker, t *task, candidates []candidate, before int, windows []Window, hits []Hit) (keyRange, error) {
	first, last := windows[0].First, windows[len(windows)-1].Last
	narrow := func() {
		under, kept := w.narrow(candidates, first-before, last-before)
		t.stats.Narrowed += len(candidates) - len(kept)
		before, candidates = before+under, kept
	}
	narrow()
	if half := len(windows) / 2; half > 0 && len(candidates) > 4*len(hits)+256 {
		split := totalSize(windows[:half])
		left, err := r.pick(w, t, slices.Clone(candidates), before, windows[:half], hits[:split])
		if err != nil {
			return keyRange{}, err
		}
		right, err := r.pick(w, t, candidates, before, windows[half:], hits[split:])
		return keyRange{left.first, right.last}, err
	}
	// The middles of the intervals are much nearer the keys than the ends are. Scoring the rows that reach the likely
	// answer first lets narrowing drop most of the others.
	if len(candidates) > 2*len(hits)+16 {
		from, to := w.nthOf(candidates, first-before-1, middle), w.nthOf(candidates, last-before-1, middle)
		if err := r.settle(w, t, candidates, reach{from, to, from, to}); err != nil {
			return keyRange{}, err
		}
		narrow()
	}
	if err := r.settle(w, t, candidates, everyRow); err != nil {
		return keyRange{}, err
	}
	return r.order(w, candidates, before, windows, hits)
}

// A reach is two ranges of keys. It selects the candidates that are not yet scored and whose intervals meet either.
type reach struct{ lo1, hi1, lo2, hi2 float64 }

var everyRow = reach{math.Inf(-1), math.Inf(1), 0, 0}

func (r reach) selects(c candidate) bool {
	return c.Lo != c.Hi && (c.Lo <= r.hi1 && c.Hi >= r.lo1 || c.Lo <= r.hi2 && c.Hi >= r.lo2)
}

// pieceRows is how many candidates a thread scores at once.
const pieceRows = 2048

// settle gives the selected candidates their exact keys, on several threads if they are many.
func (r *run) settle(w *worker, t *task, candidates []candidate, which reach) (err error) {
	var scored int
	if len(candidates) <= pieceRows {
		scored, err = t.score(candidates, which)
	} else {
		scored, err = t.scoreMany(r.ctx, w.threads, candidates, which)
	}
	t.stats.Scored += scored
	t.stats.BytesRead += int64(scored * t.probes[0].RowBytes())
	return err
}

func (t *task) scoreMany(ctx context.Context, threads int, candidates []candidate, which reach) (int, error) {
	var total atomic.Int64
	err := parallel.Each(ctx, threads, (len(candidates)+pieceRows-1)/pieceRows, func(_, i int) error {
		return store.Guard(func() error {
			scored, err := t.score(candidates[i*pieceRows:min((i+1)*pieceRows, len(candidates))], which)
			total.Add(int64(scored))
			return err
		})
	})
	return int(total.Load()), err
}

// score moves the selected candidates to the front, scores them and returns their number.
func (t *task) score(candidates []candidate, which reach) (n int, err error) {
	const ahead = 8
	for i, c := range candidates {
		if which.selects(c) {
			candidates[i], candidates[n] = candidates[n], c
			n++
		}
	}
	for i := -ahead; i < n; i++ {
		if i+ahead < n {
			next := candidates[i+ahead]
			t.probes[next.Part].Prefetch(int(next.Row))
		}
		if i >= 0 {
			c := &candidates[i]
			if c.Lo, err = t.probes[c.Part].Key(int(c.Row)); err != nil {
				return i, err
			}
			c.Hi = c.Lo
		}
	}
	return n, nil
}
