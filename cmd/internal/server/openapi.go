package server

import (
	"encoding/json"
	"net/http"
	"reflect"
	"slices"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/operation"
)

const schemaPrefix = "#/components/schemas/"

// No list in an answer is ever null. This setting is huma's only way to say so.
func init() { huma.DefaultArrayNullable = false }

func describe(*exchange) (any, error) {
	document, err := OpenAPI()
	return content{kind: jsonType, data: document}, err
}

// OpenAPI returns the description of the routes, as /openapi.json serves it.
func OpenAPI() ([]byte, error) {
	schemas := huma.NewMapRegistry(schemaPrefix, huma.DefaultSchemaNamer)
	schemas.RegisterTypeAlias(reflect.TypeFor[ann.ID](), reflect.TypeFor[describedID]())
	api := &huma.OpenAPI{
		OpenAPI: "3.1.0",
		Info: &huma.Info{Title: "rankseek", Version: "1",
			Description: "The exact row at any rank of a query's order."},
		Components: &huma.Components{
			Schemas:         schemas,
			SecuritySchemes: map[string]*huma.SecurityScheme{"token": {Type: "http", Scheme: "bearer"}},
		},
	}
	schemas.RegisterTypeAlias(reflect.TypeFor[ann.AttributeType](), reflect.TypeFor[string]())
	for _, rt := range routes() {
		api.AddOperation(describeRoute(rt, schemas))
	}
	// Requests are strict, but a later release may add fields to an answer.
	for name, schema := range schemas.Map() {
		if !strings.HasSuffix(name, "Request") {
			schema.AdditionalProperties = nil
		}
	}
	document, err := json.MarshalIndent(api, "", "  ")
	return append(document, '\n'), err
}

func describeRoute(rt route, schemas huma.Registry) *huma.Operation {
	success := map[string]*huma.MediaType{jsonType: {Schema: describeResponse(rt, schemas)}}
	if rt.response == nil {
		success = map[string]*huma.MediaType{"text/plain": {Schema: stringSchema}}
	}
	if rt.arrowResponse != "" {
		success[arrowType] = arrowMedia(rt.arrowResponse)
	}
	op := &huma.Operation{
		OperationID: rt.name, Method: rt.method, Path: rt.path, Summary: rt.summary,
		Responses: map[string]*huma.Response{
			"200": {Description: http.StatusText(http.StatusOK), Content: success},
			"default": {
				Description: "An error. 405: the route takes another method, which Allow names. " +
					"410: the snapshot has expired. 413: the request is over a limit. 429: the queue is full.",
				Content: map[string]*huma.MediaType{jsonType: {Schema: schemas.Schema(reflect.TypeFor[problem](), true, "")}},
			},
		},
	}
	if asked, ok := rt.response.(*operation.Operation); ok {
		op.Description = describeNeeds(asked)
	}
	if !rt.public {
		op.Security = []map[string][]string{{"token": {}}, {}} // a server may run without one
	}
	if strings.HasPrefix(rt.path, indexPath) {
		op.Parameters = []*huma.Param{{Name: "name", In: "path", Required: true, Schema: stringSchema}}
	}
	if rt.fields != nil {
		request := named(schemas, rt.name, "Request", describeFields(rt.fields))
		op.RequestBody = &huma.RequestBody{Required: true,
			Content: map[string]*huma.MediaType{jsonType: {Schema: request}}}
	}
	if rt.arrowRequest != "" {
		op.RequestBody.Content[arrowType] = arrowMedia(rt.arrowRequest)
		for _, f := range rt.fields {
			if !f.inColumns {
				op.Parameters = append(op.Parameters,
					&huma.Param{Name: f.name, In: "query",
						Description: "Only with an Arrow body.", Schema: describeField(f)})
			}
		}
	}
	return op
}

func describeNeeds(op *operation.Operation) string {
	text := op.Details + " Give one of vector, like, queries and each."
	for _, group := range op.Needs {
		text += " Each query needs " + strings.Join(group, " or ") + "."
	}
	return strings.TrimSpace(text)
}

func describeResponse(rt route, schemas huma.Registry) *huma.Schema {
	if op, ok := rt.response.(*operation.Operation); ok {
		return describeAnswer(op, schemas)
	} else if rt.response == nil {
		return nil
	}
	t := reflect.TypeOf(rt.response)
	if t.Kind() == reflect.Struct && !rt.public {
		schemas.Schema(t, false, "").Properties["warnings"] = warningsSchema
	}
	return schemas.Schema(t, true, "")
}

// describeAnswer describes what [question.appendAnswer] writes.
func describeAnswer(op *operation.Operation, schemas huma.Registry) *huma.Schema {
	result := describeColumns(op.Columns)
	if op.Listed {
		rows := listOf(named(schemas, op.Name, "Row", result))
		result = describeColumns(op.Whole)
		require(result, "rows", rows)
	}
	require(result, "total", described(integerSchema, "The rows in the order, after the filter."))
	result.Properties["explain"] = schemas.Schema(reflect.TypeFor[explained](), true, "")
	result.Properties["snapshot"] = described(stringSchema,
		"Send it back to read the same state. With many queries it stands once, beside results.")
	result.Properties["warnings"] = warningsSchema
	result.Properties["query"] = described(idSchema, "Whose result this is, where its position does not say.")
	one := named(schemas, op.Name, "Answer", result)

	many := objectSchema()
	require(many, "results", listOf(one))
	require(many, "snapshot", stringSchema)
	many.Properties["next"] = described(idSchema, "With each, if more rows remain: send this as after.")
	many.Properties["warnings"] = warningsSchema
	return &huma.Schema{AnyOf: []*huma.Schema{one, named(schemas, op.Name, "Results", many)}}
}

func describeColumns(columns []operation.Column) *huma.Schema {
	line := objectSchema()
	for _, c := range columns {
		parent := line
		if c.Group != "" {
			if !slices.Contains(line.Required, c.Group) {
				require(line, c.Group, objectSchema())
			}
			parent = line.Properties[c.Group]
		}
		switch {
		case c.Int != nil:
			require(parent, c.Name, integerSchema)
		case c.Float != nil:
			require(parent, c.Name, numberSchema)
		default:
			require(parent, c.Name, idSchema)
			parent.Properties["attributes"] = described(valuesSchema, "Those that the request asks for.")
		}
	}
	return line
}

// named makes a schema a component, so that generated clients have a name for it, and returns a
// reference to it.
func named(schemas huma.Registry, route, role string, schema *huma.Schema) *huma.Schema {
	name := strings.ToUpper(route[:1]) + route[1:] + role
	schemas.Map()[name] = schema
	return &huma.Schema{Ref: schemaPrefix + name}
}

func arrowMedia(about string) *huma.MediaType {
	return &huma.MediaType{Schema: &huma.Schema{Type: huma.TypeString, Format: "binary", Description: about}}
}
