package server

import (
	"math"
	"net/http"

	"github.com/rankseek/rankseek/ann"
)

// bandGuess is how many rows a band without a limit asks for at first. Most hold fewer. One that holds more is asked
// again, now that its size is known and can be held against the limits.
const bandGuess = 4096

// run answers requests on one state of the index: the token's, or else the latest. It returns that state's token.
func (x *exchange) run(token string, requests []ann.Request) ([]ann.Result, string, error) {
	limits := x.server.config.Limits
	if err := x.take(&x.server.gate.queries, len(requests)); err != nil {
		return nil, "", err
	}
	r := &reading{exchange: x, size: x.index.index.Len()}
	defer r.close()
	if token != "" || len(requests) == 0 {
		if err := r.open(token); err != nil {
			return nil, "", err
		}
	}
	var unlimited []int
	for i := range requests {
		if requests[i].Op == ann.OpBand && requests[i].Limit < 0 {
			unlimited = append(unlimited, i)
			requests[i].Limit = min(bandGuess, limits.Rows/(2*len(requests)))
		}
	}
	results, err := r.ask(requests)
	if err != nil {
		return nil, "", err
	}

	r.rows = 0
	var again []ann.Request
	var places []int
	for _, i := range unlimited {
		if rest := results[i].Count - requests[i].Offset; results[i].Err == nil && rest > len(results[i].Rows) {
			requests[i].Limit, results[i].Rows = rest, nil
			again, places = append(again, requests[i]), append(places, i)
		}
	}
	for _, result := range results {
		r.rows += len(result.Rows)
	}
	whole, err := r.ask(again)
	if err != nil {
		return nil, "", err
	}
	for j, i := range places {
		results[i] = whole[j]
	}
	return results, r.pin.token, nil
}

// A reading is the calls of one request, which all read the same state.
type reading struct {
	*exchange
	pin  *pin // nil until the first pass, unless a token named it
	size int  // rows in the index
	rows int  // rows asked for so far
}

func (r *reading) open(token string) (err error) {
	if token == "" {
		r.pin, err = r.index.snapshots.latest()
	} else {
		r.pin, err = r.index.snapshots.claim(token)
	}
	if err == nil {
		r.size = r.pin.Len()
	}
	return err
}

func (r *reading) close() {
	if r.pin != nil {
		r.index.snapshots.release(r.pin)
	}
}

// ask queues requests a pass's worth at a time, so that other clients get their turn in between.
func (r *reading) ask(requests []ann.Request) ([]ann.Result, error) {
	limit := r.server.config.Limits.Rows
	rows := r.cost(requests)
	if r.rows += rows; r.rows > limit {
		return nil, failf(http.StatusRequestEntityTooLarge,
			"the request covers more than the limit of %d rows: page through them with offset and limit, or raise --max-rows", limit)
	}
	if err := r.take(&r.server.gate.rows, rows); err != nil {
		return nil, err
	}
	results := make([]ann.Result, 0, len(requests))
	for len(requests) > 0 {
		n := min(len(requests), passQueries)
		c := &call{ctx: r.r.Context(), requests: requests[:n], rows: r.cost(requests[:n]), pin: r.pin}
		err := r.index.queue.do(c)
		r.pin = c.pin
		if err != nil {
			return nil, err
		}
		results, requests = append(results, c.results...), requests[n:]
	}
	return results, nil
}

// cost is how many rows the requests may have to hold. A request that is beyond the limit counts as just beyond it.
func (r *reading) cost(requests []ann.Request) (total int) {
	beyond := r.server.config.Limits.Rows + 1
	for i := range requests {
		q := &requests[i]
		rows := len(q.Ranks) + len(q.Quantiles)
		switch q.Op {
		case ann.OpPage, ann.OpBand:
			rows = q.Limit
		case ann.OpAround:
			rows = max(min(q.Kappa, r.size), int(math.Ceil(min(max(q.Eps, 0), 1)*float64(r.size))))
		case ann.OpGap:
			rows = r.absolute(q.To) - r.absolute(q.From) + 1
		default:
		}
		total += min(max(rows, 0), beyond)
	}
	return total
}

// absolute turns a rank that may count from the end into one within the index.
func (r *reading) absolute(rank int) int {
	if rank < 0 {
		return max(r.size+1+rank, 1)
	}
	return min(rank, r.size)
}
