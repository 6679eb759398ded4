package quickselect

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestNthPartitionsAsSortingWould(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for round := range 400 {
		values := make([]int, 1+rng.IntN([]int{12, 300, 5000}[round%3]))
		distinct := 1 + rng.IntN([]int{3, 1 << 30}[round%2])
		for i := range values {
			values[i] = rng.IntN(distinct)
		}
		sorted := slices.Sorted(slices.Values(values))
		if round%5 == 0 {
			copy(values, sorted)
		}
		k := []int{0, len(values) - 1, rng.IntN(len(values)), rng.IntN(len(values))}[rng.IntN(4)]
		got := Nth(values, k)
		if got != sorted[k] || slices.Max(values[:k+1]) != got || slices.Min(values[k:]) != got {
			t.Fatalf("place %d of %d: got %d, want %d with the rest on their sides", k, len(values), got, sorted[k])
		}
		if slices.Sort(values); !slices.Equal(values, sorted) {
			t.Fatal("values were lost")
		}
	}
}
