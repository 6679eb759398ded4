package search

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// Keys and guesses are small integers here, so every way for a count to be off by one occurs.
func TestOnlyTrueLimitsAreProved(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var kept int
	for range 5000 {
		keys, candidates := make([]float64, 1+rng.IntN(6)), []candidate(nil)
		for i := range keys {
			keys[i] = float64(rng.IntN(6))
			candidates = append(candidates, candidate{Lo: keys[i] - float64(rng.IntN(2)), Hi: keys[i] + float64(rng.IntN(2))})
		}
		slices.Sort(keys)
		first := 1 + rng.IntN(len(keys))
		ranks, guessLo, guessHi := Window{first, first + rng.IntN(len(keys)-first+1)}, float64(rng.IntN(7)), float64(rng.IntN(7))
		lo, hi := provedLimits(candidates, ranks, guessLo, guessHi)
		if keys[ranks.First-1] < lo || keys[ranks.Last-1] > hi {
			t.Fatalf("[%v, %v] was proved for the ranks %v of %v", lo, hi, ranks, keys)
		}
		if lo == guessLo && hi == guessHi {
			kept++
		}
	}
	if kept < 500 {
		t.Errorf("only %d guesses were kept", kept)
	}
}
