package server

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"

	"github.com/danielgtaylor/huma/v2"

	"github.com/rankseek/rankseek/ann"
)

// Real requests and answers of every route must fit the description that the server gives out.
func TestOpenAPIDescribesRealTraffic(t *testing.T) {
	f := newFixture(t, Config{CreateIn: t.TempDir(), BackupIn: t.TempDir()})
	f.add("x", line(10), ann.Options{Metric: ann.L2, Attributes: []ann.Attribute{{Name: "a", Type: ann.AttrInt64}}})
	type media map[string]struct{ Schema *huma.Schema }
	var api struct {
		Components struct{ Schemas map[string]*huma.Schema }
		Paths      map[string]map[string]struct {
			OperationID string
			RequestBody struct{ Content media }
			Responses   map[string]struct{ Content media }
		}
	}
	check(t, json.Unmarshal(f.get("/openapi.json").raw, &api))
	registry := huma.NewMapRegistry("#/components/schemas/", huma.DefaultSchemaNamer)
	for name, schema := range api.Components.Schemas {
		schema.AdditionalProperties = false // so that a field missing from the description is an error
		schema.PrecomputeMessages()
		registry.Map()[name] = schema
	}
	fits := func(schema *huma.Schema, text []byte) []error {
		var value any
		check(t, json.Unmarshal(text, &value))
		var result huma.ValidateResult
		schema.PrecomputeMessages()
		huma.Validate(registry, schema, huma.NewPathBuffer(nil, 0), huma.ModeWriteToServer, value, &result)
		return result.Errors
	}
	bodies := map[string][]string{
		"at":         {`{"vector":[1],"rank":2,"explain":true}`, `{"queries":[[1]],"quantile":[0.5]}`, `{"like":"1","rank":99}`},
		"page":       {`{"like":1,"offset":1,"limit":2,"only":[1,"2"],"ids_as_strings":true}`},
		"band":       {`{"like":1,"min":0,"max":3}`},
		"count":      {`{"like":1,"exclude":[2]}`},
		"rank":       {`{"like":1,"id":2}`, `{"queries":[[1]],"ids":[2]}`},
		"score":      {`{"like":1,"ids":[2,3]}`, `{"queries":[{"like":1,"id":[]},[1]],"id":2}`},
		"around":     {`{"like":1,"rank":2,"kappa":3}`},
		"estimate":   {`{"like":1,"rank":2}`},
		"gap":        {`{"like":1,"from":1,"to":4,"attributes":["a"]}`, `{"each":true,"from":1,"to":4,"max_queries":2}`},
		"batch":      {`{"requests":[{"op":"count","like":1},{"op":"at","like":1,"rank":99}]}`},
		"rows":       {`{"after":1,"limit":2}`},
		"create":     {`{"metric":"l2","dim":1,"attributes":[{"name":"a","type":"int64"}]}`, `{"metric":"l2","dim":2}`},
		"attributes": {`{"attributes":[{"name":"b","type":"list<string>"}]}`},
		"backup":     {`{"name":"monday"}`},
		"release":    {`{"snapshot":"gone"}`},
		"get":        {`{"ids":[1]}`},
		"upsert":     {`{"rows":[{"id":20,"vector":[1],"attributes":{"a":1}}]}`},
		"delete":     {`{"ids":[20]}`},
	}
	described := 0
	for path, methods := range api.Paths {
		for method, op := range methods {
			described++
			examples := bodies[op.OperationID]
			if op.RequestBody.Content == nil {
				examples = []string{""}
			} else if fits(op.RequestBody.Content[jsonType].Schema, []byte(`{"nonsense":1}`)) == nil {
				t.Errorf("%s: the description accepts anything", path)
			}
			if examples == nil {
				t.Errorf("%s has no example", path)
			}
			for i, body := range examples {
				r, err := f.try(t.Context(), strings.ToUpper(method), strings.Replace(path, "{name}", "x", 1), body)
				check(t, err)
				var errs []error
				if body != "" {
					errs = fits(op.RequestBody.Content[jsonType].Schema, []byte(body))
				}
				if r.status != http.StatusOK {
					errs = append(errs, fits(op.Responses["default"].Content[jsonType].Schema, r.raw)...)
				} else if path != "/metrics" {
					errs = append(errs, fits(op.Responses["200"].Content[jsonType].Schema, r.raw)...)
				}
				if errs != nil || (i == 0 && r.status != http.StatusOK) {
					t.Errorf("%s %s gave %.200s: %v", path, body, r.raw, errs)
				}
			}
		}
	}
	equal(t, described, len(routes()))
}
