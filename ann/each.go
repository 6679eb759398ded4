package ann

import (
	"context"
	"iter"
	"slices"
)

// An EachResult answers the request of [Index.Each] for one stored row.
type EachResult struct {
	ID ID // the row that was the query
	Result
}

// Each makes every stored row the query of a request, leaving the row itself out of its order, and yields the results
// by ascending id, from one state of the index. The request's Query must have no Vector, Values or Like. Its Filter
// says which rows are ranked; every row is a query all the same. If Explain is set, it holds the work of the result
// that is being yielded. A bad request sets Result.Err; an error that is yielded ends the loop.
func (r *reader) Each(ctx context.Context, request Request) iter.Seq2[EachResult, error] {
	return func(yield func(EachResult, error) bool) {
		if q := request.Query; q.Like != nil || len(q.Vector)+len(q.Values) > 0 {
			yield(EachResult{}, invalidf("every stored row is a query here, so give no Vector, Values or Like"))
			return
		}
		s, err := r.acquire()
		if err != nil {
			yield(EachResult{}, err)
			return
		}
		defer s.Release()
		pinned := new(reader)
		pinned.slot.Put(s)
		var ids []ID
		for record, err := range pinned.Records(ctx) {
			if err != nil {
				yield(EachResult{}, err)
				return
			}
			ids = append(ids, record.ID)
		}
		for some := range slices.Chunk(ids, 64) {
			requests := make([]Request, len(some))
			for i := range some {
				requests[i] = request
				requests[i].Query.Like, requests[i].Query.Filter = &some[i], request.Query.Filter.Without(some[i])
			}
			results, err := pinned.Batch(ctx, requests)
			if err != nil {
				yield(EachResult{}, err)
				return
			}
			for i, result := range results {
				if !yield(EachResult{some[i], result}, nil) {
					return
				}
			}
		}
	}
}
