package speed

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/lift"
)

// Noise returns isotropic Gaussian rows and queries under l2.
func Noise(rows, queries, dim int, seed uint64) *method.Data {
	rng, values := rand.New(rand.NewPCG(seed, 6)), make([]float32, (rows+queries)*dim)
	for i := range values {
		values[i] = float32(rng.NormFloat64())
	}
	return &method.Data{
		Name: fmt.Sprintf("gauss-%d-euclidean", dim), Metric: lift.L2, N: rows, Dim: dim,
		F32: values[:rows*dim], Queries: asQueries(values[rows*dim:], dim),
	}
}

func asQueries(values []float32, dim int) (queries [][]float64) {
	for row := range slices.Chunk(values, dim) {
		query := make([]float64, dim)
		for j, x := range row {
			query[j] = float64(x)
		}
		queries = append(queries, query)
	}
	return queries
}
