package trees_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/rankseek/rankseek/bench/internal/trees"
	"github.com/rankseek/rankseek/internal/geometry/points"
	"github.com/rankseek/rankseek/internal/geometry/points/pointstest"
	"github.com/rankseek/rankseek/internal/geometry/stripe"
)

var builders = map[string]func(*points.Set, int) *stripe.Tree{
	"k-d": trees.KD, "R": trees.R, "ball": trees.Ball, "partition": stripe.NewPartitionTree,
}

func TestStripesMatchTheOracle(t *testing.T) {
	for _, size := range [][2]int{{1, 2}, {200, 1}, {600, 2}, {300, 5}} {
		pointstest.Each(t, size[0], size[1], func(t *testing.T, rows [][]float64) {
			set, err := points.New(rows)
			if err != nil {
				t.Fatal(err)
			}
			for name, build := range builders {
				t.Run(name, func(t *testing.T) {
					tree := build(set, 3)
					pointstest.CheckStripes(t, rows, pointstest.Weights(rows, 10), func(w []float64, low, high float64) (ids []int, above int) {
						q := stripe.Query{Weights: w, Min: low, Max: high, Want: stripe.IDs}
						tree.Search(&q)
						for _, id := range q.Hits.IDs {
							ids = append(ids, int(id))
						}
						return ids, q.Above
					})
				})
			}
		})
	}
}

func BenchmarkLeafSize(b *testing.B) {
	for _, dim := range []int{2, 4, 8, 32} {
		r, rows := rand.New(rand.NewPCG(1, 1)), make([][]float64, 100_000)
		zipf := rand.NewZipf(r, 1.5, 1, 999)
		for i := range rows {
			for range dim {
				rows[i] = append(rows[i], float64(zipf.Uint64())+r.Float64())
			}
		}
		set, _ := points.New(rows)
		for name, build := range builders {
			for _, leafSize := range []int{16, 32, 64, 128, 256} {
				b.Run(fmt.Sprintf("d=%d/%s/%d", dim, name, leafSize), func(b *testing.B) {
					tree, r := build(set, leafSize), rand.New(rand.NewPCG(2, 2))
					q := stripe.Query{Weights: make([]float64, dim), Want: stripe.IDs}
					for b.Loop() {
						for j := range q.Weights {
							q.Weights[j] = r.NormFloat64()
						}
						q.Min = set.Score(q.Weights, r.IntN(set.N))
						q.Max = q.Min
						tree.Search(&q)
					}
				})
			}
		}
	}
}
