package server

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/operation"
)

var attributesField = field{name: "attributes", kind: namesKind,
	doc: "Names or patterns (tag_*) of the attributes, or a table's columns, to return with each row."}

// namesKind is a list of texts. In a URL it repeats its name, or has commas.
var namesKind = &kind{
	fromJSON: func(x *exchange, v rawJSON) (any, error) {
		if n := v.count(); n > maxNames {
			return nil, fmt.Errorf("has %d items, and the limit is %d", n, maxNames)
		}
		return several(jsonText)(x, v)
	},
	fromURL: func(x *exchange, texts []string) (any, error) {
		var names []string
		for _, text := range texts {
			if operation.HasAttribute(x.info, text) {
				names = append(names, text)
			} else if text != "" {
				names = append(names, strings.Split(text, ",")...)
			}
		}
		if len(names) > maxNames {
			return nil, fmt.Errorf("has %d items, and the limit is %d", len(names), maxNames)
		}
		return append([]string{}, names...), nil
	},
	schema: oneOrList(stringSchema),
}

const maxNames = 4096

// valuesKind is an object of values by name: a row's attributes.
var valuesKind = &kind{schema: valuesSchema, fromJSON: func(x *exchange, v rawJSON) (any, error) {
	if err := x.takeBytes(operation.Items(string(v)) * idBytes); err != nil {
		return nil, err
	}
	return operation.ParseObject(string(v))
}}

var valuesSchema = &huma.Schema{Type: huma.TypeObject, AdditionalProperties: true}

var declarationFields = []field{
	{name: "name", kind: textKind, required: true},
	{name: "type", kind: textKind, required: true,
		doc: "int64, float64, bool, string, timestamp, list<int64> or list<string>."},
}

// declarationsKind is a list of attributes' names and types.
var declarationsKind = &kind{schema: listOf(describeFields(declarationFields)),
	fromJSON: several(jsonDeclaration)}

func jsonDeclaration(x *exchange, v rawJSON) (ann.Attribute, error) {
	args, err := x.decodeObject(v, declarationFields)
	if err != nil {
		return ann.Attribute{}, err
	}
	a := ann.Attribute{Name: args["name"].(string)}
	if err := a.Type.UnmarshalText([]byte(args["type"].(string))); err != nil {
		return a, badf("attribute %.60q: %.200v", a.Name, err)
	}
	return a, nil
}

var addAttributesFields = []field{{name: "attributes", kind: declarationsKind, required: true}}

func addAttributes(x *exchange) (any, error) {
	args, err := x.readFields(addAttributesFields)
	if err != nil {
		return nil, err
	}
	if err := x.index.index.AddAttributes(x.r.Context(),
		args["attributes"].([]ann.Attribute)...); err != nil {
		return nil, err
	}
	return x.index.info(), nil
}

// fetchAttributes reads some attributes of some rows, from the exchange's state. With no patterns
// it returns nil.
func (x *exchange) fetchAttributes(patterns []string, ids func() []ann.ID) (*operation.Attributes, error) {
	if len(patterns) == 0 {
		return nil, nil
	}
	attributes, err := operation.ChooseAttributes(x.pin.Info(), patterns)
	if err != nil {
		return nil, err
	}
	return attributes, attributes.Fetch(x.r.Context(), x.pin, ids(), x.chargeAnswer)
}

// chargeAnswer counts n more bytes of the vectors and attributes in the answer.
func (x *exchange) chargeAnswer(n int) error {
	limit := x.server.config.Limits.Body
	if x.answerBytes += n; int64(x.answerBytes) > limit {
		return failf(http.StatusRequestEntityTooLarge,
			"the answer's vectors and attributes come to more than the limit "+
				"of %d bytes: ask for fewer at a time, or raise --max-body", limit)
	}
	return x.takeBytes(n)
}
