package stripe

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rankseek/rankseek/internal/geometry/points"
	"github.com/rankseek/rankseek/internal/quickselect"
)

// Want says how much a query reports about the rows in its stripe.
type Want uint8

// Each includes the one before it.
const (
	Counts Want = iota
	IDs
	Scores
)

// A Searcher answers stripe queries.
type Searcher interface{ Search(q *Query) }

// A Query asks for the rows with Min <= score <= Max, by the reference score; Min is at most Max.
// It can be reused, which saves allocation.
type Query struct {
	Weights  []float64
	Min, Max float64
	Want     Want

	Hits          points.Hits // in no order
	Above, Inside int         // the rows with score > Max, and those in the stripe
	Scored        int         // rows scored

	Norm   float64 // the Euclidean length of Weights
	slack  float64 // covers the rounding of a score and of a cell's extent
	leaf   []float64
	places []int32
}

// begin clears the results, for a search of the given rows.
func (q *Query) begin(rows *points.Set) {
	q.Hits.Reset()
	q.Above, q.Inside, q.Scored = 0, 0, 0
	q.Norm = floats.Norm(q.Weights, 2)
	// A score, a cell's middle and its half width each err by at most (Dim+2) 2^-53 Magnitude; the constants cover
	// underflow.
	q.slack = float64(rows.Dim+2)*0x1p-50*rows.Magnitude(q.Weights) + 1e-150*q.Norm + 1e-300
}

// keep counts and reports scored rows. It does not branch on their scores.
func (q *Query) keep(scores []float64, ids []int32) {
	q.Scored += len(scores)
	q.places = slices.Grow(q.places[:0], len(scores))
	places, low, high, above, inside := q.places[:len(scores)], q.Min, q.Max, 0, 0
	for i, score := range scores {
		over := quickselect.Bit(score > high)
		places[inside] = int32(i)
		above, inside = above+over, inside+quickselect.Bit(score >= low)-over
	}
	q.Above += above
	q.Inside += inside
	switch q.Want {
	case Scores:
		for _, i := range places[:inside] {
			q.Hits.Add(ids[i], scores[i])
		}
	case IDs:
		for _, i := range places[:inside] {
			q.Hits.IDs = append(q.Hits.IDs, ids[i])
		}
	case Counts:
	}
}
