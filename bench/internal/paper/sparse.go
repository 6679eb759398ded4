package paper

import (
	"context"
	"math"
	"slices"

	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/internal/geometry/points"
	"github.com/rankseek/rankseek/lift"
)

// compressed holds the values of each row that are not zero.
type compressed struct {
	ends    []int // of each row's entries
	columns []uint16
	values  []float32
	squares []float64 // |x|²
}

// sparseScan scores compressed rows against a dense query, and selects.
func sparseScan() method.Method {
	return method.Method{Name: "sparse-scan", Kind: method.Exact,
		Build: func(_ context.Context, data *method.Data, _ method.Env) (method.Index, error) {
			if data.F32 == nil || data.Dim > math.MaxUint16+1 {
				return nil, method.Refuse("takes float32 vectors of up to 65,536 dimensions")
			}
			var rows compressed
			var hits points.Hits
			for row := range slices.Chunk(data.F32, data.Dim) {
				hits.Add(int32(len(rows.ends)), 0)
				rows.add(row)
			}
			search := method.Func(func(_ context.Context, query int, call method.Call) (method.Answer, error) {
				rows.nearness(hits.Scores, data.Metric, data.Query32(query))
				id, _ := hits.Pick(call.Rank)
				return method.Answer{Row: int64(id)}, nil
			})
			info := method.Info{Settings: "compressed rows, then quickselect", Bytes: int64(6*len(rows.values) + 16*data.N)}
			return method.NewIndex(search, info, nil), nil
		}}
}

func (c *compressed) add(row []float32) {
	var square float64
	for j, x := range row {
		if x != 0 {
			c.columns, c.values = append(c.columns, uint16(j)), append(c.values, x)
			square += float64(x) * float64(x)
		}
	}
	c.ends, c.squares = append(c.ends, len(c.values)), append(c.squares, square)
}

// nearness gives each row a number that is largest for the row of rank 1.
func (c *compressed) nearness(dst []float64, metric lift.Metric, query []float32) {
	start := 0
	for i, end := range c.ends {
		columns, values := c.columns[start:end], c.values[start:end]
		start = end
		var s0, s1, s2, s3 float32
		for ; len(columns) >= 4 && len(values) >= 4; columns, values = columns[4:], values[4:] {
			s0 += query[columns[0]] * values[0]
			s1 += query[columns[1]] * values[1]
			s2 += query[columns[2]] * values[2]
			s3 += query[columns[3]] * values[3]
		}
		for k, j := range columns {
			s0 += query[j] * values[k]
		}
		dst[i] = float64(s0 + s1 + s2 + s3)
		if metric == lift.L2 {
			dst[i] = 2*dst[i] - c.squares[i]
		} else if metric == lift.Cosine && c.squares[i] > 0 {
			dst[i] /= math.Sqrt(c.squares[i])
		}
	}
}
