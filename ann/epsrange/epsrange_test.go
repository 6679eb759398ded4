package epsrange_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/ann/epsrange"
	"github.com/rankseek/rankseek/internal/geometry/points/pointstest"
	"github.com/rankseek/rankseek/internal/oracle"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func Example() {
	rows := [][]float64{{1, 5, 0}, {4, 4, 1}, {5, 1, 2}, {-2, 3, 3}}
	index, err := epsrange.New(rows, epsrange.Options{})
	if err != nil {
		panic(err)
	}
	weights := []float64{1, 2, -1}
	fmt.Println(index.At(weights, 2))
	fmt.Println(index.Count(weights, 5, math.Inf(1)))
	// Output:
	// {2 1 11} <nil>
	// 3 <nil>
}

func TestMatchesTheOracle(t *testing.T) {
	for _, size := range [][2]int{{1, 3}, {300, 1}, {1500, 3}, {700, 4}, {300, 9}} {
		pointstest.Each(t, size[0], size[1], func(t *testing.T, rows [][]float64) {
			index, weights := must(epsrange.New(rows, epsrange.Options{Seed: 1})), pointstest.Weights(rows, 15)
			pointstest.CheckRanks(t, rows, weights, 97, func(w []float64, rank int) (int, float64) {
				row := must(index.At(w, rank))
				return int(row.ID.Int()), row.Score
			})
			pointstest.CheckStripes(t, rows, weights, func(w []float64, low, high float64) ([]int, int) {
				set := must(index.Stripe(w, low, high))
				if count := must(index.Count(w, low, high)); count != len(set.IDs) {
					t.Errorf("the count is %d, and the stripe has %d rows", count, len(set.IDs))
				}
				return set.IDs, set.First - 1
			})
		})
	}
}

func TestConformalSets(t *testing.T) {
	const n = 5000
	r, rows := rand.New(rand.NewPCG(1, 1)), make([][]float64, n)
	for i := range rows {
		rows[i] = []float64{r.NormFloat64(), r.Float64(), -r.ExpFloat64()}
	}
	w := []float64{0.5, -2, 1}
	order := oracle.Sort("linear", w, rows)
	var group sync.WaitGroup
	for _, eps := range []float64{1e-300, 0.01, 1.0 / 16, 0.3, 1} {
		index := must(epsrange.New(rows, epsrange.Options{Eps: eps}))
		for _, rank := range []int{1, 2, 700, n / 2, n - 1, n} {
			group.Go(func() {
				set := must(index.Conformal(w, rank))
				var want []int
				for _, hit := range order.Page(set.First-1, len(set.IDs)) {
					want = append(want, int(hit.ID))
				}
				slices.Sort(want)
				slices.Sort(set.IDs)
				if !slices.Equal(set.IDs, want) || !slices.Contains(want, int(order.At(rank).ID)) {
					t.Errorf("eps %v, rank %d: %d rows from rank %d are not a window around it", eps, rank, len(set.IDs), set.First)
				}
				if float64(len(set.IDs)) > 4*eps*n+3 {
					t.Errorf("eps %v, rank %d: the set has %d rows", eps, rank, len(set.IDs))
				}
			})
		}
	}
	group.Wait()
}

func TestBadInput(t *testing.T) {
	rows, w := [][]float64{{1, 2}, {3, 4}}, []float64{1, 1}
	index := must(epsrange.New(rows, epsrange.Options{}))
	second := func(_ any, err error) error { return err }
	for i, err := range []error{
		second(epsrange.New(nil, epsrange.Options{})),
		second(epsrange.New(rows, epsrange.Options{Eps: -1})),
		second(epsrange.New(rows, epsrange.Options{Eps: math.NaN()})),
		second(index.At(w, 3)),
		second(index.Conformal(w[:1], 1)),
		second(index.Stripe(w, 2, 1)),
		second(index.Count(w, math.NaN(), 1)),
		second(index.Count([]float64{1, math.NaN()}, 0, 1)),
	} {
		if !errors.Is(err, ann.ErrInvalid) {
			t.Errorf("case %d: got %v", i, err)
		}
	}
}
