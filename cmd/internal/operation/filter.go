package operation

import (
	"encoding/json"
	"fmt"

	"github.com/rankseek/rankseek/ann"
)

// FilterArguments choose the rows that a query ranks. Every operation has them.
var FilterArguments = []Argument{
	{Name: "where", Kind: Text,
		Doc: "keep only the rows for which this `EXPRESSION` is true, such as 'price < 80'"},
	{Name: "params", Kind: Object,
		Doc: "the value of each {name} in where; it is never read as an expression"},
	{Name: "only", Kind: IDList, Doc: "keep only the rows that have these ids"},
	{Name: "exclude", Kind: IDList, Doc: "leave out the rows that have these ids"},
}

// AddsUp reports whether a query's own value applies as well as the shared one, rather than in its
// place.
func (a Argument) AddsUp() bool { return a.set == nil }

// Filters makes filters. It parses an expression once for each set of params, however many queries
// have it.
type Filters struct {
	// Admit, if set, is asked before an expression that is not remembered is parsed.
	Admit func(text string) error

	known map[string]*ann.Filter
}

// mostKnown bounds what is remembered of a long stream of queries.
const mostKnown = 1024

// Of returns the filter that [FilterArguments] describe. It is nil if they keep every row.
func (f *Filters) Of(args Args, spell Spelling) (*ann.Filter, error) {
	filter, err := f.where(Get[string](args, "where"), Get[map[string]any](args, "params"), spell)
	return narrow(filter, args), err
}

func (f *Filters) where(text string, params map[string]any, spell Spelling) (*ann.Filter, error) {
	switch {
	case text == "" && len(params) > 0:
		return nil, mistakef("%s has values for a %s, and there is none", spell("params"), spell("where"))
	case text == "":
		return nil, nil
	}
	// Each value goes with its Go type, since a time and its text would encode alike.
	typed := make(map[string][2]any, len(params))
	for name, value := range params {
		typed[name] = [2]any{fmt.Sprintf("%T", value), value}
	}
	key, err := json.Marshal([]any{text, typed})
	if err != nil {
		return nil, mistakef("%s: %v", spell("params"), err)
	}
	if filter := f.known[string(key)]; filter != nil {
		return filter, nil
	}
	if f.Admit != nil {
		if err := f.Admit(text); err != nil {
			return nil, err
		}
	}
	filter, err := ann.Where(text, params)
	if f.known == nil || len(f.known) == mostKnown {
		f.known = map[string]*ann.Filter{}
	}
	f.known[string(key)] = filter
	return filter, err
}

// narrow returns a filter that keeps the rows which both f and the arguments' lists of ids keep.
func narrow(f *ann.Filter, args Args) *ann.Filter {
	if only, given := args["only"].([]ann.ID); given {
		f = f.And(ann.Only(only...))
	}
	if exclude := Get[[]ann.ID](args, "exclude"); len(exclude) > 0 {
		f = f.Without(exclude...)
	}
	return f
}
