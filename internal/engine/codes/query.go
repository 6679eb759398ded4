package codes

import (
	"math"

	"github.com/rankseek/rankseek/internal/engine/kernel"
	"github.com/rankseek/rankseek/lift"
)

const (
	// maxWeightSum bounds the sum of the weights' magnitudes, so that 136 times it fits an int32.
	maxWeightSum = 15e6

	// float32Rounding bounds the relative error that all the roundings of the sifts leave: 16 half-units.
	float32Rounding = 0x1p-20
	// float32Underflow is above all that they can lose to underflow.
	float32Underflow = 0x1p-80
)

// A Query is a form made ready for the kernels.
type Query struct {
	form        *lift.Form
	words       []int16
	blocksAhead int
	weights     kernel.Weights
	bounds      [Depth]kernel.Bound
	// |κ - mid| ≤ radius + relativeSlack |κ| + slack
	slack float64
}

// relativeSlack is doubled from the bound's 5, so that it also holds with an end of the interval in the place of κ.
const relativeSlack = 10 * float32Rounding

// Set prepares q for a form whose Gain is not 0, and for planes within the spread.
func (q *Query) Set(form *lift.Form, spread Spread) {
	var largest, total float64
	for _, f := range form.Weights {
		largest, total = max(largest, math.Abs(f)), total+math.Abs(f)
	}
	step := max(largest/kernel.MaxWeight, total/maxWeightSum, 0x1p-500)
	var sum, hiSum int32
	var lost, hiLost float64 // squared
	q.form, q.words = form, q.words[:0]
	for _, f := range form.Weights {
		word := int16(math.RoundToEven(f / step))
		hi := kernel.HiDigit(word)
		q.words, sum, hiSum = append(q.words, word), sum+int32(word), hiSum+int32(hi)
		rest, hiRest := f-float64(word)*step, f-256*float64(hi)*step
		lost, hiLost = lost+rest*rest, hiLost+hiRest*hiRest
	}
	q.weights.Set(q.words)
	q.blocksAhead = kernel.BlocksAhead(len(q.words))

	// With ρ what the planes so far lost, and δ what the weights lost:
	//	|f·y - step W·ŷ| = |f·ρ + δ·ŷ| ≤ |f| |ρ| + |δ| (|y| + |ρ|)
	// |ρ| is errUnit times the masked bits of a row's meta word, or else at most rho, with |f·ρ| at most fRho.
	// For a sparse query, Hölder's inequality gives a smaller one: |f·ρ| ≤ |f|₁ max|ρ[j]|.
	root := math.Sqrt(float64(len(q.words)))
	bound := func(step float64, offset int32, delta float64, errMask uint32, errUnit, rho, fRho float64) kernel.Bound {
		const up = 1 + 4*float32Rounding
		gain := form.Norm + delta
		floor := fRho + delta*(spread.Y+rho) + float32Rounding*gain*(2*spread.Y+2*root)
		return kernel.Bound{
			Offset: -offset, Step: float32(step), ErrMask: errMask, ErrUnit: float32(up * gain * errUnit), ErrFloor: float32(up * floor),
		}
	}
	q.bounds = [Depth]kernel.Bound{
		bound(256*step, zeroCode>>12*hiSum, math.Sqrt(hiLost), 0xff00, root*lostHighUnit/256, 0, 0),
		bound(step/16, zeroCode>>8*sum, math.Sqrt(lost), 0x00ff, root*lostLowUnit, 0, 0),
		bound(step/4096, zeroCode&255*sum, math.Sqrt(lost), 0, 0, spread.Lost, min(form.Norm*spread.Lost, total/8192)),
	}
	if worst := 255 * lostLowUnit; 5*total < form.Norm*root { // well under a dense query's bound, whatever the row
		q.bounds[1] = bound(step/16, zeroCode>>8*sum, math.Sqrt(lost), 0, 0, worst*root, worst*total)
	}
	q.slack = float32Underflow
	if form.Paraboloid {
		q.slack += 3 * float32Rounding * form.Norm * form.Norm
	}
}

// aimed returns the query's bounds with a bracket of keys.
func (q *Query) aimed(lo, hi float64) [Depth]kernel.Bound {
	bounds, below, above := q.bounds, q.outside(q.form.Below(lo), -1), q.outside(q.form.Above(hi), 1)
	for plane := range bounds {
		bounds[plane].Lo, bounds[plane].Hi = below, above
	}
	return bounds
}

// outside moves an end of the bracket outwards by the slack, which also covers its own rounding to float32.
func (q *Query) outside(kappa, side float64) float32 {
	if math.Abs(kappa) > 0x1p120 {
		return float32(math.Copysign(math.Inf(1), kappa)) // no row's κ is as large
	}
	return float32(kappa + side*(relativeSlack*math.Abs(kappa)+q.slack))
}
