package server

import (
	"net/http"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/operation"
)

// bandGuess is how many rows a band without a limit asks for at first. Most hold fewer. One that
// holds more is asked again, now that its size is known and can be held against the limits.
const bandGuess = 4096

// open pins the state that the exchange reads, if it has none yet: the token's, or else the latest.
func (x *exchange) open(token string) (err error) {
	switch {
	case x.pin != nil:
	case token == "" && x.refreshErr != nil:
		err = x.refreshErr
	case token == "":
		x.pin, err = x.index.snapshots.latest()
	default:
		x.pin, err = x.index.snapshots.claim(token)
	}
	return err
}

// run answers requests on one state of the index, which it leaves in x.pin.
func (x *exchange) run(token string, requests []ann.Request) ([]ann.Result, error) {
	// Without a token, the first pass chooses the state, so that all who wait can share it.
	if token != "" || len(requests) == 0 || x.refreshErr != nil {
		if err := x.open(token); err != nil {
			return nil, err
		}
	}
	var unlimited []int
	for i := range requests {
		if requests[i].Op == ann.OpBand && requests[i].Limit < 0 {
			unlimited = append(unlimited, i)
			requests[i].Limit = min(bandGuess, x.server.config.Limits.Rows/(2*len(requests)))
		}
	}
	results, err := x.enqueue(requests, 0)
	if err != nil {
		return nil, err
	}

	var again []ann.Request
	var places []int
	for _, i := range unlimited {
		if rest := results[i].Count - requests[i].Offset; results[i].Err == nil &&
			rest > len(results[i].Rows) {
			requests[i].Limit, results[i].Rows = rest, nil
			again, places = append(again, requests[i]), append(places, i)
		}
	}
	held := 0
	for i := range results {
		held += len(results[i].Rows)
	}
	whole, err := x.enqueue(again, held)
	if err != nil {
		return nil, err
	}
	for j, i := range places {
		results[i] = whole[j]
	}
	return results, nil
}

// enqueue queues requests a pass's worth at a time, so that other clients get their turn in
// between. The exchange holds some rows of answers already.
func (x *exchange) enqueue(requests []ann.Request, held int) ([]ann.Result, error) {
	rows := x.cost(requests)
	if err := x.checkRows(held + rows); err != nil {
		return nil, err
	}
	if err := x.take(&x.server.gate.rows, rows); err != nil {
		return nil, err
	}
	lane := x.index.light
	if len(requests) > lightQueries || x.ids > lightIDs || x.longFilter || rows > lightRows {
		lane = x.index.heavy
	}
	results := make([]ann.Result, 0, len(requests))
	for len(requests) > 0 {
		n, queries := firstQueries(requests, lane.passQueries)
		c := &call{ctx: x.r.Context(), requests: requests[:n], queries: queries,
			rows: x.cost(requests[:n]), pin: x.pin}
		err := lane.do(c)
		if x.pin = c.pin; err != nil {
			return nil, err
		}
		results, requests = append(results, c.results...), requests[n:]
	}
	return results, nil
}

// firstQueries returns how many requests belong to the first queries, up to most of those, and how
// many queries that is. The ranks of many ids under one query are one query, which one pass
// answers.
func firstQueries(requests []ann.Request, most int) (n, queries int) {
	for ; n < len(requests); n++ {
		if n > 0 && requests[n].Op == ann.OpRank && samePoint(&requests[n-1].Query, &requests[n].Query) {
			continue
		}
		if queries == most {
			break
		}
		queries++
	}
	return n, queries
}

func samePoint(a, b *ann.Query) bool {
	if a.Filter != b.Filter {
		return false
	}
	return a.Like != nil && a.Like == b.Like || sameSlice(a.Vector, b.Vector) || sameSlice(a.Values, b.Values)
}

func sameSlice[T any](a, b []T) bool { return len(a) > 0 && len(b) > 0 && &a[0] == &b[0] }

// cost is how many rows the requests may have to hold.
func (x *exchange) cost(requests []ann.Request) (total int) {
	n := x.info.Rows
	if x.pin != nil {
		n = x.pin.Len()
	}
	for i := range requests {
		total += operation.Cost(&requests[i], n)
	}
	return total
}

func (x *exchange) checkRows(rows int) error {
	if limit := x.server.config.Limits.Rows; rows > limit {
		return failf(http.StatusRequestEntityTooLarge, "the request covers more than the limit of %d rows: "+
			"page through them with offset and limit, or raise --max-rows", limit)
	}
	return nil
}
