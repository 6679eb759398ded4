package server

import (
	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/operation"
)

var eachFields = []field{
	{name: "each", kind: boolKind,
		doc: "Make every stored row a query, leaving itself out. If the answer has next, more rows remain."},
	{name: "after", kind: idKind, doc: "With each: start after this id, the last answer's next."},
	{name: "max_queries", kind: intKind,
		doc: "With each: the most rows to take. If absent, as many as the limits allow."},
}

// addEachQueries adds a query for each stored row after the cursor, until one more would pass a
// limit.
func (x *exchange) addEachQueries(q *question) error {
	if q.args.Has("ids") {
		return badf(`with "each", name the rows by "id"`)
	}
	if err := q.CheckGiven(q.args.Filled, spell); err != nil {
		return err
	}
	most, given := q.args["max_queries"].(int)
	if given && most < 1 {
		return badf(`"max_queries" must be at least 1`)
	}
	if err := x.open(operation.Get[string](q.args, "snapshot")); err != nil {
		return err
	}
	var listing ann.Listing
	if after, given := q.args["after"].(ann.ID); given {
		listing.After = &after
	}
	limits, rows := x.server.config.Limits, 0
	var last ann.ID
	for id, err := range x.pin.IDs(x.r.Context(), listing) {
		if err != nil {
			return err
		}
		before := len(q.requests)
		if q.requests, err = q.asker.AppendStored(q.requests, q.base, id); err != nil {
			return err
		}
		// The size of a band without a limit is not known yet. If they are too long, the caller
		// takes fewer rows.
		if added := q.requests[before:]; len(added) > 0 && added[0].Limit >= 0 {
			rows += x.cost(added)
		}
		if q.queries > 0 && (q.queries == most || rows > limits.Rows ||
			max(len(q.requests), q.queries+1) > limits.Queries) {
			q.requests, q.next = q.requests[:before], &last
			return nil
		}
		if err := x.admit(q, id, before); err != nil {
			return err
		}
		last = id
	}
	return nil
}
