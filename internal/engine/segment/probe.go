package segment

import (
	"math"
	"sync/atomic"

	"github.com/rankseek/rankseek/internal/engine/codes"
	"github.com/rankseek/rankseek/internal/engine/kernel"
	"github.com/rankseek/rankseek/internal/engine/tree"
	"github.com/rankseek/rankseek/internal/storage/store"
	"github.com/rankseek/rankseek/lift"
)

// A Probe is a query made ready for one segment. Threads share it while they scan.
type Probe struct {
	segment *Segment
	part    uint32
	query   []float64

	form  lift.Form
	coded codes.Query

	overflowed atomic.Bool
}

// A Tally is what a scan found: a count and the undecided rows. Those of spans, segments and threads add up.
type Tally struct {
	codes.Funnel
	stripe tree.Stripe
	Balls  int // rows settled by the ball of a subtree
	Scored int // rows scored from their vectors
}

// Reset empties the tally, keeping its memory, and sets its bracket.
func (t *Tally) Reset(lo, hi float64) {
	t.Funnel.Reset(lo, hi)
	t.Balls, t.Scored = 0, 0
}

// Set prepares the probe. part marks its candidates.
func (p *Probe) Set(s *Segment, part int, query []float64) error {
	p.segment, p.part, p.query, p.form.Gain = s, uint32(part), query, 0
	p.overflowed.Store(false)
	if !s.inMemory() {
		if err := s.ready(); err != nil {
			return err
		}
		s.frame.Fit(&p.form, query)
	}
	if !p.direct() {
		p.coded.Set(&p.form, s.info.Spread)
	}
	return nil
}

// Release lets go of the segment and the query, keeping the probe's memory.
func (p *Probe) Release() { p.segment, p.query = nil, nil }

// direct reports whether there are no bounds to be had, so that every row is scored.
func (p *Probe) direct() bool { return p.form.Gain == 0 }

func (p *Probe) route(planes *codes.Planes, shared bool) codes.Route {
	return codes.Route{Planes: planes, Query: &p.coded, Part: p.part, Shared: shared}
}

// Approximate is codes.Held.Approximate for rows that a scan with this probe held.
func (p *Probe) Approximate(out []codes.Candidate, held *codes.Held, first, end, step int) []codes.Candidate {
	return held.Approximate(out, &p.coded, p.part, first, end, step)
}

// Overflowed reports whether some row's score was beyond float64. Only weights under Linear can do that.
func (p *Probe) Overflowed() bool { return p.overflowed.Load() }

// Prefetch says that a row's Key will be wanted soon.
func (p *Probe) Prefetch(row int) {
	s := p.segment
	s.rows.prefetch(row)
	if !s.inMemory() {
		kernel.Prefetch(store.Bytes(s.checksums[row : row+1]))
	}
}

// Key returns the key of a row's reference score.
func (p *Probe) Key(row int) (float64, error) {
	s := p.segment
	score := s.rows.score(p.query, row)
	if math.IsInf(score, 0) || math.IsNaN(score) {
		p.overflowed.Store(true)
		score = 0
	}
	return s.rows.Metric.Key(score), s.checkVector(row)
}

// RowBytes is the size of the vector that Key reads.
func (p *Probe) RowBytes() int {
	if p.segment.rows.wide() {
		return 8 * len(p.query)
	}
	return 4 * len(p.query)
}

// scoreRow puts one row on its side of the bracket by its reference score.
func (p *Probe) scoreRow(row int, t *Tally) error {
	key, err := p.Key(row)
	t.Scored++
	t.Bytes += p.RowBytes()
	if key < t.Lo {
		t.Before++
	} else if key <= t.Hi {
		t.Undecided = append(t.Undecided, codes.Candidate{Lo: key, Hi: key, Part: p.part, Row: uint32(row)})
	}
	return err
}

func (p *Probe) scoreRows(first, end int, live *Mask, t *Tally) error {
	for row := first; row < end; row++ {
		if live.Has(row) {
			if err := p.scoreRow(row, t); err != nil {
				return err
			}
		}
	}
	return nil
}
