package server

import (
	"net/http"
	"strings"
)

// A route is an entry of the table from which both the handler and the OpenAPI description are made.
type route struct {
	name, method, path string
	summary            string
	handle             func(*exchange) (any, error)
	public             bool // needs no token
	writes             bool

	fields        []field // nil if it takes none
	arrowRequest  string  // the columns of an Arrow body, if the route takes one
	arrowResponse string  // the same for its answer
	response      any     // a value of the answer's Go type, or an operation
}

const indexPath = "/v1/indexes/{name}"

func routes() []route {
	get, post := http.MethodGet, http.MethodPost
	table := []route{
		{name: "list", method: get, path: "/v1/indexes", summary: "The indexes that the caller may see",
			handle: list, response: indexList{}},
		{name: "info", method: get, path: indexPath, summary: "The size and shape of an index",
			handle: info, response: indexInfo{}},
	}
	for _, op := range queryRoutes {
		table = append(table, route{name: op.Name, method: post, path: indexPath + "/" + op.Name, summary: op.Summary,
			handle: op.handle, fields: op.fields, response: op.Operation,
			arrowRequest: "One query a row: a column `vector` or `like`, and one for each argument that differs " +
				"from query to query. The other fields go in the URL.",
			arrowResponse: "The column `query`, then the answer's fields. The schema's metadata has the rest."})
	}
	return append(table,
		route{name: "batch", method: post, path: indexPath + "/batch", summary: "Any mix of queries, on one state of the index",
			handle: batch, fields: batchFields, response: batchAnswer{}},
		route{name: "snapshot", method: post, path: indexPath + "/snapshot", summary: "A token for the present state",
			handle: takeSnapshot, response: snapshotAnswer{}},
		route{name: "get", method: post, path: indexPath + "/get", summary: "Stored rows, by id",
			handle: getRows, fields: getFields, response: getAnswer{}},
		route{name: "upsert", method: post, path: indexPath + "/upsert", summary: "Add or replace rows: all of them, durably, or none",
			handle: upsert, writes: true, fields: upsertFields, response: upsertAnswer{},
			arrowRequest: "Columns `id` (integer or string) and `vector` (a list of numbers)."},
		route{name: "delete", method: post, path: indexPath + "/delete", summary: "Delete rows: all of them, durably, or none",
			handle: deleteRows, writes: true, fields: deleteFields, response: deleteAnswer{}, arrowRequest: "A column `id`."},
		route{name: "compact", method: post, path: indexPath + "/compact", summary: "Merge the segments and drop deleted rows",
			handle: compact, writes: true, response: indexInfo{}},
		route{name: "health", method: get, path: "/healthz", summary: "Whether the server is up",
			handle: health, public: true, response: healthAnswer{}},
		route{name: "metrics", method: get, path: "/metrics", summary: "Prometheus metrics", handle: exposeMetrics},
		route{name: "openapi", method: get, path: "/openapi.json", summary: "This description",
			handle: describe, public: true, response: map[string]any{}},
	)
}

func (s *Server) addRoutes() {
	for _, rt := range append(routes(), pageRoutes()...) {
		s.mux.Handle(rt.method+" "+rt.path, s.handler(rt))
		// The pattern without a method takes the other methods. It hides {name}, since it opens no index.
		s.mux.Handle(strings.Replace(rt.path, "{name}", "{any}", 1), s.handler(route{name: "other", public: true,
			handle: func(x *exchange) (any, error) {
				x.w.Header().Set("Allow", rt.method)
				return nil, failf(http.StatusMethodNotAllowed, "this route takes %s, not %.20s", rt.method, x.r.Method)
			}}))
	}
	s.mux.Handle("/", s.handler(route{name: "other", public: true, handle: func(x *exchange) (any, error) {
		return nil, failf(http.StatusNotFound, "there is no route %.120q: /openapi.json describes those that exist", x.r.URL.Path)
	}}))
}
