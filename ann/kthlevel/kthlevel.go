// Package kthlevel is the paper's KthLevel: it stores the levels of the dual arrangement of a small table, and finds
// the row at any rank, under any weights, in logarithmic time. Its size grows as n^d for n rows of d columns.
//
// The dual of a row is its score as a function of the weights, and level k is the k-th highest of those functions. The
// order is that of [ann.Linear]: descending reference score, then ascending id. A row's id is its position.
package kthlevel

import (
	"context"
	"fmt"
	"math"
	"sync"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/internal/geometry/points"
)

// DefaultBudget admits about 9,800 rows of two columns.
const DefaultBudget = 1 << 30

const (
	// maxRows lets a level name a row in 16 bits.
	maxRows = math.MaxUint16

	// hopeless is a size in bytes beyond which an estimate is not worth finishing.
	hopeless = 1 << 50

	// tolerance, times the largest possible score, bounds how far rounding can disorder the levels: the errors of up to
	// maxRows neighbouring crossings in the plane, or those of a path through the cutting, and of the scores themselves.
	tolerance = 0x1p-32
)

// Options limits an Index.
type Options struct {
	MemoryBudget int64 // in bytes, for the levels while they are built and after; 0 is DefaultBudget
}

// A BudgetError says that the levels do not fit. Needed is an upper bound for two columns, and an
// estimate for more. Beyond a pebibyte or 30 columns it is a lower bound.
type BudgetError struct {
	Rows, Columns int
	Needed        float64 // bytes
	Budget        int64
}

func (e *BudgetError) Error() string {
	needed := "about " + size(e.Needed)
	if e.Needed > hopeless {
		needed = "over " + size(hopeless)
	}
	return fmt.Sprintf("the levels of %d rows of %d columns need %s, and the budget is %s: "+
		"raise the budget, or use EpsRange or an index, which take linear space",
		e.Rows, e.Columns, needed, size(float64(e.Budget)))
}

func size(bytes float64) string {
	units := []string{"bytes", "KiB", "MiB", "GiB", "TiB", "PiB"}
	for ; bytes >= 999.5 && len(units) > 1; units = units[1:] {
		bytes /= 1024
	}
	return fmt.Sprintf("%.3g %s", bytes, units[0])
}

// levels is the arrangement over the directions whose last weight is not negative. The other directions read it from
// the bottom. It is built on columns scaled to [-1, 1], so its tolerance suits columns of any size.
type levels interface {
	// locate finds the cell of a direction, which it may overwrite. There, of two rows more than reach levels apart,
	// the earlier scores no less than the later, within the tolerance.
	locate(direction []float64) (cell, reach int)
	// row returns the row on a level, from 0, in a cell.
	row(cell, level int) int
	bytes() int64
}

// An Index is immutable and safe for concurrent use.
type Index struct {
	rows    *points.Set
	levels  levels
	scratch sync.Pool
}

type scratch struct {
	direction []float64
	hits      points.Hits
}

// New copies rows and builds their levels. Values, and later weights, must lie within ±1e100. A table too large for
// the budget gets a [*BudgetError]; bad input gets an error that wraps [ann.ErrInvalid].
func New(ctx context.Context, rows [][]float64, opt Options) (*Index, error) {
	set, err := points.New(rows)
	if err != nil {
		return nil, invalid(err)
	}
	budget := opt.MemoryBudget
	if budget < 0 {
		return nil, invalid(fmt.Errorf("the memory budget is %d bytes", budget))
	} else if budget == 0 {
		budget = DefaultBudget
	}
	x := &Index{rows: set}
	x.scratch.New = func() any { return &scratch{direction: make([]float64, set.Dim)} }
	if set.Dim == 2 {
		x.levels, err = newPlane(ctx, scaled(set), budget)
	} else {
		x.levels, err = newCutting(ctx, scaled(set), budget)
	}
	if err != nil {
		return nil, err
	}
	return x, nil
}

func invalid(err error) error { return fmt.Errorf("%w: %w", ann.ErrInvalid, err) }

// admit refuses a table that needs more than limit bytes, or has too many rows.
func admit(set *points.Set, needed, limit float64, budget int64) error {
	if needed > limit {
		return &BudgetError{set.N, set.Dim, needed, budget}
	}
	if set.N > maxRows {
		return invalid(fmt.Errorf("the table has %d rows, and the limit is %d", set.N, maxRows))
	}
	return nil
}

// scaled divides each column by its largest magnitude.
func scaled(set *points.Set) *points.Set {
	unit := &points.Set{N: set.N, Dim: set.Dim, Values: make([]float64, len(set.Values))}
	for i, x := range set.Values {
		if x != 0 {
			unit.Values[i] = x / set.Scale[i%set.Dim]
		}
	}
	return unit
}

// Bytes is the memory that the index holds, with its copy of the rows.
func (x *Index) Bytes() int64 { return x.rows.Bytes() + x.levels.bytes() }

// At returns the exact row at a rank. Ranks start at 1, and -1 is the last row.
// It takes O(log n) time for each row that ties with the answer, or comes within rounding of it.
func (x *Index) At(weights []float64, rank int) (ann.Row, error) {
	rank, err := x.rows.CheckQuery(weights, rank)
	if err != nil {
		return ann.Row{}, invalid(err)
	}
	s, _ := x.scratch.Get().(*scratch)
	defer x.scratch.Put(s)

	n, flipped := x.rows.N, weights[len(weights)-1] < 0
	for j, w := range weights {
		if flipped {
			w = -w
		}
		s.direction[j] = w * x.rows.Scale[j]
	}
	cell, reach := x.levels.locate(s.direction)
	slack := tolerance*x.rows.Magnitude(weights) + 1e-300

	// The reference score rounds, and ties go by id, so near a crossing the answer may lie on a neighbouring level.
	// Select it from a window of levels, and widen the window until no row outside can come between.
	for radius := reach + reach/2 + 1; ; radius *= 2 {
		from, to := max(0, rank-1-radius), min(n, rank+radius)
		s.hits.Reset()
		for level := from; level < to; level++ {
			stored := level
			if flipped {
				stored = n - 1 - level
			}
			id := x.levels.row(cell, stored)
			s.hits.Add(int32(id), x.rows.Score(weights, id))
		}
		id, score := s.hits.Pick(rank - from)

		// Every row before the window scores at least score(l) - slack for each level l >= from+reach, and likewise after.
		above, below := from == 0, to == n
		for i, other := range s.hits.Scores {
			above = above || i >= reach && other > score+slack
			below = below || i < to-from-reach && other < score-slack
		}
		if above && below {
			return ann.Row{Rank: rank, ID: ann.IntID(int64(id)), Score: score}, nil
		}
	}
}
