package server

import (
	"encoding/json"
	"maps"
	"net/http"
	"reflect"
	"slices"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/rankseek/rankseek/ann"
)

const schemaPrefix = "#/components/schemas/"

// No list in an answer is ever null. This setting is huma's only way to say so.
func init() { huma.DefaultArrayNullable = false }

func describe(*exchange) (any, error) {
	document, err := OpenAPI()
	return content{jsonType, document}, err
}

// OpenAPI returns the description of the routes, as /openapi.json serves it.
func OpenAPI() ([]byte, error) {
	schemas := huma.NewMapRegistry(schemaPrefix, huma.DefaultSchemaNamer)
	schemas.RegisterTypeAlias(reflect.TypeFor[ann.ID](), reflect.TypeFor[idSchema]())
	schemas.RegisterTypeAlias(reflect.TypeFor[records](), reflect.TypeFor[[]record]())
	api := &huma.OpenAPI{
		OpenAPI: "3.1.0",
		Info:    &huma.Info{Title: "rankseek", Version: "1", Description: "The exact row at any rank of a query's order."},
		Components: &huma.Components{
			Schemas:         schemas,
			SecuritySchemes: map[string]*huma.SecurityScheme{"token": {Type: "http", Scheme: "bearer"}},
		},
	}
	for _, rt := range routes() {
		api.AddOperation(describeRoute(rt, schemas))
	}
	for _, name := range slices.Sorted(maps.Keys(schemas.Map())) {
		wholeSchema(schemas, schemas.TypeFromRef(schemaPrefix+name))
	}
	// Requests are strict, but a later release may add fields to an answer.
	for name, schema := range schemas.Map() {
		if !strings.HasSuffix(name, "Params") && !strings.HasSuffix(name, "Request") {
			schema.AdditionalProperties = nil
		}
	}
	document, err := json.MarshalIndent(api, "", "  ")
	return append(document, '\n'), err
}

func describeRoute(rt route, schemas huma.Registry) *huma.Operation {
	schemaOf := func(v any) *huma.Schema { return schemas.Schema(reflect.TypeOf(v), true, "") }
	success := map[string]*huma.MediaType{"text/plain": {Schema: &huma.Schema{Type: huma.TypeString}}}
	if rt.response != nil {
		success = map[string]*huma.MediaType{jsonType: {Schema: schemaOf(rt.response)}}
	}
	op := &huma.Operation{
		OperationID: rt.name, Method: rt.method, Path: rt.path, Summary: rt.summary,
		Responses: map[string]*huma.Response{
			"200": {Description: http.StatusText(http.StatusOK), Content: success},
			"default": {
				Description: "An error. 410: the snapshot has expired. 413: the request is over a limit. 429: the queue is full.",
				Content:     map[string]*huma.MediaType{jsonType: {Schema: schemaOf(problem{})}},
			},
		},
	}
	if !rt.public {
		op.Security = []map[string][]string{{"token": {}}, {}} // a server may run without one
	}
	if strings.HasPrefix(rt.path, indexPath) {
		op.Parameters = []*huma.Param{{Name: "name", In: "path", Required: true, Schema: &huma.Schema{Type: huma.TypeString}}}
	}
	if rt.request != nil {
		op.RequestBody = &huma.RequestBody{Required: true, Content: map[string]*huma.MediaType{jsonType: {Schema: schemaOf(rt.request)}}}
	}
	if rt.arrowRequest != "" {
		op.RequestBody.Content[arrowType] = arrowMedia(rt.arrowRequest)
	}
	if rt.bulkResponse != nil {
		success[jsonType].Schema = &huma.Schema{OneOf: []*huma.Schema{schemaOf(rt.response), schemaOf(rt.bulkResponse)}}
		success[arrowType] = arrowMedia("The column `query`, then the answer's fields. The schema's metadata has `snapshot` and `total`.")
		fields := wholeSchema(schemas, reflect.TypeOf(rt.request).Elem()).Properties
		for _, name := range slices.Sorted(maps.Keys(fields)) {
			if !slices.Contains([]string{"vector", "like", "queries", "ids"}, name) {
				op.Parameters = append(op.Parameters, &huma.Param{Name: name, In: "query", Description: "Only with an Arrow body.", Schema: fields[name]})
			}
		}
	}
	return op
}

// wholeSchema returns the schema of a struct, after adding the fields of its unexported embedded structs, which
// encoding/json sees and huma does not.
func wholeSchema(schemas huma.Registry, t reflect.Type) *huma.Schema {
	schema := schemas.Schema(t, false, "")
	for _, field := range reflect.VisibleFields(t) {
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		if name != "" && schema.Properties[name] == nil {
			schema.Properties[name] = huma.SchemaFromField(schemas, field, "")
			if options != "omitempty" {
				schema.Required = append(schema.Required, name)
			}
		}
	}
	return schema
}

func arrowMedia(about string) *huma.MediaType {
	return &huma.MediaType{Schema: &huma.Schema{Type: huma.TypeString, Format: "binary", Description: about}}
}

type idSchema struct{}

func (idSchema) Schema(huma.Registry) *huma.Schema {
	return &huma.Schema{
		Description: "An int64 or a string, as the index has them. An integer may also be sent as a string.",
		OneOf:       []*huma.Schema{{Type: huma.TypeInteger, Format: "int64"}, {Type: huma.TypeString}},
	}
}

func (oneOrMore[T]) Schema(r huma.Registry) *huma.Schema {
	one := r.Schema(reflect.TypeFor[T](), true, "")
	return &huma.Schema{OneOf: []*huma.Schema{one, {Type: huma.TypeArray, Items: one}}}
}

func (batchEntries) Schema(r huma.Registry) *huma.Schema {
	entry := &huma.Schema{}
	for _, op := range operations {
		fields := *wholeSchema(r, reflect.TypeOf(op.params()).Elem())
		fields.Properties = maps.Clone(fields.Properties)
		delete(fields.Properties, "queries")
		delete(fields.Properties, "snapshot")
		fields.Properties["op"] = &huma.Schema{Type: huma.TypeString, Enum: []any{op.name}}
		fields.Required = append([]string{"op"}, fields.Required...)
		entry.OneOf = append(entry.OneOf, &fields)
	}
	return &huma.Schema{Type: huma.TypeArray, Items: entry}
}
