package search

import (
	"math"
	"math/bits"
	"slices"
)

const (
	buckets = 1024
	pilots  = 32 // candidates from which the range of the buckets is guessed
)

// A selector is the working memory for choosing among candidates.
type selector struct {
	threads     int
	lows, highs [buckets]int32
	places      [][2]uint16
	entries     []entry
}

// narrow drops candidates that cannot have a rank among them from first to last, and counts those dropped from before.
//
// The first-th smallest key is at least the first-th smallest Lo, so a candidate whose Hi is under that comes before
// it; and likewise at the other end. Comparing buckets, which rise with the keys, can only keep more.
func (s *selector) narrow(candidates []candidate, first, last int) (under int, kept []candidate) {
	for len(candidates) > last-first+8 {
		n := len(candidates)
		before, rest := s.narrowOnce(candidates, first, last)
		under, first, last, candidates = under+before, first-before, last-before, rest
		if 2*(len(rest)-(last-first)) > n-(last-first) {
			break
		}
	}
	return under, candidates
}

func (s *selector) narrowOnce(candidates []candidate, first, last int) (under int, kept []candidate) {
	from, to := pilotRange(candidates, first, last)
	top := float64(min(buckets, 2*len(candidates)) - 1)
	// Halves cannot overflow. The end buckets take all that is outside the range.
	from /= 2
	scale := min((top-2)/(to/2-from), math.MaxFloat64)
	lows, highs := s.lows[:int(top)+1], s.highs[:int(top)+1]
	clear(lows)
	clear(highs)
	places := resized(s.places, len(candidates))
	for i, c := range candidates {
		low := int(min(max((c.Lo/2-from)*scale+1, 0), top)) & (buckets - 1)
		high := int(min(max((c.Hi/2-from)*scale+1, 0), top)) & (buckets - 1)
		s.lows[low]++
		s.highs[high]++
		places[i] = [2]uint16{uint16(low), uint16(high)}
	}
	s.places = places
	lowest, highest := bucketOf(lows, first), bucketOf(highs, last)
	n := 0
	for i, place := range places {
		candidates[n] = candidates[i]
		under += one(place[1] < lowest)
		n += one(place[1] >= lowest) & one(place[0] <= highest)
	}
	return under, candidates[:n]
}

// bucketOf returns the bucket that holds the k-th smallest.
func bucketOf(counts []int32, k int) uint16 {
	bucket := 0
	for ; k > int(counts[bucket]); bucket++ {
		k -= int(counts[bucket])
	}
	return uint16(bucket)
}

// pilotRange guesses a range of keys around the ranks, which outliers do not stretch.
func pilotRange(candidates []candidate, first, last int) (from, to float64) {
	const margin = pilots / 4
	var lows, highs [pilots]float64
	n := len(candidates)
	for i := range pilots {
		c := candidates[(2*i+1)*n/(2*pilots)]
		lows[i], highs[i] = c.Lo, c.Hi
	}
	slices.Sort(lows[:])
	slices.Sort(highs[:])
	from, to = lows[max(first*pilots/n-margin, 0)], highs[min(last*pilots/n+margin, pilots-1)]
	if to <= from {
		to = from // and not -0 after +0, whose difference has the wrong sign
	}
	return from, to
}

// nth reorders s so that s[k] is in its sorted place, with nothing greater before it and nothing less after it.
func nth[T any](s []T, k int, compare func(a, b T) int) {
	for budget := 4 * bits.Len(uint(len(s))); len(s) > 8 && budget > 0; budget-- {
		n := len(s)
		three := [3]T{s[n/4], s[n/2], s[3*n/4]}
		slices.SortFunc(three[:], compare)
		i, j := 0, n-1
		for i <= j {
			for compare(s[i], three[1]) < 0 {
				i++
			}
			for compare(s[j], three[1]) > 0 {
				j--
			}
			if i <= j {
				s[i], s[j] = s[j], s[i]
				i, j = i+1, j-1
			}
		}
		switch {
		case k <= j:
			s = s[:j+1]
		case k >= i:
			s, k = s[i:], k-i
		default:
			return
		}
	}
	slices.SortFunc(s, compare)
}
