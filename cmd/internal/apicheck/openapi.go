package apicheck

import (
	"encoding/json"
	"fmt"
	"path"
	"slices"
)

type description struct {
	Paths map[string]map[string]struct {
		Parameters []struct {
			Name, In string
			Required bool
			Schema   *schema
		}
		RequestBody body
		Responses   map[string]body
	}
	Components struct{ Schemas map[string]*schema }
}

type body struct {
	Content map[string]struct{ Schema *schema }
}

type schema struct {
	Ref                 string `json:"$ref"`
	Type                any    // a name or a list of names
	Properties          map[string]*schema
	Required            []string
	Items               *schema
	OneOf, AnyOf, AllOf []*schema
	Enum                []any

	Minimum, Maximum, ExclusiveMinimum, ExclusiveMaximum, MinItems, MaxItems, MinLength, MaxLength json.Number
}

// OpenAPI returns the facts of an OpenAPI 3 description. Schemas are spelled out, so their names are no promise.
func OpenAPI(text []byte) ([]string, error) {
	var d description
	if err := json.Unmarshal(text, &d); err != nil {
		return nil, fmt.Errorf("OpenAPI description: %w", err)
	}
	w := schemaWalk{named: d.Components.Schemas}
	for route, operations := range d.Paths {
		for method, operation := range operations {
			subject := "http " + method + " " + route
			w.add(subject)
			for _, parameter := range operation.Parameters {
				name := parameter.In + ":" + parameter.Name
				w.walk(subject+" "+name, parameter.Schema, true)
				if parameter.Required {
					w.add(subject + requires + name)
				}
			}
			for _, content := range operation.RequestBody.Content {
				w.walk(subject+" request", content.Schema, true)
			}
			for status, response := range operation.Responses {
				w.add(subject, status)
				for _, content := range response.Content {
					if status < "300" {
						w.walk(subject+" "+status, content.Schema, false)
					} else {
						w.walk("http error", content.Schema, false) // the same for all operations
					}
				}
			}
		}
	}
	return w.sorted(), nil
}

type schemaWalk struct {
	facts
	named  map[string]*schema
	inside []string // references being spelled out, to end a cycle
}

// walk adds the facts of a schema. What a request must hold is a demand; what a response must hold is an offer.
func (w *schemaWalk) walk(subject string, s *schema, request bool) {
	if s == nil || slices.Contains(w.inside, s.Ref) {
		return
	}
	if s.Ref != "" {
		w.inside = append(w.inside, s.Ref)
		w.walk(subject, w.named[path.Base(s.Ref)], request)
		w.inside = w.inside[:len(w.inside)-1]
		return
	}
	if request || s.Type == nil {
		w.add(subject)
	}
	kinds, isList := s.Type.([]any)
	if !isList && s.Type != nil {
		kinds = []any{s.Type}
	}
	for _, kind := range slices.Concat(kinds, s.Enum) {
		w.add(subject, "may be", fmt.Sprint(kind))
	}
	for _, name := range s.Required {
		if request {
			w.add(subject + requires + name)
		} else {
			w.add(subject, "always has", name)
		}
	}
	for name, limit := range map[string]json.Number{
		"minimum": s.Minimum, "maximum": s.Maximum, "above": s.ExclusiveMinimum, "below": s.ExclusiveMaximum,
		"minItems": s.MinItems, "maxItems": s.MaxItems, "minLength": s.MinLength, "maxLength": s.MaxLength,
	} {
		if request && limit != "" {
			w.add(subject+requires+name, limit.String())
		}
	}
	for name, property := range s.Properties {
		w.walk(subject+"."+name, property, request)
	}
	w.walk(subject+"[]", s.Items, request)
	for _, alternative := range slices.Concat(s.OneOf, s.AnyOf, s.AllOf) {
		w.walk(subject, alternative, request)
	}
}
