package lift

import "math"

// Key maps a reference score to a value that rises with the rank. Distinct scores have distinct keys: under L2 the key
// is the square, and in binary floating point the root of a rounded square is the number itself.
func (m Metric) Key(score float64) float64 {
	switch {
	case m == L2 && score != 0:
		// A band's end may be negative, or smaller than any distance between float32 rows.
		return math.Copysign(max(score*score, 0x1p-800), score)
	case m.Descending():
		return -score
	}
	return score
}

// ScoreOf is the inverse of Key on the scores of rows.
func (m Metric) ScoreOf(key float64) float64 {
	switch {
	case m == L2:
		return math.Sqrt(key)
	case m.Descending():
		return -key
	}
	return key
}

// A Form is a query as a linear function of the points of a Frame, lifted to the paraboloid (z, |z|²) under L2. With
//
//	κ(z) = Weights·z + |z|²  (L2)        κ(z) = Weights·z  (otherwise)
//
// the key of every row's reference score lies within Offset + Gain (κ(z) ± Slack).
type Form struct {
	Weights    []float64
	Norm       float64 // |Weights|
	Paraboloid bool
	Offset     float64
	Gain       float64 // 0 when the form says nothing: a zero query, or one at a scale beyond the frame's
	Slack      float64 // covers float64 rounding in the reference score, the points, and sums over either
}

// Fit sets form to the query's form in the frame, reusing its memory.
func (f *Frame) Fit(form *Form, query []float64) {
	*form = Form{Weights: append(form.Weights[:0], query...), Paraboloid: f.Metric == L2}
	rounding := float64(len(query)+16) * 0x1p-50
	if form.Paraboloid {
		f.fitParaboloid(form, rounding)
	} else {
		f.fitPlane(form, rounding)
	}
}

// |x - q|² = Unit² (|w|² - 2 w·z + |z|²), where w is the query's point.
func (f *Frame) fitParaboloid(form *Form, rounding float64) {
	unit := f.Unit[0]
	var squares, reach float64
	for j, q := range form.Weights {
		w := (q - f.Origin[j]) / unit
		form.Weights[j] = -2 * w
		squares += w * w
		reach += f.Extent[j] * f.Extent[j]
	}
	if squares > 0x1p80 || unit < 0x1p-300 {
		return
	}
	form.Norm = 2 * math.Sqrt(squares)
	form.Gain = unit * unit
	form.Offset = form.Gain * squares
	form.Slack = rounding * 2 * (squares + reach) // 2(a² + b²) ≥ (a + b)²
}

// The key is -q·Origin - (q∘Unit)·z. Under Cosine q has length 1, and 1 is added.
func (f *Frame) fitPlane(form *Form, rounding float64) {
	weights := form.Weights
	var magnitude, largest float64
	if f.Metric == Cosine {
		if normalise(weights) == 0 {
			return
		}
		form.Offset, magnitude = 1, 4
	}
	for j, q := range weights {
		form.Offset -= q * f.Origin[j]
		weights[j] = -q * f.Unit[j]
		magnitude += math.Abs(q*f.Origin[j]) + math.Abs(weights[j])*(f.Extent[j]+0x1p-20)
		largest = max(largest, math.Abs(weights[j]))
	}
	// Within these limits nothing overflows, and what underflows is far below the slack.
	if !(largest > 0x1p-800 && magnitude < 0x1p900) {
		return
	}
	for j := range weights {
		weights[j] /= largest
	}
	form.Gain = largest * normalise(weights)
	form.Norm = 1
	form.Slack = rounding * magnitude / form.Gain
}

// normalise scales v to length 1, unless it is zero, and returns the length that it had.
func normalise(v []float64) float64 {
	var squares float64
	for _, x := range v {
		squares += x * x
	}
	length := math.Sqrt(squares)
	if length > 0 {
		for j := range v {
			v[j] /= length
		}
	}
	return length
}

// Below returns a value such that a row with κ under it has a key under the given one.
func (form *Form) Below(key float64) float64 { return form.outside(key, -1) }

// Above returns a value such that a row with κ over it has a key over the given one.
func (form *Form) Above(key float64) float64 { return form.outside(key, 1) }

func (form *Form) outside(key, side float64) float64 {
	kappa := (key - form.Offset) / form.Gain
	if math.IsInf(kappa, 0) {
		return kappa
	}
	return kappa + side*(form.Slack+math.Abs(kappa)*0x1p-50)
}
