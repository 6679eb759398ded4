package server

import (
	"runtime"
	"slices"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/operation"
)

// A question is what a caller asks of one operation, for one query or many.
type question struct {
	*queryRoute
	args   operation.Args
	asker  *operation.Asker
	base   ann.Query // what every query starts from
	lone   bool      // there is one query, which is not in a list
	each   bool      // every stored row is a query
	quoted bool      // integer ids are written as strings

	queries    int
	labelled   bool // results must name their queries, since position does not
	requests   []ann.Request
	labels     []ann.ID              // for each request, the number of its query or, with each, its id
	results    []ann.Result          // for each request
	next       *ann.ID               // with each, the last query, if more remain
	attributes *operation.Attributes // of the results' rows, if any are wanted
}

// ask makes the requests for the queries that args, and an Arrow body, give.
func (x *exchange) ask(rt *queryRoute, args operation.Args) (q *question, err error) {
	q = &question{queryRoute: rt, args: args, lone: args.Has("vector") || args.Has("like")}
	q.quoted = operation.Get[bool](args, "ids_as_strings")
	q.each = operation.Get[bool](args, "each")
	sources := 0
	for _, given := range []bool{args.Has("vector"), args.Has("like"),
		args.Has("queries"), q.each, x.arrowBody} {
		if given {
			sources++
		}
	}
	if sources != 1 {
		return nil, badf(`give exactly one of "vector", "like", "queries" and "each", or an Arrow body`)
	}
	if !q.each && (args.Has("after") || args.Has("max_queries")) {
		return nil, badf(`"after" and "max_queries" go with "each"`)
	}
	// A wrong name is told before the work is done. An older state is checked once it is open.
	if patterns := operation.Get[[]string](args, "attributes"); patterns != nil && !args.Has("snapshot") {
		if _, err := operation.ChooseAttributes(x.info, patterns); err != nil {
			return nil, err
		}
	}
	if q.base.Threads, err = x.threads(operation.Get[int](args, "threads")); err != nil {
		return nil, err
	}
	if q.asker, err = rt.NewAsker(args, q.lone, x.filters(), spell); err != nil {
		return nil, err
	}
	switch {
	case q.lone:
		err = x.addJSONQuery(q, args, nil)
	case q.each:
		err = x.addEachQueries(q)
	case x.arrowBody:
		err = x.addArrowQueries(q)
	default:
		err = x.addListedQueries(q, args["queries"].(rawJSON))
	}
	return q, err
}

func (x *exchange) threads(asked int) (int, error) {
	most := x.server.config.Threads
	if most == 0 {
		most = runtime.GOMAXPROCS(0)
	}
	switch {
	case asked < 0:
		return 0, badf(`"threads" cannot be negative`)
	case asked == 0:
		return most, nil
	}
	return min(asked, most), nil
}

func (x *exchange) addListedQueries(q *question, list rawJSON) error {
	n := list.count()
	if err := x.checkQueries(n); err != nil {
		return err
	}
	if err := q.checkIDs(n); err != nil {
		return err
	}
	q.grow(n)
	for item := range list.items() {
		if err := x.addListedQuery(q, item); err != nil {
			return blameQuery(ann.IntID(int64(q.queries)), err)
		}
	}
	if n == 0 {
		return q.CheckGiven(q.args.Filled, spell)
	}
	return nil
}

func (x *exchange) addListedQuery(q *question, item rawJSON) error {
	if !item.isObject() {
		values, err := jsonVector(x, item)
		if err != nil {
			return err
		}
		return x.addJSONQuery(q, operation.Args{"vector": values}, nil)
	}
	own, err := x.decodeObject(item, q.own)
	if err != nil {
		return err
	}
	return x.addJSONQuery(q, own, own)
}

// grow makes room for n more requests, or for as many as can be spared before they are charged.
func (q *question) grow(n int) {
	n = min(n, 4*heavyQueries)
	q.requests, q.labels = slices.Grow(q.requests, n), slices.Grow(q.labels, n)
}

// checkIDs checks that "ids", if given, has an id for each of n queries.
func (q *question) checkIDs(n int) error {
	if ids, given := q.args["ids"].([]ann.ID); given && len(ids) != n {
		return badf(`"ids" has %d ids for %d queries`, len(ids), n)
	}
	return nil
}

// addJSONQuery adds the query whose "vector" or "like" is in point.
func (x *exchange) addJSONQuery(q *question, point, own operation.Args) error {
	query := q.base
	if like, given := point["like"].(ann.ID); given == point.Has("vector") {
		return badf(`give either "vector" or "like"`)
	} else if given {
		query.Like = &like
	}
	query.Values = operation.Get[[]float64](point, "vector")
	return x.addQuery(q, query, own)
}

func (x *exchange) addQuery(q *question, query ann.Query, own operation.Args) (err error) {
	if own.Has("id") && q.args.Has("ids") {
		return badf(`a query cannot have its own "id" beside "ids"`)
	}
	before := len(q.requests)
	if q.requests, err = q.asker.Append(q.requests, query, own); err != nil {
		return err
	}
	return x.admit(q, ann.IntID(int64(q.queries)), before)
}

// admit labels and counts a query, whose requests are those from before on.
func (x *exchange) admit(q *question, label ann.ID, before int) error {
	for i := before; i < len(q.requests); i++ {
		q.labels = append(q.labels, label)
		if operation.Get[bool](q.args, "explain") {
			q.requests[i].Query.Explain = new(ann.Stats)
		}
	}
	q.labelled = q.labelled || q.each || !q.lone && len(q.requests) != before+1
	if err := x.chargeQueries(max(len(q.requests)-before, 1)); err != nil {
		return err
	}
	q.queries++
	return nil
}
