package stripe

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rankseek/rankseek/internal/points"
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

// A Query asks for the rows with Min <= score <= Max, by the reference score. It can be reused, which saves allocation.
type Query struct {
	Weights  []float64
	Min, Max float64
	Want     Want

	Hits          points.Hits // in no order
	Above, Inside int         // the rows with score > Max, and those in the stripe
	Scored        int         // rows scored

	Norm  float64 // the Euclidean length of Weights
	slack float64 // covers the rounding of a score and of a cell's extent
	leaf  []float64
}

// Begin clears the results, for a search of the given rows.
func (q *Query) Begin(rows *points.Set) {
	q.Hits.Reset()
	q.Above, q.Inside, q.Scored = 0, 0, 0
	q.Norm = floats.Norm(q.Weights, 2)
	// A score, a cell's middle and its half width each err by at most (Dim+2) 2^-53 Magnitude; the constants cover
	// underflow.
	q.slack = float64(rows.Dim+2)*0x1p-50*rows.Magnitude(q.Weights) + 1e-150*q.Norm + 1e-300
}

// Keep counts and reports scored rows. It does not branch on their scores.
func (q *Query) Keep(scores []float64, ids []int32) {
	q.Scored += len(scores)
	low, high, above, inside := q.Min, q.Max, 0, 0
	outIDs := slices.Grow(q.Hits.IDs, len(scores))
	outScores := slices.Grow(q.Hits.Scores, len(scores))
	freeIDs, freeScores := outIDs[len(outIDs):][:len(scores)], outScores[len(outScores):][:len(scores)]
	ids = ids[:len(scores)]
	for i, score := range scores {
		freeIDs[inside], freeScores[inside] = ids[i], score
		above += points.Bit(score > high)
		inside += points.Bit(score >= low) & points.Bit(score <= high)
	}
	q.Above += above
	q.Inside += inside
	q.Hits.IDs = outIDs[:len(outIDs)+inside*points.Bit(q.Want >= IDs)]
	q.Hits.Scores = outScores[:len(outScores)+inside*points.Bit(q.Want == Scores)]
}
