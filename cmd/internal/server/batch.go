package server

import (
	"net/http"
	"slices"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/operation"
)

var batchFields = []field{{name: "requests", kind: listKind(describeEntries()), required: true},
	snapshotField}

func describeEntries() *huma.Schema {
	var entries []*huma.Schema
	for _, rt := range queryRoutes {
		entry := describeFields(rt.entry)
		for _, name := range []string{"queries", "snapshot", "each", "after", "max_queries"} {
			delete(entry.Properties, name)
		}
		entries = append(entries, entry)
	}
	return oneOf(entries...)
}

// batchAnswer describes what batch writes.
type batchAnswer struct {
	Results  []any  `json:"results" doc:"For each request, the answer of its operation or an error."`
	Snapshot string `json:"snapshot"`
}

// batch answers a mix of operations. A wrong entry gets an error in its place, and the others their
// answers.
func batch(x *exchange) (any, error) {
	if x.arrowBody || x.accepts(arrowType) && !x.accepts(jsonType) {
		return nil, failf(http.StatusNotAcceptable,
			"a mixed batch is JSON only: send Arrow streams to the route of one operation")
	}
	args, err := x.readFields(batchFields)
	if err != nil {
		return nil, err
	}
	list := args["requests"].(rawJSON)
	if err := x.checkQueries(list.count()); err != nil {
		return nil, err
	}
	type entry struct {
		*question
		err error
	}
	var entries []entry
	var requests []ann.Request
	for item := range list.items() {
		q, err := x.askEntry(item)
		if err == nil {
			requests = append(requests, q.requests...)
		} else if problemOf(err).status > http.StatusNotFound { // a limit, which concerns them all
			return nil, err
		}
		entries = append(entries, entry{q, err})
	}
	results, err := x.run(operation.Get[string](args, "snapshot"), requests)
	if err != nil {
		return nil, err
	}

	answer := append(appendKey(nil, "results"), '[')
	shared := x.warnings
	for _, e := range entries {
		x.warnings = nil // an entry has its own
		if e.err == nil {
			e.results, results = results[:len(e.requests)], results[len(e.requests):]
			e.err = x.review(e.question)
		}
		if answer = appendItem(answer); e.err != nil {
			p := problemOf(e.err)
			answer = appendMember(appendMember(answer, "error", p.Message), "code", p.Code)
		} else {
			answer = x.appendWarnings(e.appendAnswer(answer, ""))
		}
		answer = append(answer, '}')
	}
	x.warnings = shared
	return jsonObject(appendMember(append(answer, ']'), "snapshot", x.pin.token)), nil
}

func (x *exchange) askEntry(item rawJSON) (*question, error) {
	name := ""
	if item.isObject() {
		for key, value := range item.members() {
			if key == "op" && value.isString() {
				name = value.text()
			}
		}
	}
	if name == "" {
		return nil, badf(`a request must be an object with "op"`)
	}
	i := slices.IndexFunc(queryRoutes, func(rt *queryRoute) bool { return rt.Name == name })
	if i < 0 {
		var names []string
		for _, rt := range queryRoutes {
			names = append(names, rt.Name)
		}
		return nil, badf("op %.40q is not one of %s", name, strings.Join(names, ", "))
	}
	args, err := x.decodeObject(item, queryRoutes[i].entry)
	if err != nil {
		return nil, err
	}
	if args.Has("queries") || args["each"] == true || operation.Get[string](args, "snapshot") != "" {
		return nil, badf(`a request in a batch has one query, and "snapshot" goes beside "requests"`)
	}
	return x.ask(queryRoutes[i], args)
}
