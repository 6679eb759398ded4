package kthlevel_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/ann/kthlevel"
	"github.com/rankseek/rankseek/internal/geometry/points/pointstest"
)

func Example() {
	rows := [][]float64{{1, 5}, {4, 4}, {5, 1}, {-2, 3}}
	levels, err := kthlevel.New(context.Background(), rows, kthlevel.Options{})
	if err != nil {
		panic(err)
	}
	fmt.Println(levels.At([]float64{1, 2}, 2))
	fmt.Println(levels.At([]float64{-1, 0}, 1))
	// Output:
	// {2 0 11} <nil>
	// {1 3 2} <nil>
}

func TestAtMatchesTheOracle(t *testing.T) {
	for _, size := range [][2]int{{1, 2}, {2, 2}, {3, 2}, {257, 2}, {100, 1}, {1, 3}, {130, 3}, {70, 4}, {56, 5}} {
		pointstest.Each(t, size[0], size[1], func(t *testing.T, rows [][]float64) {
			levels, err := kthlevel.New(t.Context(), rows, kthlevel.Options{})
			if err != nil {
				t.Fatal(err)
			}
			pointstest.CheckRanks(t, rows, pointstest.Weights(rows, 25), 7, func(w []float64, rank int) (int, float64) {
				row, err := levels.At(w, rank)
				if err != nil || row.Rank != rank {
					t.Fatal(row, err)
				}
				return int(row.ID.Int()), row.Score
			})
		})
	}
}

func normalRows(n, dim int) [][]float64 {
	r, rows := rand.New(rand.NewPCG(5, 5)), make([][]float64, n)
	for i := range rows {
		for range dim {
			rows[i] = append(rows[i], r.NormFloat64())
		}
	}
	return rows
}

func TestThousandsOfPoints(t *testing.T) {
	rows := normalRows(2000, 2)
	levels, err := kthlevel.New(t.Context(), rows, kthlevel.Options{})
	if err != nil {
		t.Fatal(err)
	}
	pointstest.CheckRanks(t, rows, pointstest.Weights(rows, 50), 1, func(w []float64, rank int) (int, float64) {
		row, _ := levels.At(w, rank-len(rows)-1) // counted from the end
		return int(row.ID.Int()), row.Score
	})
}

func TestBudget(t *testing.T) {
	for _, size := range [][2]int{{300, 2}, {200, 3}, {90, 4}} {
		rows := normalRows(size[0], size[1])
		levels, err := kthlevel.New(t.Context(), rows, kthlevel.Options{})
		if err != nil {
			t.Fatal(err)
		}
		actual := float64(levels.Bytes())
		for _, share := range []float64{0.1, 0.9} {
			_, err = kthlevel.New(t.Context(), rows, kthlevel.Options{MemoryBudget: int64(share * actual)})
			refusal, ok := errors.AsType[*kthlevel.BudgetError](err)
			if !ok || refusal.Needed < 0.9*actual || refusal.Needed > 3*actual {
				t.Errorf("%v takes %v bytes; at %v of that the error is %v", size, actual, share, err)
			}
		}
	}
	for _, size := range [][2]int{{100_000, 2}, {100_000, 3}, {400, 12}, {10, 30}, {10, 128}, {2, 2000}} {
		_, err := kthlevel.New(t.Context(), normalRows(size[0], size[1]), kthlevel.Options{})
		if err == nil || !strings.Contains(err.Error(), "the budget is 1 GiB") {
			t.Errorf("%v: got %v", size, err)
		}
	}
}

func TestBadInput(t *testing.T) {
	for _, rows := range [][][]float64{nil, {{}}, {{1, 2}, {3}}, {{1, math.NaN()}}, {{1e101, 0}}} {
		if _, err := kthlevel.New(t.Context(), rows, kthlevel.Options{}); !errors.Is(err, ann.ErrInvalid) {
			t.Errorf("rows %v: got %v", rows, err)
		}
	}
	levels, err := kthlevel.New(t.Context(), normalRows(5, 2), kthlevel.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for rank, w := range map[int][]float64{0: {1, 1}, 6: {1, 1}, -6: {1, 1}, 1: {1}, 2: {1, math.Inf(1)}} {
		if _, err := levels.At(w, rank); !errors.Is(err, ann.ErrInvalid) {
			t.Errorf("weights %v, rank %d: got %v", w, rank, err)
		}
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for dim := 2; dim <= 3; dim++ {
		if _, err := kthlevel.New(cancelled, normalRows(50, dim), kthlevel.Options{}); !errors.Is(err, context.Canceled) {
			t.Errorf("%d columns, cancelled: got %v", dim, err)
		}
	}
}
