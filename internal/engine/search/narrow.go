package search

import (
	"math"
	"math/bits"
	"slices"

	"github.com/rankseek/rankseek/internal/engine/key"
)

// A selector is the working memory for choosing among candidates.
type selector struct {
	threads     int
	lows, highs []float64
	ids         []key.ID
}

// narrow drops candidates that cannot have a rank among them from first to last, and counts those dropped from before.
func (s *selector) narrow(candidates []candidate, first, last int) (under int, kept []candidate) {
	for spare := len(candidates) - (last - first); spare > 8; {
		lo, hi := s.limits(candidates, first-under, last-under)
		before, rest := within(candidates, lo, hi)
		under, candidates = under+before, rest
		had := spare
		if spare = len(rest) - (last - first); 3*spare > 2*had {
			break
		}
	}
	return under, candidates
}

// limits returns a range that surely holds the keys of the candidates at those ranks. It is guessed from a few of
// them, and proved by counting: if fewer than first have Lo under lo, the first-th key is at least lo; and if last or
// more have Hi up to hi, the last-th key is at most hi.
func (s *selector) limits(candidates []candidate, first, last int) (lo, hi float64) {
	const sigmas = 2.5
	n := len(candidates)
	pilots, low, high := n, first, last
	if n > 128 {
		pilots = int(math.Sqrt(float64(16*n))) + 32
		low, high = sampleRank(pilots, float64(first)/float64(n), -sigmas), sampleRank(pilots, float64(last)/float64(n), sigmas)+1
	}
	s.lows, s.highs = resized(s.lows, pilots), resized(s.highs, pilots)
	for i := range pilots {
		c := candidates[i*n/pilots]
		s.lows[i], s.highs[i] = c.Lo, c.Hi
	}
	lo, hi = math.Inf(-1), math.Inf(1)
	if low >= 1 {
		lo = nthValue(s.lows, low-1)
	}
	if high <= pilots {
		hi = nthValue(s.highs, high-1)
	}
	var mayBeUnder, surelyUpTo int
	for i := range candidates {
		mayBeUnder += one(candidates[i].Lo < lo)
		surelyUpTo += one(candidates[i].Hi <= hi)
	}
	if mayBeUnder >= first {
		lo = math.Inf(-1)
	}
	if surelyUpTo < last {
		hi = math.Inf(1)
	}
	return lo, hi
}

// nthOf returns the k-th smallest, from 0, of some point of the candidates' intervals.
func (s *selector) nthOf(candidates []candidate, k int, point func(candidate) float64) float64 {
	s.lows = resized(s.lows, len(candidates))
	for i, c := range candidates {
		s.lows[i] = point(c)
	}
	return nthValue(s.lows, k)
}

func lowerEnd(c candidate) float64 { return c.Lo }
func middle(c candidate) float64   { return c.Lo/2 + c.Hi/2 }
func upperEnd(c candidate) float64 { return c.Hi }

// nthValue returns the k-th smallest value, from 0, and uses the slice as scratch. Its loops have no branch to
// mispredict.
func nthValue(values []float64, k int) float64 {
	for budget := 4 * bits.Len(uint(len(values))); budget > 0; budget-- {
		n := len(values)
		a, b, c := values[n/4], values[n/2], values[3*n/4]
		pivot := max(min(a, b), min(max(a, b), c))
		var less, more int
		for _, v := range values {
			less, more = less+one(v < pivot), more+one(v > pivot)
		}
		kept := 0
		switch {
		case k < less:
			for _, v := range values {
				values[kept] = v
				kept += one(v < pivot)
			}
		case k >= n-more:
			k -= n - more
			for _, v := range values {
				values[kept] = v
				kept += one(v > pivot)
			}
		default:
			return pivot
		}
		values = values[:kept]
	}
	slices.Sort(values)
	return values[k]
}
