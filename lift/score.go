package lift

import "math"

// Float is a type in which rows are stored.
type Float interface{ float32 | float64 }

// Score is the reference score of a row: float64 sums taken from the first dimension to the last, each product
// rounded before it is added, so that the bits are the same on every CPU. Cosine is
// 1 - q·x / (sqrt(q·q) sqrt(x·x)), clamped to [0, 2], and 1 when either vector is zero.
// The query and the row must have the same length.
func Score[T Float](m Metric, query []float64, row []T) float64 {
	row = row[:len(query)]
	// The conversions around the products stop the compiler from fusing them into the sums.
	var sum float64
	switch m {
	case L2:
		for j, q := range query {
			diff := float64(row[j]) - q
			sum += float64(diff * diff)
		}
		return math.Sqrt(sum)
	case Cosine:
		var qq, xx float64
		for j, q := range query {
			x := float64(row[j])
			sum += float64(q * x)
			qq += float64(q * q)
			xx += float64(x * x)
		}
		if qq == 0 || xx == 0 {
			return 1
		}
		return min(max(1-sum/(math.Sqrt(qq)*math.Sqrt(xx)), 0), 2)
	default:
		for j, q := range query {
			sum += float64(q * float64(row[j]))
		}
		return sum
	}
}
