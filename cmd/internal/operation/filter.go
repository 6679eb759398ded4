package operation

import (
	"slices"

	"github.com/rankseek/rankseek/ann"
)

// FilterArguments choose the rows that a query ranks. Every operation has them.
var FilterArguments = []Argument{
	{Name: "only", Kind: IDList, Doc: "rank only the rows that have these ids"},
	{Name: "exclude", Kind: IDList, Doc: "leave out the rows that have these ids"},
}

// AddsUp reports whether a query's own value applies as well as the shared one, rather than in its place.
func (a Argument) AddsUp() bool { return a.set == nil }

// narrow returns a filter that keeps the rows which both f and the arguments keep.
func narrow(f *ann.Filter, outer, args Args) *ann.Filter {
	if only, given := args["only"].([]ann.ID); given {
		if within, given := outer["only"].([]ann.ID); given {
			only = slices.DeleteFunc(slices.Clone(only), func(id ann.ID) bool { return !slices.Contains(within, id) })
		}
		f = ann.Only(only...).Without(Get[[]ann.ID](outer, "exclude")...)
	}
	if exclude := Get[[]ann.ID](args, "exclude"); len(exclude) > 0 {
		f = f.Without(exclude...)
	}
	return f
}
