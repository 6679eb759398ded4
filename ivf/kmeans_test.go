package ivf

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestTrainSeparatesTwoClusters(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	var rows []float32
	for i := range 400 {
		rows = append(rows, float32(i%2*20-10)+rng.Float32(), rng.Float32(), rng.Float32())
	}
	c := Train(rows, 3, 2, 10, 7)
	for _, x := range []float32{-9.5, 10.5} {
		if got := c.At(c.Nearest([]float32{x, 0, 0}))[0]; math.Abs(float64(got-x)) > 0.1 {
			t.Errorf("the centroid nearest to %v is at %v", x, got)
		}
	}
	if again := Train(rows, 3, 2, 10, 7); !slices.Equal(c.values, again.values) {
		t.Error("the same seed gave other centroids")
	}
}

func TestTrainWithFewerRowsThanLists(t *testing.T) {
	if got := Train([]float32{1, 1, 1}, 1, 8, 3, 0).Len(); got != 3 {
		t.Errorf("got %d centroids from 3 rows", got)
	}
}
