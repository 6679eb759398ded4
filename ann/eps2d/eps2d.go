// Package eps2d is the paper's Eps2D: it finds the point at any rank in the plane, under any weights, in linear space.
//
// It is [epsrange] in two dimensions, where the partition tree has a worst-case bound: a line crosses about n^0.79 of
// its cells at most, and about √n when the points are spread out. The default eps adds n^(2/3) for the sample and the
// conformal set.
package eps2d

import (
	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/ann/epsrange"
)

type (
	// Options tunes an Index.
	Options = epsrange.Options
	// A Set holds the points of a stripe.
	Set = epsrange.Set
)

// An Index is immutable and safe for concurrent use. Its errors wrap [ann.ErrInvalid].
type Index struct{ plane *epsrange.Index }

// New copies and indexes points. A point's id is its position. Coordinates and weights must lie within ±1e100.
func New(points [][2]float64, opt Options) (*Index, error) {
	rows := make([][]float64, len(points))
	for i := range points {
		rows[i] = points[i][:]
	}
	plane, err := epsrange.New(rows, opt)
	if err != nil {
		return nil, err
	}
	return &Index{plane}, nil
}

// Bytes is the memory that the index holds, with its copy of the points.
func (x *Index) Bytes() int64 { return x.plane.Bytes() }

// At returns the exact point at a rank, by descending score and then ascending id. Ranks start at 1, and -1 is the last.
func (x *Index) At(weights [2]float64, rank int) (ann.Row, error) {
	return x.plane.At(weights[:], rank)
}

// Conformal returns a set of about 2 Eps n points, and all that tie with them, that always holds the point at a rank.
func (x *Index) Conformal(weights [2]float64, rank int) (Set, error) {
	return x.plane.Conformal(weights[:], rank)
}

// Stripe returns the points with low <= score <= high. An infinity is a missing end.
func (x *Index) Stripe(weights [2]float64, low, high float64) (Set, error) {
	return x.plane.Stripe(weights[:], low, high)
}

// Count returns the size of the Stripe without listing it. With one infinite end it counts a half-plane.
func (x *Index) Count(weights [2]float64, low, high float64) (int, error) {
	return x.plane.Count(weights[:], low, high)
}
