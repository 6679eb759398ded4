package ann_test

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/internal/oracle"
)

// bruteOrder is the oracle's order in the library's types.
func bruteOrder[T oracle.Float](metric ann.Metric, query []T, rows [][]T, ids []ann.ID) []ann.Row {
	order := make([]ann.Row, 0, len(rows))
	if len(ids) > 0 && ids[0].IsString() {
		texts := make([]string, len(ids))
		for i, id := range ids {
			texts[i] = id.String()
		}
		for _, hit := range oracle.SortIDs(metric.String(), query, rows, texts) {
			order = append(order, ann.Row{Rank: hit.Rank, ID: ann.StringID(hit.ID), Score: hit.Score})
		}
		return order
	}
	ints := make([]int64, len(ids))
	for i, id := range ids {
		ints[i] = id.Int()
	}
	for _, hit := range oracle.SortIDs(metric.String(), query, rows, ints) {
		order = append(order, ann.Row{Rank: hit.Rank, ID: ann.IntID(hit.ID), Score: hit.Score})
	}
	return order
}

// expectedResult answers a valid request from the whole order. Quantiles and eps must be exact in binary.
func expectedResult(order []ann.Row, request ann.Request) ann.Result {
	n := len(order)
	at := func(rank int) ann.Row {
		if rank < 0 {
			return order[n+rank]
		}
		return order[rank-1]
	}
	between := func(low, high float64) []ann.Row {
		return slices.DeleteFunc(slices.Clone(order), func(row ann.Row) bool { return row.Score < low || row.Score > high })
	}
	window := func(rows []ann.Row) []ann.Row {
		if rows = rows[min(request.Offset, len(rows)):]; request.Limit >= 0 {
			rows = rows[:min(request.Limit, len(rows))]
		}
		return rows
	}
	want := ann.Result{Total: n}
	switch request.Op {
	case ann.OpAt:
		for _, rank := range request.Ranks {
			want.Rows = append(want.Rows, at(rank))
		}
	case ann.OpQuantile:
		for _, p := range request.Quantiles {
			want.Rows = append(want.Rows, at(max(1, int(math.Ceil(p*float64(n))))))
		}
	case ann.OpPage:
		want.Rows = window(order)
	case ann.OpBand:
		band := between(request.Min, request.Max)
		want.Rows, want.Count = window(band), len(band)
	case ann.OpCount:
		want.Count = len(between(request.Min, request.Max))
	case ann.OpRank:
		row := order[slices.IndexFunc(order, func(row ann.Row) bool { return row.ID == request.ID })]
		ties := between(row.Score, row.Score)
		want.Standing = ann.Standing{Row: row, Best: ties[0].Rank, Worst: ties[len(ties)-1].Rank}
	case ann.OpAround:
		// Grow from the centre, after it first, on whichever side has room.
		size := min(n, request.Kappa+int(math.Ceil(request.Eps*float64(n))))
		centre := at(request.Rank).Rank
		first, last := centre, centre
		for last-first+1 < size {
			if last < n && (last-centre <= centre-first || first == 1) {
				last++
			} else {
				first--
			}
		}
		want.Rows = order[first-1 : last]
	case ann.OpGap:
		want.Gap.Width = -1
		for rank := at(request.From).Rank; rank < at(request.To).Rank; rank++ {
			if width := math.Abs(at(rank).Score - at(rank+1).Score); width > want.Gap.Width {
				want.Gap = ann.Gap{Before: at(rank), After: at(rank + 1), Width: width}
			}
		}
	}
	return want
}

// askAlone makes a request through its own method. What that method does not return is taken from rest.
func askAlone(ctx context.Context, index *ann.Index, r ann.Request, rest ann.Result) ann.Result {
	got := ann.Result{Total: rest.Total}
	switch r.Op {
	case ann.OpAt:
		got.Rows, got.Err = index.At(ctx, r.Query, r.Ranks...)
	case ann.OpQuantile:
		got.Rows, got.Err = index.Quantile(ctx, r.Query, r.Quantiles...)
	case ann.OpPage:
		got.Rows, got.Err = index.Page(ctx, r.Query, r.Offset, r.Limit)
	case ann.OpBand:
		got.Rows, got.Err = index.Band(ctx, r.Query, r.Min, r.Max, r.Offset, r.Limit)
		got.Count = rest.Count
	case ann.OpCount:
		got.Count, got.Err = index.Count(ctx, r.Query, r.Min, r.Max)
	case ann.OpRank:
		got.Standing, got.Err = index.Rank(ctx, r.Query, r.ID)
	case ann.OpAround:
		got.Rows, got.Err = index.Around(ctx, r.Query, r.Rank, r.Kappa+int(math.Ceil(r.Eps*float64(rest.Total))))
	case ann.OpEstimate:
		got.Estimate, got.Err = index.Estimate(ctx, r.Query, r.Rank)
	case ann.OpGap:
		got.Gap, got.Err = index.Gap(ctx, r.Query, r.From, r.To)
	}
	return got
}

// resultMismatch describes the first difference, or returns "". Scores must have the same bits.
func resultMismatch(got, want ann.Result) string {
	if got.Err != nil {
		return got.Err.Error()
	}
	for i := range min(len(got.Rows), len(want.Rows)) {
		if g, w := got.Rows[i], want.Rows[i]; g != w || math.Float64bits(g.Score) != math.Float64bits(w.Score) {
			return fmt.Sprintf("row %d is %v, want %v", i, g, w)
		}
	}
	const summary = "%d rows of %d, count %d, standing %v, gap %v"
	g := fmt.Sprintf(summary, len(got.Rows), got.Total, got.Count, got.Standing, got.Gap)
	w := fmt.Sprintf(summary, len(want.Rows), want.Total, want.Count, want.Standing, want.Gap)
	if g != w {
		return "got " + g + "; want " + w
	}
	return ""
}
