package ivf

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestFlatHoldsEveryRowOnceWithItsKey(t *testing.T) {
	const dim = 9
	rng := rand.New(rand.NewPCG(3, 4))
	for _, n := range []int{1, 5, 700} {
		rows := make([]float32, (n+1)*dim)
		for i := range rows {
			rows[i] = float32(rng.NormFloat64())
		}
		rows, query := rows[:n*dim], rows[n*dim:]
		for _, byProduct := range []bool{false, true} {
			flat := NewFlat(slices.Clone(rows), dim, FlatOptions{Lists: 20, InnerProduct: byProduct, Threads: 3})
			seen := make([]int, n)
			flat.Probe(query, 1000, func(ids []int32, keys []float32) {
				for i, id := range ids {
					seen[id]++
					var want float64
					for j, x := range rows[id*dim:][:dim] {
						if want -= float64(x * query[j]); !byProduct {
							want += float64(x*x) / 2
						}
					}
					if math.Abs(float64(keys[i])-want) > 1e-4 {
						t.Fatalf("row %d has the key %v, want %v", id, keys[i], want)
					}
				}
			})
			if slices.Min(seen) != 1 || slices.Max(seen) != 1 {
				t.Errorf("n = %d: rows were seen from %d to %d times", n, slices.Min(seen), slices.Max(seen))
			}
		}
	}
}

func TestFirstProbeFindsAStoredRowAmongFew(t *testing.T) {
	const n, dim = 1000, 4
	rng := rand.New(rand.NewPCG(5, 6))
	rows := make([]float32, n*dim)
	for i := range rows {
		rows[i] = rng.Float32()
	}
	flat := NewFlat(slices.Clone(rows), dim, FlatOptions{Lists: 30})
	for id := range int32(50) {
		var probed []int32
		flat.Probe(rows[id*dim:][:dim], 1, func(ids []int32, _ []float32) { probed = append(probed, ids...) })
		if !slices.Contains(probed, id) || len(probed) > n/5 {
			t.Errorf("the first list for row %d is %v", id, probed)
		}
	}
}
