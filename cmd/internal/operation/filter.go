package operation

import (
	"cmp"
	"encoding/json"
	"fmt"
	"sync"

	"github.com/rankseek/rankseek/ann"
)

// FilterArguments choose the rows that a query ranks. Every operation has them.
var FilterArguments = []Argument{
	{Name: "where", Kind: Text, Doc: "keep only the rows for which this `EXPRESSION` is true, such as 'price < 80'"},
	{Name: "params", Kind: Object, Doc: "the value of each {name} in where; it is never read as an expression"},
	{Name: "only", Kind: IDList, Doc: "keep only the rows that have these ids"},
	{Name: "exclude", Kind: IDList, Doc: "leave out the rows that have these ids"},
}

// AddsUp reports whether a query's own value applies as well as the shared one, rather than in its place.
func (a Argument) AddsUp() bool { return a.set == nil }

// Filters makes filters, and gives the same one for the same expression and params. Queries that have the same filter
// share a pass, and the rows that it keeps are found once. It is safe for concurrent use.
type Filters struct {
	Most   int                     // expressions to remember; 0 is all
	Admit  func(text string) error // if set, is asked before one that is not remembered is made
	Parent *Filters                // if set, makes the short ones, and so may remember them for longer

	mu    sync.Mutex
	known map[string]*ann.Filter
}

// shortFilter is the most bytes in an expression and its params that are worth a parent's memory.
const shortFilter = 16 << 10

// Of returns the filter that [FilterArguments] describe. It is nil if they keep every row.
func (f *Filters) Of(args Args, spell Spelling) (*ann.Filter, error) {
	filter, err := f.where(Get[string](args, "where"), Get[map[string]any](args, "params"), spell)
	return Narrow(filter, args), err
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
	return f.remembered(string(key), text, params)
}

func (f *Filters) remembered(key, text string, params map[string]any) (filter *ann.Filter, err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if filter := f.known[key]; filter != nil {
		return filter, nil
	}
	if f.Admit != nil {
		if err := f.Admit(text); err != nil {
			return nil, err
		}
	}
	if f.Parent != nil && len(key) <= shortFilter {
		filter, err = f.Parent.remembered(key, text, params)
	} else {
		filter, err = nil, mistakef("filter expressions are not supported yet")
	}
	if err != nil {
		return nil, err
	}
	if f.known == nil {
		f.known = map[string]*ann.Filter{}
	}
	for other := range f.known { // in a random order
		if f.Most == 0 || len(f.known) < f.Most {
			break
		}
		delete(f.known, other)
	}
	f.known[key] = filter
	return filter, nil
}

// Narrow returns a filter that keeps the rows which both f and the arguments' lists of ids keep.
func Narrow(f *ann.Filter, args Args) *ann.Filter {
	if only, given := args["only"].([]ann.ID); given {
		f = both(f, ann.Only(only...))
	}
	if exclude := Get[[]ann.ID](args, "exclude"); len(exclude) > 0 {
		f = f.Without(exclude...)
	}
	return f
}

// both is a.And(b), except that a lone filter stays the one that other queries have.
func both(a, b *ann.Filter) *ann.Filter {
	if a == nil || b == nil {
		return cmp.Or(a, b)
	}
	return b
}
