package server

import (
	"fmt"
	"net/http"
	"runtime"
	"strings"

	"github.com/rankseek/rankseek/ann"
)

// handle answers a query command: one query or many, from JSON or Arrow, as JSON or Arrow.
func (op operation) handle(x *exchange) (any, error) {
	p := op.params()
	o := p.common()
	var likes []ann.ID
	var err error
	if x.contentType() == arrowType {
		likes, err = x.readArrowQueries(p)
	} else {
		err = x.readJSON(p)
	}
	if err != nil {
		return nil, err
	}
	requests, err := x.requests(p, likes)
	if err != nil {
		return nil, err
	}
	results, token, err := x.run(o.Snapshot, requests)
	if err != nil {
		return nil, err
	}
	single := o.Queries == nil && likes == nil
	for i, result := range results {
		if result.Err != nil && single {
			return nil, result.Err
		} else if result.Err != nil {
			return nil, fmt.Errorf("query %d: %w", i, result.Err)
		}
	}
	switch {
	case x.wantsArrow():
		return writeArrow(op.columns, results, x.index.stringIDs || o.IDsAsStrings, token)
	case single:
		return op.answerTo(o, &requests[0], &results[0], token), nil
	}
	answers := many[any]{Results: make([]any, len(results)), Snapshot: token}
	for i := range results {
		answers.Results[i] = op.answerTo(o, &requests[i], &results[i], "")
	}
	return answers, nil
}

func (op operation) answerTo(o *order, request *ann.Request, result *ann.Result, token string) any {
	if o.IDsAsStrings {
		quoteIDs(result)
	}
	return op.answer(result, summary{Total: result.Total, Explain: explain(request.Query.Explain), Snapshot: token})
}

func (x *exchange) wantsArrow() bool { return strings.Contains(x.r.Header.Get("Accept"), arrowType) }

// requests makes one request for each query of p, or for each of likes, the stored rows that an Arrow body named.
func (x *exchange) requests(p params, likes []ann.ID) ([]ann.Request, error) {
	o := p.common()
	base, err := p.request()
	if err != nil {
		return nil, err
	}
	if base.Query, err = x.query(o); err != nil {
		return nil, err
	}
	n, sources := 1, 0
	for _, given := range []bool{o.Vector != nil, o.Like != nil, o.Queries != nil, likes != nil} {
		if given {
			sources++
		}
	}
	if sources != 1 {
		return nil, badf(`give exactly one of "vector", "like" and "queries"`)
	}
	if o.Queries != nil || likes != nil {
		n = len(o.Queries) + len(likes)
	}
	if err := x.checkQueries(n); err != nil {
		return nil, err
	}
	var sought []ann.ID
	if rank, ok := p.(*rankParams); ok {
		if sought = rank.IDs; sought != nil && len(sought) != n {
			return nil, badf(`"ids" has %d ids for %d queries`, len(sought), n)
		}
		if err := x.index.adopt(sought); err != nil {
			return nil, err
		}
		if rank.ID != nil {
			if base.ID, err = x.index.id(base.ID); err != nil {
				return nil, err
			}
		}
	}
	if err := x.index.adopt(likes); err != nil {
		return nil, err
	}
	requests := make([]ann.Request, n)
	for i := range requests {
		r := &requests[i]
		*r = base
		if o.Queries != nil {
			r.Query.Values = o.Queries[i]
		} else if likes != nil {
			r.Query.Like = &likes[i]
		}
		if sought != nil {
			r.ID = sought[i]
		}
		if o.Explain {
			r.Query.Explain = new(ann.Stats)
		}
	}
	return requests, nil
}

func (x *exchange) checkQueries(n int) error {
	if limit := x.server.config.Limits.Queries; n > limit {
		return failf(http.StatusRequestEntityTooLarge,
			"the request has more than the limit of %d queries: send them in parts, or raise --max-queries", limit)
	}
	return nil
}

// query makes what the queries of a request have in common.
func (x *exchange) query(o *order) (ann.Query, error) {
	q := ann.Query{Values: o.Vector, Threads: x.server.config.Threads}
	if o.Threads < 0 {
		return q, badf(`"threads" is negative`)
	}
	if q.Threads == 0 {
		q.Threads = runtime.GOMAXPROCS(0)
	}
	if o.Threads > 0 {
		q.Threads = min(q.Threads, o.Threads)
	}
	if o.Like != nil {
		like, err := x.index.id(*o.Like)
		if err != nil {
			return q, err
		}
		q.Like = &like
	}
	for _, ids := range [][]ann.ID{o.Only, o.Exclude} {
		if err := x.index.adopt(ids); err != nil {
			return q, err
		}
	}
	if o.Only != nil {
		q.Filter = ann.Only(o.Only...).Without(o.Exclude...)
	} else if len(o.Exclude) > 0 {
		q.Filter = ann.Exclude(o.Exclude...)
	}
	return q, nil
}

// id gives an id the kind that the index has. An integer may come as a string, which every JSON writer can keep exact.
func (ix *served) id(id ann.ID) (ann.ID, error) {
	switch {
	case id.IsString() == ix.stringIDs:
		return id, nil
	case ix.stringIDs:
		return id, badf("id %v is a number, and the ids of this index are strings: quote it", id)
	case len(id.String()) > len("-9223372036854775808"):
		return id, badf("id %.40q is not a 64-bit integer, as the ids of this index are", id)
	}
	return ann.ParseID(id.String(), false)
}

// adopt applies [served.id] to ids, in place.
func (ix *served) adopt(ids []ann.ID) (err error) {
	for i := range ids {
		if ids[i], err = ix.id(ids[i]); err != nil {
			return err
		}
	}
	return nil
}
