package server

import (
	"fmt"
	"runtime"
	"slices"

	"github.com/danielgtaylor/huma/v2"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/operation"
)

// A queryRoute is an operation, with the fields by which it is asked for.
type queryRoute struct {
	*operation.Operation
	own    []field // of one of many queries
	entry  []field // of an entry of a batch: "op", then the same
	fields []field // of a request
}

var queryRoutes = func() (routes []*queryRoute) {
	for _, op := range operation.All {
		routes = append(routes, newQueryRoute(op))
	}
	return routes
}()

func newQueryRoute(op *operation.Operation) *queryRoute {
	point := []field{
		{name: "vector", kind: vectorKind, doc: "The query."},
		{name: "like", kind: idKind, doc: "A stored row to use as the query."},
	}
	common := slices.Concat(point, fieldsOf(op.Takes()), []field{
		{name: "threads", kind: intKind,
			doc: "A pass uses the most that any of its queries asks for, within the server's limit."},
		{name: "explain", kind: boolKind, doc: "Report how many rows each stage settled."},
		quotedField,
	})
	ownArguments := slices.DeleteFunc(op.Takes(), func(a operation.Argument) bool { return a.Shared })
	rt := &queryRoute{Operation: op, own: slices.Concat(point, fieldsOf(ownArguments))}
	rt.fields = slices.Concat(common, []field{
		{name: "queries", kind: listKind(oneOf(vectorKind.schema, describeFields(rt.own))),
			doc: "Many queries: vectors, or objects that have arguments of their own. The answer is then results."},
		snapshotField,
	})
	opKind := &kind{fromJSON: textKind.fromJSON, schema: &huma.Schema{Type: huma.TypeString, Enum: []any{op.Name}}}
	rt.entry = slices.Concat([]field{{name: "op", kind: opKind, required: true}}, rt.fields)
	return rt
}

// A question is what a caller asks of one operation, for one query or many.
type question struct {
	*queryRoute
	args   operation.Args
	asker  *operation.Asker
	base   ann.Query // what every query starts from
	lone   bool      // there is one query, which is not in a list
	quoted bool      // integer ids are written as strings

	queries  int
	labelled bool // results must name their queries, since position does not
	requests []ann.Request
	labels   []ann.ID     // for each request, the number of its query
	results  []ann.Result // for each request
}

// handle answers one query or many, from JSON or Arrow, as JSON or Arrow.
func (rt *queryRoute) handle(x *exchange) (any, error) {
	args, err := x.readFields(rt.fields)
	if err != nil {
		return nil, err
	}
	q, err := x.ask(rt, args)
	if err != nil {
		return nil, err
	}
	if q.results, err = x.run(operation.Get[string](args, "snapshot"), q.requests); err != nil {
		return nil, err
	}
	if err := x.review(q); err != nil {
		return nil, err
	}
	if x.accepts(arrowType) {
		return x.arrowAnswer(q)
	}
	return jsonObject(q.appendAnswer(nil, x.pin.token)), nil
}

// ask makes the requests for the queries that args, and an Arrow body, give.
func (x *exchange) ask(rt *queryRoute, args operation.Args) (q *question, err error) {
	q = &question{queryRoute: rt, args: args, lone: args.Has("vector") || args.Has("like")}
	q.quoted = operation.Get[bool](args, "ids_as_strings")
	sources := 0
	for _, given := range []bool{args.Has("vector"), args.Has("like"), args.Has("queries"), x.arrowBody} {
		if given {
			sources++
		}
	}
	if sources != 1 {
		return nil, badf(`give exactly one of "vector", "like" and "queries", or an Arrow body`)
	}
	if q.base.Threads, err = x.threads(operation.Get[int](args, "threads")); err != nil {
		return nil, err
	}
	if q.asker, err = rt.NewAsker(args, q.lone, spell); err != nil {
		return nil, err
	}
	switch {
	case q.lone:
		err = x.addQuery(q, args, nil)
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
	for item := range list.items() {
		if err := x.addListedQuery(q, item); err != nil {
			return fmt.Errorf("query %d: %w", q.queries, err)
		}
	}
	if n == 0 {
		return q.CheckGiven(q.args.Has, spell)
	}
	return nil
}

func (x *exchange) addListedQuery(q *question, item rawJSON) error {
	if !item.isObject() {
		values, err := jsonVector(x, item)
		if err != nil {
			return err
		}
		return x.addQuery(q, operation.Args{"vector": values}, nil)
	}
	own, err := x.decodeObject(item, q.own)
	if err != nil {
		return err
	}
	return x.addQuery(q, own, own)
}

// checkIDs checks that "ids", if given, has an id for each of n queries.
func (q *question) checkIDs(n int) error {
	if ids, given := q.args["ids"].([]ann.ID); given && len(ids) != n {
		return badf(`"ids" has %d ids for %d queries`, len(ids), n)
	}
	return nil
}

// addQuery adds the query whose "vector" or "like" is in point.
func (x *exchange) addQuery(q *question, point, own operation.Args) (err error) {
	query := q.base
	if like, given := point["like"].(ann.ID); given == point.Has("vector") {
		return badf(`give either "vector" or "like"`)
	} else if given {
		query.Like = &like
	}
	query.Values = operation.Get[[]float64](point, "vector")
	if own.Has("id") && q.args.Has("ids") {
		return badf(`a query cannot have its own "id" beside "ids"`)
	}
	before := len(q.requests)
	if q.requests, err = q.asker.Append(q.requests, query, own); err != nil {
		return err
	}
	for i := before; i < len(q.requests); i++ {
		q.labels = append(q.labels, ann.IntID(int64(q.queries)))
		if operation.Get[bool](q.args, "explain") {
			q.requests[i].Query.Explain = new(ann.Stats)
		}
	}
	q.labelled = q.labelled || !q.lone && len(q.requests) != before+1
	if err := x.chargeQueries(max(len(q.requests)-before, 1)); err != nil {
		return err
	}
	q.queries++
	return nil
}

// review returns the first error among a question's results, and warns of ids that matched no row.
func (x *exchange) review(q *question) error {
	warned := false
	for i := range q.results {
		result := &q.results[i]
		switch {
		case result.Err != nil && q.lone:
			return result.Err
		case result.Err != nil:
			return fmt.Errorf("query %v: %w", q.labels[i], result.Err)
		case result.Unmatched > 0 && !warned:
			warning := q.asker.Warning(q.labels[i], result)
			if x.commaInID {
				warning += ". In a URL a comma is part of a string id: for several ids, repeat the name"
			}
			x.warnf("%s", warning)
			warned = true
		}
	}
	return nil
}
