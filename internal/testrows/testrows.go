// Package testrows makes the seeded rows that the engine's tests share, in the shapes that break bounds.
package testrows

import (
	"math"
	"math/rand/v2"
	"slices"
)

// A Shape is a kind of data.
type Shape struct {
	Name  string
	value func(rng *rand.Rand, row, column int) float64
}

// Shapes lists them all.
var Shapes = []Shape{
	{"normal", func(rng *rand.Rand, _, _ int) float64 { return rng.NormFloat64() }},
	{"ties", func(rng *rand.Rand, _, _ int) float64 { return float64(rng.IntN(3) - 1) }},
	{"equal", func(_ *rand.Rand, _, column int) float64 { return float64(column) + 0.1 }},
	{"zero", func(*rand.Rand, int, int) float64 { return 0 }},
	{"sorted", func(_ *rand.Rand, row, _ int) float64 { return float64(row) }},
	{"far", func(rng *rand.Rand, _, _ int) float64 { return 1e6 + rng.NormFloat64() }},
	{"huge", func(rng *rand.Rand, _, _ int) float64 { return 3e38 * (2*rng.Float64() - 1) }},
	{"tiny", func(rng *rand.Rand, _, _ int) float64 { return 1e-42 * rng.NormFloat64() }},
	{"distant clusters", func(rng *rand.Rand, row, _ int) float64 { return float64(row%3)*1e5 + rng.NormFloat64() }},
	{"uneven columns", func(rng *rand.Rand, _, column int) float64 {
		return math.Pow(1e4, float64(column%7-3)) * rng.NormFloat64()
	}},
	{"outliers", func(rng *rand.Rand, row, _ int) float64 {
		if row%211 == 7 {
			return math.Pow(10, 30*rng.Float64())
		}
		return rng.NormFloat64()
	}},
	{"decaying", func(rng *rand.Rand, row, column int) float64 {
		return (float64(row%5) + rng.NormFloat64()) / float64(1+column)
	}},
	{"bytes", func(rng *rand.Rand, _, _ int) float64 { return float64(rng.IntN(256)) }},
	{"sparse", func(rng *rand.Rand, _, _ int) float64 {
		if rng.IntN(40) > 0 {
			return 0
		}
		return rng.ExpFloat64()
	}},
}

// Named returns the shape of that name.
func Named(name string) Shape {
	return Shapes[slices.IndexFunc(Shapes, func(s Shape) bool { return s.Name == name })]
}

// Rows returns n flat rows of values that float32 holds exactly.
func (s Shape) Rows(rng *rand.Rand, n, dim int) []float64 {
	values := make([]float64, n*dim)
	for i := range values {
		values[i] = float64(float32(s.value(rng, i/dim, i%dim)))
	}
	return values
}

// Query returns a stored row, a new row of this shape, or a row of any shape, which may be very far from the data.
func (s Shape) Query(rng *rand.Rand, rows []float64, dim int) []float64 {
	switch rng.IntN(4) {
	case 0:
		return rows[rng.IntN(len(rows)/dim)*dim:][:dim]
	case 1:
		return Shapes[rng.IntN(len(Shapes))].Rows(rng, 2, dim)[dim:]
	}
	return s.Rows(rng, 2, dim)[dim:]
}

// Narrow rounds values to float32.
func Narrow(values []float64) []float32 {
	narrow := make([]float32, len(values))
	for i, value := range values {
		narrow[i] = float32(value)
	}
	return narrow
}
