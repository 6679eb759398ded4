package server

import (
	"cmp"
	"net/http"
	"strings"
)

// A route is an entry of the table from which both the handler and the OpenAPI description are
// made.
type route struct {
	name, method, path string
	summary            string
	handle             func(*exchange) (any, error)
	public             bool // needs no token
	writes             bool // changes the index's rows, so a read-only one refuses it
	acts               bool // has some other effect
	creates            bool // the index in its path need not exist

	fields        []field // nil if it takes none
	arrowRequest  string  // the columns of an Arrow body, if the route takes one
	arrowResponse string  // the same for its answer
	response      any     // a value of the answer's Go type, or an operation
}

const (
	indexPath = "/v1/indexes/{name}"

	storedColumns = "Columns `id`, `vector` and `attributes`. The schema's metadata has the rest."
)

func routes() []route {
	const get = http.MethodGet
	table := []route{
		{name: "list", method: get, path: "/v1/indexes", summary: "The indexes that the caller may see",
			handle: list, response: indexList{}},
		{name: "info", method: get, path: indexPath, summary: "The size and shape of an index",
			handle: info, response: indexInfo{}},
		{name: "create", method: http.MethodPut, path: indexPath,
			summary: "Make an empty index, if the operator allows it",
			handle:  create, acts: true, creates: true, fields: createFields, response: indexInfo{}},
		{name: "health", method: get, path: "/healthz",
			summary: "Whether the server is up, and its indexes sound",
			handle:  health, public: true, response: healthAnswer{}},
		{name: "metrics", method: get, path: "/metrics", summary: "Prometheus metrics",
			handle: exposeMetrics},
		{name: "openapi", method: get, path: "/openapi.json", summary: "This description",
			handle: describe, public: true, response: map[string]any{}},
	}
	for _, rt := range indexRoutes() {
		rt.method, rt.path = http.MethodPost, indexPath+"/"+cmp.Or(rt.path, rt.name)
		table = append(table, rt)
	}
	return table
}

// indexRoutes are posted to a path below their index: their name, unless they say otherwise.
func indexRoutes() (table []route) {
	for _, op := range queryRoutes {
		table = append(table, route{name: op.Name, summary: op.Summary,
			handle: op.handle, fields: op.fields, response: op.Operation,
			arrowRequest: "One query a row: a column `vector` or `like`, and one for each argument that differs " +
				"from query to query. The other fields go in the URL, or as JSON under `fields` in the schema's metadata.",
			arrowResponse: "The column `query`, then the answer's fields. The schema's metadata has the rest."})
	}
	return append(table, []route{
		{name: "batch", summary: "Any mix of queries, on one state of the index",
			handle: batch, fields: batchFields, response: batchAnswer{}},
		{name: "snapshot", summary: "A token for the present state",
			handle: takeSnapshot, response: snapshotAnswer{}},
		{name: "release", summary: "Let a token expire, which on a child server it otherwise would not",
			handle: releaseSnapshot, fields: releaseFields, response: releaseAnswer{}},
		{name: "get", summary: "Stored rows, by id", handle: getRows,
			fields: getFields, response: storedAnswer{},
			arrowRequest: "A column `id`.", arrowResponse: storedColumns},
		{name: "rows", path: "list", summary: "Stored rows by ascending id, a page at a time",
			handle: listRows, fields: listFields, response: storedAnswer{}, arrowResponse: storedColumns},

		{name: "upsert", summary: "Add or replace rows: all of them, durably, or none",
			handle: upsert, writes: true, fields: upsertFields, response: upsertAnswer{},
			arrowRequest: "Columns `id` (integer or string) and `vector` (a list of numbers). " +
				"Attributes are columns of their names, or a struct `attributes`."},
		{name: "delete", summary: "Delete rows: all of them, durably, or none",
			handle: deleteRows, writes: true, fields: deleteFields, response: deleteAnswer{}, arrowRequest: "A column `id`."},
		{name: "attributes", summary: "Add attributes, which are null in the rows that are there",
			handle: addAttributes, writes: true, fields: addAttributesFields, response: indexInfo{}},
		{name: "compact", summary: "Merge the segments and drop deleted rows",
			handle: compact, writes: true, response: indexInfo{}},
		{name: "settle", summary: "Wait for the merges that are due",
			handle: settle, writes: true, response: indexInfo{}},
		{name: "reload", summary: "Serve the index that has replaced the directory",
			handle: reload, acts: true, response: indexInfo{}},
		{name: "backup", summary: "Copy one state of the index, if the operator allows it",
			handle: backup, acts: true, fields: backupFields, response: backupAnswer{}},
	}...)
}

func (s *Server) addRoutes() {
	methods := map[string][]string{}
	for _, rt := range append(routes(), pageRoutes()...) {
		s.mux.Handle(rt.method+" "+rt.path, s.handler(rt))
		methods[rt.path] = append(methods[rt.path], rt.method)
	}
	for path, allowed := range methods {
		// The pattern without a method takes the other methods. It hides {name}, since it opens no
		// index.
		s.mux.Handle(strings.Replace(path, "{name}", "{any}", 1), s.handler(route{name: "other", public: true,
			handle: func(x *exchange) (any, error) {
				x.w.Header().Set("Allow", strings.Join(allowed, ", "))
				return nil, failf(http.StatusMethodNotAllowed,
					"this route takes %s, not %.20s", strings.Join(allowed, " or "), x.r.Method)
			}}))
	}
	s.mux.Handle("/", s.handler(route{name: "other", public: true, handle: func(x *exchange) (any, error) {
		return nil, failf(http.StatusNotFound,
			"there is no route %.120q: /openapi.json describes those that exist", x.r.URL.Path)
	}}))
}
