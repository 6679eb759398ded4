// Package oracle is the brute-force answer that tests compare with: score every row in float64, then sort.
// It imports nothing from the project, so that it shares no mistake with the engine.
package oracle

import (
	"cmp"
	"math"
	"slices"
)

// A Float is a type in which rows are stored.
type Float interface{ float32 | float64 }

// A Hit is a row at its place in the order.
type Hit[ID cmp.Ordered] struct {
	Rank  int // from 1
	ID    ID
	Score float64
}

// An Order is all the rows, best first: rank i is at index i-1.
type Order[ID cmp.Ordered] []Hit[ID]

// Sort orders rows whose ids are their positions. The metric is "l2", "cosine", "ip" or "linear".
func Sort[T Float](metric string, query []T, rows [][]T) Order[int64] {
	ids := make([]int64, len(rows))
	for i := range ids {
		ids[i] = int64(i)
	}
	return SortIDs(metric, query, rows, ids)
}

// SortIDs orders rows by score, and equal scores by ascending id.
func SortIDs[T Float, ID cmp.Ordered](metric string, query []T, rows [][]T, ids []ID) Order[ID] {
	order := make(Order[ID], len(rows))
	for i, row := range rows {
		order[i] = Hit[ID]{ID: ids[i], Score: Score(metric, query, row)}
	}
	largestFirst := metric == "ip" || metric == "linear"
	slices.SortFunc(order, func(a, b Hit[ID]) int {
		switch {
		case a.Score == b.Score:
			return cmp.Compare(a.ID, b.ID)
		case (a.Score > b.Score) == largestFirst:
			return -1
		}
		return 1
	})
	for i := range order {
		order[i].Rank = i + 1
	}
	return order
}

// Score is one row's score. It panics on an unknown metric or unequal lengths, which are mistakes in a test.
func Score[T Float](metric string, query, row []T) float64 {
	if len(query) != len(row) {
		panic("oracle: the query and the row differ in length")
	}
	switch metric {
	case "l2":
		total := 0.0
		for i := range row {
			step := float64(query[i]) - float64(row[i])
			total += float64(step * step)
		}
		return math.Sqrt(total)
	case "cosine":
		queryNorm, rowNorm := math.Sqrt(dot(query, query)), math.Sqrt(dot(row, row))
		if queryNorm == 0 || rowNorm == 0 {
			return 1
		}
		return math.Max(0, math.Min(2, 1-dot(query, row)/(queryNorm*rowNorm)))
	case "ip", "linear":
		return dot(query, row)
	}
	panic("oracle: unknown metric " + metric)
}

// dot sums from first to last. Converting each product rounds it, which forbids a fused multiply-add.
func dot[T Float](a, b []T) float64 {
	total := 0.0
	for i := range a {
		total += float64(float64(a[i]) * float64(b[i]))
	}
	return total
}

// At returns the row at a rank; -1 is the last.
func (o Order[ID]) At(rank int) Hit[ID] {
	if rank < 0 {
		return o[len(o)+rank]
	}
	return o[rank-1]
}

// Page skips offset rows and returns up to limit; a negative limit is all.
func (o Order[ID]) Page(offset, limit int) Order[ID] {
	rest := o[min(offset, len(o)):]
	if limit >= 0 && limit < len(rest) {
		return rest[:limit]
	}
	return rest
}

// Band returns the rows with low <= score <= high.
func (o Order[ID]) Band(low, high float64) Order[ID] {
	var band Order[ID]
	for _, hit := range o {
		if low <= hit.Score && hit.Score <= high {
			band = append(band, hit)
		}
	}
	return band
}

// Find returns the row with an id, and the first and last ranks that have its score. Without it, best is 0.
func (o Order[ID]) Find(id ID) (hit Hit[ID], best, worst int) {
	i := slices.IndexFunc(o, func(h Hit[ID]) bool { return h.ID == id })
	if i < 0 {
		return hit, 0, 0
	}
	ties := o.Band(o[i].Score, o[i].Score)
	return o[i], ties[0].Rank, ties[len(ties)-1].Rank
}
