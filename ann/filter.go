package ann

import (
	"crypto/sha256"
	"slices"

	"github.com/rankseek/rankseek/internal/engine/filter"
)

// A Filter keeps some of the rows, by id or by a predicate. Ids that are not in the index are ignored, and counted in
// Result.Unmatched. The nil Filter keeps all.
//
// A Filter is immutable and safe for concurrent use. Reuse it: its ids are looked up once for each state of an index.
// The queries of a batch share passes if they have the same predicates and the same long lists, whatever short lists
// each adds. A list is short if it has at most 128 ids, or one for each 256 rows.
type Filter struct {
	// A Filter is one of these.
	both  [2]*Filter
	list  *idList
	where *predicate
}

// Only keeps the rows that have these ids. With none, it keeps nothing.
func Only(ids ...ID) *Filter { return &Filter{list: newIDList(ids, true)} }

// Exclude keeps the rows that do not have these ids.
func Exclude(ids ...ID) *Filter { return &Filter{list: newIDList(ids, false)} }

// Where keeps the rows for which an expression is true, such as `category == "shoes" and price < {most}`. It can name
// attributes, id, and a table's columns; docs/filters.md has the language. Each {name} takes its value from params,
// which is how to pass a user's text: a value is never read as an expression.
//
// A fault of syntax is an [ErrInvalid] here. An unknown name or a wrong type is one from the operation that uses the
// filter, since it depends on the index.
func Where(expression string, params map[string]any) (*Filter, error) {
	expr, err := filter.Parse(expression, params)
	if err != nil {
		return nil, invalidf("%v", err)
	}
	return &Filter{where: &predicate{expr: expr, key: sha256.Sum256([]byte(expr.Key()))}}, nil
}

// Without returns a filter that keeps what f keeps, less these ids.
func (f *Filter) Without(ids ...ID) *Filter { return f.And(Exclude(ids...)) }

// And returns a filter that keeps the rows that both keep. It copies nothing.
func (f *Filter) And(other *Filter) *Filter {
	switch {
	case f == nil:
		return other
	case other == nil:
		return f
	}
	return &Filter{both: [2]*Filter{f, other}}
}

// appendTerms appends the lists and predicates that f is made of, from left to right.
func (f *Filter) appendTerms(terms []*Filter) []*Filter {
	had := len(terms)
	for ; f != nil && f.both[0] != nil; f = f.both[0] { // long chains grow on the left
		at := len(terms)
		terms = f.both[1].appendTerms(terms)
		slices.Reverse(terms[at:])
	}
	if f != nil && (f.list != nil || f.where != nil) {
		terms = append(terms, f)
	}
	slices.Reverse(terms[had:])
	return terms
}
