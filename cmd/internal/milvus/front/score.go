package front

import (
	"cmp"
	"math"

	"github.com/rankseek/rankseek/ann"
)

// reported turns a rankseek score into Milvus's: the squared distance, or the similarity.
func reported(metric ann.Metric, score float64) float32 {
	switch metric {
	case ann.L2:
		return float32(score * score)
	case ann.Cosine:
		return float32(1 - score)
	}
	return float32(score)
}

// compareScores orders two reported scores, the better first.
func compareScores(metric ann.Metric, a, b float32) int {
	if metric == ann.L2 {
		return cmp.Compare(a, b)
	}
	return cmp.Compare(b, a)
}

func better(metric ann.Metric, a, b float32) bool { return compareScores(metric, a, b) < 0 }

func rounded(score float32, decimals int) float32 {
	if decimals < 0 {
		return score
	}
	scale := math.Pow10(decimals)
	return float32(math.Floor(float64(score)*scale+0.5) / scale)
}

// band returns the closed interval of rankseek scores whose reported scores a range search keeps:
//
//	L2:          range_filter <= d < radius
//	COSINE, IP:  radius < s <= range_filter
//
// The ends apply to the float32 that the caller sees. So a caller who sends a score back as range_filter, as
// iterators do, gets every row that shows that score. Nil ends are missing; low > high keeps nothing.
func band(metric ann.Metric, radius, inner *float32) (low, high float64) {
	low, high = math.Inf(-1), math.Inf(1)
	// Each test below turns from false to true as the score grows.
	shown := func(score float64) float32 { return reported(metric, score) }
	justBelow := func(score float64) float64 { return math.Nextafter(score, math.Inf(-1)) }
	switch metric {
	case ann.L2:
		if inner != nil {
			low = firstScore(func(x float64) bool { return x >= 0 && shown(x) >= *inner })
		}
		if radius != nil {
			high = justBelow(firstScore(func(x float64) bool { return x >= 0 && shown(x) >= *radius }))
		}
	case ann.Cosine:
		if inner != nil {
			low = firstScore(func(x float64) bool { return shown(x) <= *inner })
		}
		if radius != nil {
			high = justBelow(firstScore(func(x float64) bool { return shown(x) <= *radius }))
		}
	default:
		if radius != nil {
			low = firstScore(func(x float64) bool { return shown(x) > *radius })
		}
		if inner != nil {
			high = justBelow(firstScore(func(x float64) bool { return shown(x) > *inner }))
		}
	}
	return low, high
}

// firstScore returns the least float64 that passes a monotone test, by bisecting over all of them in order.
func firstScore(passes func(float64) bool) float64 {
	float := func(position int64) float64 {
		return math.Copysign(math.Float64frombits(uint64(max(position, -position))), float64(position))
	}
	high := int64(math.Float64bits(math.Inf(1)))
	low := -high
	for low < high {
		if middle := low + int64(uint64(high-low)/2); passes(float(middle)) {
			high = middle
		} else {
			low = middle + 1
		}
	}
	return float(low)
}

// emptyRange reports whether the ends are the wrong way round, which Milvus refuses.
func emptyRange(metric ann.Metric, radius, inner *float32) bool {
	if radius == nil || inner == nil {
		return false
	}
	if metric == ann.L2 {
		return *inner >= *radius
	}
	return *inner <= *radius
}
