package topk_test

import (
	"testing"

	"github.com/rankseek/rankseek/bench/internal/topk"
	"github.com/rankseek/rankseek/internal/geometry/points"
	"github.com/rankseek/rankseek/internal/geometry/points/pointstest"
)

func TestRanksMatchTheOracle(t *testing.T) {
	for _, size := range [][2]int{{1, 2}, {50, 1}, {400, 2}, {200, 5}} {
		pointstest.Each(t, size[0], size[1], func(t *testing.T, rows [][]float64) {
			set, err := points.New(rows)
			if err != nil {
				t.Fatal(err)
			}
			lists, weights := topk.New(set), pointstest.Weights(rows, 15)
			pointstest.CheckRanks(t, rows, weights, 23, lists.Threshold)
			pointstest.CheckRanks(t, rows, weights, 23, lists.Fagin)
		})
	}
}
