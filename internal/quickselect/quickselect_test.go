package quickselect

import (
	"cmp"
	"math"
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

func TestNthItemOrdersTiesByRow(t *testing.T) {
	type item = Item[float32, int32]
	order := func(a, b item) int { return cmp.Or(cmp.Compare(a.Key, b.Key), cmp.Compare(a.Row, b.Row)) }
	rng := rand.New(rand.NewPCG(1, 2))
	for _, distinct := range []int{1, 12, 100, 1 << 20} {
		items := make([]item, 200)
		for i, row := range rng.Perm(len(items)) {
			items[i] = item{Key: float32(rng.IntN(distinct)), Row: int32(row)}
		}
		for k, want := range slices.SortedFunc(slices.Values(items), order) {
			moved := slices.Clone(items)
			got := NthItem(moved, k)
			if got != want || slices.MaxFunc(moved[:k+1], order) != want || slices.MinFunc(moved[k:], order) != want {
				t.Fatalf("place %d: got %v, want %v with the rest on their sides", k, got, want)
			}
		}
	}
}

func TestNaNsDoNotStallIt(t *testing.T) {
	if got := Nth(slices.Repeat([]float64{math.NaN()}, 2000), 700); !math.IsNaN(got) {
		t.Errorf("got %v", got)
	}
}
