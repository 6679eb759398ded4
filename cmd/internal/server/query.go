package server

import (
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
		{name: "vector", kind: vectorKind, inColumns: true, doc: "The query."},
		{name: "like", kind: idKind, inColumns: true, doc: "A stored row to use as the query."},
	}
	common := slices.Concat(point, fieldsOf(op.Takes()), []field{
		{name: "threads", kind: intKind,
			doc: "A pass uses the most that any of its queries asks for, within the server's limit."},
		{name: "explain", kind: boolKind, doc: "Report how many rows each stage settled."},
		quotedField, attributesField,
	})
	ownArguments := slices.DeleteFunc(op.Takes(), func(a operation.Argument) bool { return a.Shared })
	rt := &queryRoute{Operation: op, own: slices.Concat(point, fieldsOf(ownArguments))}
	rt.fields = slices.Concat(common, []field{
		{name: "queries", kind: listKind(oneOf(vectorKind.schema, describeFields(rt.own))), inColumns: true,
			doc: "Many queries: vectors, or objects that have arguments of their own. The answer is then results."},
		snapshotField,
	}, eachFields)
	opKind := &kind{fromJSON: textKind.fromJSON,
		schema: &huma.Schema{Type: huma.TypeString, Enum: []any{op.Name}}}
	rt.entry = slices.Concat([]field{{name: "op", kind: opKind, required: true}}, rt.fields)
	return rt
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

// review returns the first error among a question's results. If there is none, it warns of ids that
// matched no row, and fetches the attributes.
func (x *exchange) review(q *question) (err error) {
	warned := false
	for i := range q.results {
		result := &q.results[i]
		switch {
		case result.Err != nil && q.lone:
			return result.Err
		case result.Err != nil:
			return blameQuery(q.labels[i], result.Err)
		case result.Unmatched > 0 && !warned:
			warning := q.asker.Warning(q.labels[i], result)
			if x.commaInID {
				warning += ". In a URL a comma is part of a string id: for several ids, repeat the name"
			}
			x.warnf("%s", warning)
			warned = true
		}
	}
	patterns := operation.Get[[]string](q.args, "attributes")
	if len(patterns) > 0 && !q.HasRows() {
		x.warnf(`"attributes" is not used: %s returns no rows`, q.Name)
	}
	q.attributes, err = x.fetchAttributes(patterns, func() []ann.ID { return q.IDsIn(q.results) })
	return err
}
