package baseline

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/rankseek/rankseek/bench/internal/method"
)

// An Anchor asks where a row and its ties stand in a query's order, and with FromTop for all rows before them too.
type Anchor struct {
	Row     int64
	FromTop bool
}

// A Stretch is consecutive rows of the true order. It begins and ends with whole runs of ties.
type Stretch struct {
	Before int
	Rows   []int64
}

// Stretches returns the stretch at each anchor of each query, exactly, for much less than scoring every row in float64.
// A query with no anchors costs nothing.
//
// A float32 key is within e of the true one, where e = (dim + 8) 2^-23 (|w| |x| + |x|²) is twice the usual bound on a
// rounded sum of products; the rest covers the rounding of the rows, the weights and the reference. So a row whose key
// is more than 2e from the anchor's is on that side of it, and only the others need their reference score.
func Stretches(ctx context.Context, data *method.Data, anchors [][]Anchor, threads int) ([][]Stretch, error) {
	// vek takes 32 values a step, and the rest one by one.
	s := paddedSpace(data.Metric, data.F32, data.Dim, (data.Dim+31)&^31)
	defer s.Close()
	var longest, norm float64
	for i := range s.N {
		longest = max(longest, length(s.Row(i)))
	}
	if s.Norms != nil {
		norm = longest * longest
	}
	var queries []int
	slack := make([]float32, len(anchors))
	for q := range anchors {
		if len(anchors[q]) == 0 {
			continue
		}
		largest := length(s.Weights(data.Queries[q]))*longest + norm
		if !(largest < 0x1p120) {
			return nil, errors.New("the values are too large to check the answers by a scan in float32")
		}
		queries, slack[q] = append(queries, q), float32(float64(s.Dim+8)*(0x1p-22*largest+0x1p-120))
	}

	found := make([][]Stretch, len(anchors))
	Split(len(queries), threads, func(_, from, to int) {
		for pass := range slices.Chunk(queries[from:to], queriesInPass) {
			if ctx.Err() != nil {
				return
			}
			weights, stripes := make([][]float32, len(pass)), make([][]stripe[float32], len(pass))
			for i, q := range pass {
				weights[i] = s.Weights(data.Queries[q])
				for _, anchor := range anchors[q] {
					key := s.Key(weights[i], int(anchor.Row))
					around := stripe[float32]{lo: key - slack[q], hi: key + slack[q]}
					if anchor.FromTop {
						around.lo = float32(math.Inf(-1))
					}
					stripes[i] = append(stripes[i], around)
				}
			}
			s.tiles(len(pass), 1, func(_, from int, keys []float32) {
				for i, w := range weights {
					s.Keys(keys, w, from)
					for j := range stripes[i] {
						stripes[i][j].add(keys, from)
					}
				}
			})
			for i, q := range pass {
				for j, anchor := range anchors[q] {
					found[q] = append(found[q], settle(data, q, anchor, &stripes[i][j]))
				}
			}
		}
	})
	return found, ctx.Err()
}

// settle sorts a stripe by the reference score, and keeps the rows whose ranks that makes certain.
func settle(data *method.Data, query int, anchor Anchor, around *stripe[float32]) Stretch {
	sign := 1.0
	if data.Metric.Descending() {
		sign = -1
	}
	stretch, own := Stretch{Before: around.before}, sign*data.Score(query, int(anchor.Row))
	var kept []Item[float64]
	for _, item := range around.items {
		switch key := sign * data.Score(query, int(item.Row)); {
		case key == own || key < own && anchor.FromTop:
			kept = append(kept, Item[float64]{Key: key, Row: item.Row})
		case key < own:
			stretch.Before++
		}
	}
	slices.SortFunc(kept, func(a, b Item[float64]) int {
		return cmp.Or(cmp.Compare(a.Key, b.Key), cmp.Compare(a.Row, b.Row))
	})
	for _, item := range kept {
		stretch.Rows = append(stretch.Rows, int64(item.Row))
	}
	return stretch
}
