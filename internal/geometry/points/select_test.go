package points_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rankseek/rankseek/internal/geometry/points"
)

func TestNth(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		values, distinct := make([]int32, 1+r.IntN(1<<r.IntN(13))), int32(1)<<r.IntN(14)
		for i := range values {
			values[i] = r.Int32N(distinct)
		}
		sorted, k := slices.Sorted(slices.Values(values)), r.IntN(len(values))
		got := points.Nth(values, k)
		if got != sorted[k] || slices.Max(values[:k+1]) != got || slices.Min(values[k:]) != got {
			t.Fatalf("index %d of %d: got %d, want %d, with the values around it in order", k, len(values), got, sorted[k])
		}
		if slices.Sort(values); !slices.Equal(values, sorted) {
			t.Fatal("values were lost")
		}
	}
}
