package ann

import (
	"context"
	"errors"
	"iter"

	"github.com/rankseek/rankseek/internal/engine/key"
	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/lsm"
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
		e := &eachRow{request: request, size: 16, yield: yield}
		err = lsm.WalkByID(ctx, s.Views, nil, func(id key.ID, _ segment.Ref) error {
			if e.ids = append(e.ids, ID{id}); len(e.ids) < e.size {
				return nil
			}
			return e.answer(ctx, s)
		})
		if err == nil {
			err = e.answer(ctx, s)
		}
		if err != nil && !errors.Is(err, errStop) {
			yield(EachResult{}, translate(err))
		}
	}
}

// eachRow asks a request of stored rows, a batch at a time.
type eachRow struct {
	request Request
	yield   func(EachResult, error) bool
	ids     []ID // of the next batch
	size    int  // that it should have
}

func (e *eachRow) answer(ctx context.Context, s *lsm.State) error {
	requests, results, stats := make([]Request, len(e.ids)), make([]Result, len(e.ids)), make([]Stats, len(e.ids))
	for i, id := range e.ids {
		requests[i] = e.request
		q := &requests[i].Query
		q.Like, q.Filter, q.Explain = &e.ids[i], q.Filter.Without(id), &stats[i]
	}
	if err := answerFrom(ctx, s, requests, results); err != nil {
		return err
	}
	rows := 1
	for i, result := range results {
		if rows += len(result.Rows); e.request.Query.Explain != nil {
			*e.request.Query.Explain = stats[i]
		}
		if !e.yield(EachResult{e.ids[i], result}, nil) {
			return errStop
		}
	}
	// The next batch is as large as keeps its results within a round's memory, if they are like these.
	e.ids, e.size = e.ids[:0], min(max(len(results)*roundRows/rows, 1), roundJobs)
	return nil
}
