package server

import (
	"math"

	"github.com/danielgtaylor/huma/v2"
)

// The JSON schemas that the description is made of. They are shared, so none may be changed.
var (
	integerSchema = &huma.Schema{Type: huma.TypeInteger, Format: "int64"}
	numberSchema  = &huma.Schema{Type: huma.TypeNumber, Format: "double"}
	stringSchema  = &huma.Schema{Type: huma.TypeString}
	idSchema      = described(oneOf(integerSchema, stringSchema),
		"An int64 or a string, as the index has them. An integer may also be sent as a string.")
	warningsSchema = described(listOf(stringSchema),
		"What the request sent in vain, such as ids that match no row.")
)

// describedID stands for ann.ID in the Go types of answers.
type describedID struct{}

func (describedID) Schema(huma.Registry) *huma.Schema {
	return described(idSchema, idSchema.Description)
}

func listOf(item *huma.Schema) *huma.Schema { return &huma.Schema{Type: huma.TypeArray, Items: item} }

func oneOf(choices ...*huma.Schema) *huma.Schema { return &huma.Schema{OneOf: choices} }

func oneOrList(item *huma.Schema) *huma.Schema { return oneOf(item, listOf(item)) }

func objectSchema() *huma.Schema {
	return &huma.Schema{Type: huma.TypeObject, Properties: map[string]*huma.Schema{}}
}

// described returns a copy of a schema, with a description.
func described(schema *huma.Schema, about string) *huma.Schema {
	copied := *schema
	if about != "" {
		copied.Description = about
	}
	return &copied
}

func require(object *huma.Schema, name string, schema *huma.Schema) {
	object.Properties[name], object.Required = schema, append(object.Required, name)
}

func describeField(f field) *huma.Schema {
	schema := described(f.kind.schema, f.doc)
	if bound, ok := f.absent.(float64); !ok || !math.IsInf(bound, 0) { // JSON has no infinity
		schema.Default = f.absent
	}
	return schema
}

func describeFields(fields []field) *huma.Schema {
	object := objectSchema()
	object.AdditionalProperties = false
	for _, f := range fields {
		if object.Properties[f.name] = describeField(f); f.required {
			object.Required = append(object.Required, f.name)
		}
	}
	return object
}
