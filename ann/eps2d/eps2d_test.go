package eps2d_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/rankseek/rankseek/ann/eps2d"
	"github.com/rankseek/rankseek/internal/geometry/points/pointstest"
)

func Example() {
	index, err := eps2d.New([][2]float64{{1, 5}, {4, 4}, {5, 1}, {-2, 3}}, eps2d.Options{})
	if err != nil {
		panic(err)
	}
	fmt.Println(index.At([2]float64{1, 2}, -1))
	// Output: {4 3 4} <nil>
}

func TestMatchesTheOracle(t *testing.T) {
	for _, n := range []int{1, 65, 3000} {
		pointstest.Each(t, n, 2, func(t *testing.T, rows [][]float64) {
			points := make([][2]float64, n)
			for i, row := range rows {
				points[i] = [2]float64(row)
			}
			index, err := eps2d.New(points, eps2d.Options{Eps: 0.05})
			if err != nil {
				t.Fatal(err)
			}
			weights := pointstest.Weights(rows, 20)
			pointstest.CheckRanks(t, rows, weights, 211, func(w []float64, rank int) (int, float64) {
				row, err := index.At([2]float64(w), rank)
				set, setErr := index.Conformal([2]float64(w), rank)
				if err != nil || setErr != nil || !slices.Contains(set.IDs, int(row.ID.Int())) {
					t.Fatalf("rank %d: %v is not in its conformal set (%v, %v)", rank, row, err, setErr)
				}
				return int(row.ID.Int()), row.Score
			})
			pointstest.CheckStripes(t, rows, weights, func(w []float64, low, high float64) ([]int, int) {
				set, err := index.Stripe([2]float64(w), low, high)
				count, countErr := index.Count([2]float64(w), low, high)
				if err != nil || countErr != nil || count != len(set.IDs) {
					t.Fatalf("the count is %d, and the stripe has %d points (%v, %v)", count, len(set.IDs), err, countErr)
				}
				return set.IDs, set.First - 1
			})
		})
	}
}
