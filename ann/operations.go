package ann

import "context"

// At returns the row at each rank, in the order asked. Ranks start at 1, and -1 is the last row.
// A rank beyond the number of rows is an [ErrInvalid].
func (r *reader) At(ctx context.Context, q Query, ranks ...int) ([]Row, error) {
	result := r.one(ctx, Request{Op: OpAt, Query: q, Ranks: ranks})
	return result.Rows, result.Err
}

// Quantile returns the row at rank max(1, ceil(p n)) for each p, from 0 to 1. A p that is the nearest float64
// to some k/n counts as k/n, so 0.07 of 100 rows is rank 7.
func (r *reader) Quantile(ctx context.Context, q Query, ps ...float64) ([]Row, error) {
	result := r.one(ctx, Request{Op: OpQuantile, Query: q, Quantiles: ps})
	return result.Rows, result.Err
}

// Page skips offset rows of the order and returns the next limit. Past the end it is short or empty.
func (r *reader) Page(ctx context.Context, q Query, offset, limit int) ([]Row, error) {
	result := r.one(ctx, Request{Op: OpPage, Query: q, Offset: offset, Limit: limit})
	return result.Rows, result.Err
}

// Band returns, in rank order, the rows with min <= score <= max. An infinity is a missing end.
// It skips offset rows of the band and returns at most limit; a negative limit means all.
func (r *reader) Band(ctx context.Context, q Query, min, max float64, offset, limit int) ([]Row, error) {
	result := r.one(ctx, Request{Op: OpBand, Query: q, Min: min, Max: max, Offset: offset, Limit: limit})
	return result.Rows, result.Err
}

// Count returns the number of rows with min <= score <= max. An infinity is a missing end.
func (r *reader) Count(ctx context.Context, q Query, min, max float64) (int, error) {
	result := r.one(ctx, Request{Op: OpCount, Query: q, Min: min, Max: max})
	return result.Count, result.Err
}

// Rank returns where a known row stands. An id that is missing, or that the filter leaves out, is an [ErrNotFound].
func (r *reader) Rank(ctx context.Context, q Query, id ID) (Standing, error) {
	result := r.one(ctx, Request{Op: OpRank, Query: q, ID: id})
	return result.Standing, result.Err
}

// Around returns the conformal set of a rank: the kappa rows centred on it. An even kappa has one more row after
// the rank than before it. Near either end the window slides inwards, so it is short only if kappa exceeds n.
func (r *reader) Around(ctx context.Context, q Query, rank, kappa int) ([]Row, error) {
	result := r.one(ctx, Request{Op: OpAround, Query: q, Rank: rank, Kappa: kappa})
	return result.Rows, result.Err
}

// Estimate returns a row near a rank, and how near, from the sample alone. It is the one operation that is not exact.
func (r *reader) Estimate(ctx context.Context, q Query, rank int) (Estimate, error) {
	result := r.one(ctx, Request{Op: OpEstimate, Query: q, Rank: rank})
	return result.Estimate, result.Err
}

// Gap returns the widest difference in score between two neighbours whose ranks lie in from..to.
func (r *reader) Gap(ctx context.Context, q Query, from, to int) (Gap, error) {
	result := r.one(ctx, Request{Op: OpGap, Query: q, From: from, To: to})
	return result.Gap, result.Err
}

// Score returns the scores of known rows, in the order asked, with no scan. Their Rank is 0. An id that is missing, or
// that the filter leaves out, is an [ErrNotFound].
func (r *reader) Score(ctx context.Context, q Query, ids ...ID) ([]Row, error) {
	result := r.one(ctx, Request{Op: OpScore, Query: q, IDs: ids})
	return result.Rows, result.Err
}

// Batch answers any mix of requests from one state of the index. They share passes over the index (see [Filter]
// for which do), and from a few dozen on, that is many times faster than asking one at a time.
// Beside the results, its memory does not
// grow with their number. A bad request sets only its own Result.Err; the error returned concerns them all.
func (r *reader) Batch(ctx context.Context, requests []Request) ([]Result, error) {
	results := make([]Result, len(requests))
	if err := r.answer(ctx, requests, results); err != nil {
		return nil, err
	}
	return results, nil
}

func (r *reader) one(ctx context.Context, request Request) Result {
	var results [1]Result
	if err := r.answer(ctx, []Request{request}, results[:]); err != nil {
		return Result{Err: err}
	}
	return results[0]
}
