// Package topk holds the top-k baselines over sorted columns: the Threshold Algorithm and Fagin's algorithm.
package topk

import (
	"cmp"
	"slices"

	"github.com/rankseek/rankseek/internal/geometry/points"
	"github.com/rankseek/rankseek/internal/quickselect"
)

// Lists holds the rows sorted by each column. It is not safe for concurrent use.
//
// Both algorithms read the lists in step until the wanted row must be among those seen. They are tuned for deep ranks:
// they read in growing strides and select once, instead of keeping a heap, and reach the lower half from the bottom.
type Lists struct {
	rows   *points.Set
	sorted [][]int32 // ascending
	seen   []int32   // in how many lists
	hits   points.Hits
}

// New sorts the columns.
func New(rows *points.Set) *Lists {
	l := &Lists{rows: rows, seen: make([]int32, rows.N)}
	type entry struct {
		value float64
		id    int32
	}
	column := make([]entry, rows.N)
	for j := range rows.Dim {
		for i := range column {
			column[i] = entry{rows.Row(i)[j], int32(i)}
		}
		slices.SortFunc(column, func(a, b entry) int { return cmp.Compare(a.value, b.value) })
		ids := make([]int32, rows.N)
		for i, e := range column {
			ids[i] = e.id
		}
		l.sorted = append(l.sorted, ids)
	}
	return l
}

// Bytes is the size of the lists with their rows.
func (l *Lists) Bytes() int64 { return l.rows.Bytes() + 4*int64(l.rows.N)*int64(l.rows.Dim+1) }

// Threshold returns the row at a rank, from 1. It stops when that many rows beat the best that an unseen row could score.
func (l *Lists) Threshold(weights []float64, rank int) (id int, score float64) {
	return l.find(weights, rank, false)
}

// Fagin returns the row at a rank, from 1. It stops when that many rows have appeared in every list, and, should an
// unseen row be able to tie with them, goes on as Threshold does.
func (l *Lists) Fagin(weights []float64, rank int) (id int, score float64) {
	return l.find(weights, rank, true)
}

func (l *Lists) find(weights []float64, rank int, fagin bool) (id int, score float64) {
	n, sign, k := l.rows.N, 1.0, rank
	if rank > n/2 {
		sign, k = -1, n+1-rank
	}
	l.hits.Reset()
	everywhere := 0
	for depth := 0; len(l.hits.IDs) < n; {
		next := min(n, depth+max(depth/4, k/len(weights), 8))
		// Rounding is monotone, so the reference score of the lists' last values bounds that of every unseen row.
		var threshold float64
		for j, w := range weights {
			stride, last := l.sorted[j][depth:next], l.sorted[j][next-1]
			if sign*w > 0 {
				stride, last = l.sorted[j][n-next:n-depth], l.sorted[j][n-next]
			}
			everywhere += l.visit(stride)
			threshold += float64(w * l.rows.Row(int(last))[j])
		}
		depth = next
		if fagin && everywhere < k {
			continue
		}
		l.score(weights)
		beaten := 0
		for _, s := range l.hits.Scores {
			beaten += quickselect.Bit(sign*s > sign*threshold)
		}
		if beaten >= k {
			break
		}
	}
	l.score(weights)
	for _, id := range l.hits.IDs {
		l.seen[id] = 0
	}
	if sign < 0 {
		rank = len(l.hits.IDs) + 1 - k
	}
	return l.hits.Pick(rank)
}

// visit is the sorted access. It lists the rows that are new, and returns how many have now appeared in every list.
func (l *Lists) visit(stride []int32) (everywhere int) {
	found := len(l.hits.IDs)
	ids := slices.Grow(l.hits.IDs, len(stride))[:found+len(stride)]
	for _, id := range stride {
		l.seen[id]++
		ids[found] = id
		found += quickselect.Bit(l.seen[id] == 1)
		everywhere += quickselect.Bit(int(l.seen[id]) == l.rows.Dim)
	}
	l.hits.IDs = ids[:found]
	return everywhere
}

// score is the random access, to the rows not yet scored.
func (l *Lists) score(weights []float64) {
	for _, id := range l.hits.IDs[len(l.hits.Scores):] {
		l.hits.Scores = append(l.hits.Scores, l.rows.Score(weights, int(id)))
	}
}
