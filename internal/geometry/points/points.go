// Package points holds a small float64 table in memory, with the checks, the score and the selection that the paper's
// low-dimensional algorithms and their baselines share. A row's id is its position.
package points

import (
	"errors"
	"fmt"
	"math"

	"github.com/rankseek/rankseek/lift"
)

// MaxValue bounds values and weights, so that no product of three overflows.
const MaxValue = 1e100

// A Set is a table of finite values. It is immutable.
type Set struct {
	N, Dim int
	Values []float64 // row-major
	Scale  []float64 // each column's largest magnitude
}

// New checks and copies rows.
func New(rows [][]float64) (*Set, error) {
	if len(rows) == 0 || len(rows[0]) == 0 {
		return nil, errors.New("the table needs at least one row and one column")
	}
	if len(rows) > math.MaxInt32 {
		return nil, fmt.Errorf("the table has %d rows, and the limit is %d", len(rows), math.MaxInt32)
	}
	s := &Set{N: len(rows), Dim: len(rows[0]), Scale: make([]float64, len(rows[0]))}
	for i, row := range rows {
		if len(row) != s.Dim {
			return nil, fmt.Errorf("row %d has %d values, but row 0 has %d", i, len(row), s.Dim)
		}
	}
	s.Values = make([]float64, 0, s.N*s.Dim)
	for i, row := range rows {
		for j, x := range row {
			if !(math.Abs(x) <= MaxValue) {
				return nil, fmt.Errorf("row %d, column %d is %v: values must lie within ±%v", i, j, x, MaxValue)
			}
			s.Scale[j] = max(s.Scale[j], math.Abs(x))
		}
		s.Values = append(s.Values, row...)
	}
	return s, nil
}

// Row returns row i, which the caller must not change.
func (s *Set) Row(i int) []float64 { return s.Values[i*s.Dim : (i+1)*s.Dim] }

// Rows returns every Row.
func (s *Set) Rows() [][]float64 {
	rows := make([][]float64, s.N)
	for i := range rows {
		rows[i] = s.Row(i)
	}
	return rows
}

// Score returns the reference score of row i.
func (s *Set) Score(weights []float64, i int) float64 {
	return lift.Score(lift.Linear, weights, s.Row(i))
}

// Gather returns a Set of the given rows, in that order. It keeps the Scale of s.
func (s *Set) Gather(ids []int32) *Set {
	g := &Set{N: len(ids), Dim: s.Dim, Scale: s.Scale, Values: make([]float64, 0, len(ids)*s.Dim)}
	for _, id := range ids {
		g.Values = append(g.Values, s.Row(int(id))...)
	}
	return g
}

// IDs returns 0 to N-1.
func (s *Set) IDs() []int32 {
	ids := make([]int32, s.N)
	for i := range ids {
		ids[i] = int32(i)
	}
	return ids
}

// Bytes is the size of the values.
func (s *Set) Bytes() int64 { return 8 * int64(len(s.Values)) }

// Magnitude returns Σ |weights[j]| Scale[j]. No score is larger, and the rounding error of a score is at most
// Dim 2^-53 times it.
func (s *Set) Magnitude(weights []float64) float64 {
	var sum float64
	for j, w := range weights {
		sum += math.Abs(w) * s.Scale[j]
	}
	return sum
}

// CheckWeights reports weights of the wrong length or beyond MaxValue.
func (s *Set) CheckWeights(weights []float64) error {
	if len(weights) != s.Dim {
		return fmt.Errorf("there are %d weights for %d columns", len(weights), s.Dim)
	}
	for j, w := range weights {
		if !(math.Abs(w) <= MaxValue) {
			return fmt.Errorf("weight %d is %v: weights must lie within ±%v", j, w, MaxValue)
		}
	}
	return nil
}

// CheckQuery checks the weights and the rank, and returns the rank counted from the top (-1 is the last row).
func (s *Set) CheckQuery(weights []float64, rank int) (int, error) {
	if rank == 0 || rank > s.N || rank < -s.N {
		return 0, fmt.Errorf("there is no rank %d among %d rows: ranks start at 1, and -1 is the last", rank, s.N)
	}
	if rank < 0 {
		rank += s.N + 1
	}
	return rank, s.CheckWeights(weights)
}
