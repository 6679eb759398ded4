package method

import "github.com/rankseek/rankseek/lift"

// Data is a data set in memory. Methods must not change it.
type Data struct {
	Name    string
	Metric  lift.Metric
	N, Dim  int
	F32     []float32   // row after row, unless the metric is Linear
	F64     []float64   // the same under Linear
	Queries [][]float64 // rounded to the stored type
}

// Score is the reference score of a row.
func (d *Data) Score(query, row int) float64 {
	if d.Metric == lift.Linear {
		return lift.Score(d.Metric, d.Queries[query], d.F64[row*d.Dim:])
	}
	return lift.Score(d.Metric, d.Queries[query], d.F32[row*d.Dim:])
}

// Query32 returns a query as float32.
func (d *Data) Query32(query int) []float32 {
	q := make([]float32, d.Dim)
	for j, x := range d.Queries[query] {
		q[j] = float32(x)
	}
	return q
}

// RawBytes is the size of the rows in their stored type.
func (d *Data) RawBytes() int64 { return 4*int64(len(d.F32)) + 8*int64(len(d.F64)) }

// NearRows is the size of the set in which the paper's recall looks for the wanted row.
func (d *Data) NearRows(eps float64) int { return max(int(eps*float64(d.N)), Margin+1) }

// Margin is how many rows beyond the rank an approximate top-k index is asked for, as in the paper.
const Margin = 10
