package operation

import (
	"fmt"
	"maps"
	"slices"

	"github.com/rankseek/rankseek/ann"
)

// An Asker turns the queries of one command, or of one HTTP request, into requests for ann.
//
// The queries share some arguments, and each may have its own. Its own replace the shared ones, but
// filters add up: a row must pass both. Params belong to the nearest expression. So a query's own
// go with its own "where" if it has one, and otherwise with the shared one; and the shared params
// go with the shared "where" if there is one.
type Asker struct {
	op      *Operation
	shared  Args
	lone    bool
	filters *Filters
	spell   Spelling

	listed  *ann.Filter  // what the shared lists of ids keep
	where   *ann.Filter  // the shared expression with the shared params, once a query has needed it
	request *ann.Request // of a query that has no argument of its own, likewise

	lastWhere, last *ann.Filter // the previous query's expressions, and those with listed

	merged   Args // scratch
	asked    int  // queries so far
	ownLists bool // some query had ids of its own to filter by
}

// NewAsker checks the shared arguments. With lone, there will be only one query.
func (op *Operation) NewAsker(shared Args, lone bool, filters *Filters, spell Spelling) (*Asker, error) {
	if err := op.Check(shared, spell); err != nil {
		return nil, err
	}
	return &Asker{
		op: op, shared: shared, lone: lone, filters: filters, spell: spell,
		listed: narrow(nil, shared), merged: Args{},
	}, nil
}

// Append appends the requests of the next query. That is one request, except that rank has one for
// each id. It does not keep own.
func (a *Asker) Append(requests []ann.Request, q ann.Query, own Args) ([]ann.Request, error) {
	r, err := a.next(q, own)
	if err != nil {
		return requests, err
	}
	return spread(requests, r), nil
}

// AppendStored is Append for a stored row as the query. The row leaves itself out: of its order,
// and of the ids that it asks about.
func (a *Asker) AppendStored(requests []ann.Request, q ann.Query, id ann.ID) ([]ann.Request, error) {
	q.Like = &id
	r, err := a.next(q, nil)
	if err != nil {
		return requests, err
	}
	r.Query.Filter = r.Query.Filter.Without(id)
	if slices.Contains(r.IDs, id) {
		r.IDs = slices.DeleteFunc(slices.Clone(r.IDs), func(other ann.ID) bool { return other == id })
	}
	return spread(requests, r), nil
}

func (a *Asker) next(q ann.Query, own Args) (ann.Request, error) {
	r, err := a.requestFor(own)
	if err != nil {
		return r, err
	}
	if ids, dealt := a.shared["ids"].([]ann.ID); dealt && !own.Has("id") {
		if !a.lone && a.asked >= len(ids) {
			return r, mistakef("%s has no id for query %d: it needs one for each", a.spell("ids"), a.asked)
		}
		if r.IDs = ids; !a.lone {
			r.IDs = ids[a.asked : a.asked+1]
		}
	}
	a.asked++
	r.Query = q
	r.Query.Filter, err = a.filterFor(own)
	return r, err
}

func (a *Asker) requestFor(own Args) (ann.Request, error) {
	if len(own) == 0 && a.request != nil {
		return *a.request, nil
	}
	clear(a.merged)
	maps.Copy(a.merged, a.shared)
	for name := range own {
		for _, rival := range a.op.Rivals(name) {
			delete(a.merged, rival)
		}
	}
	maps.Copy(a.merged, own)
	r, err := a.op.request(a.merged, a.spell)
	if err == nil {
		err = a.op.CheckGiven(a.merged.Filled, a.spell)
	}
	if err == nil && len(own) == 0 {
		a.request = new(r)
	}
	return r, err
}

func (a *Asker) filterFor(own Args) (*ann.Filter, error) {
	where, err := a.whereFor(own)
	a.ownLists = a.ownLists || own.Has("only") || own.Has("exclude")
	// Only queries that have the very same filter can share the ranking of their ids.
	if where != a.lastWhere || a.last == nil {
		a.lastWhere, a.last = where, where.And(a.listed)
	}
	return narrow(a.last, own), err
}

// whereFor returns what the shared expression and a query's own keep together.
func (a *Asker) whereFor(own Args) (_ *ann.Filter, err error) {
	sharedText, sharedParams := Get[string](a.shared, "where"), Get[map[string]any](a.shared, "params")
	ownText, ownParams := Get[string](own, "where"), Get[map[string]any](own, "params")
	switch {
	case ownText == "" && len(ownParams) > 0:
		return a.filters.where(sharedText, overlay(sharedParams, ownParams), a.spell)
	case ownText != "" && sharedText == "":
		return a.filters.where(ownText, overlay(sharedParams, ownParams), a.spell)
	case a.where == nil:
		if a.where, err = a.filters.where(sharedText, sharedParams, a.spell); err != nil {
			return nil, err
		}
	}
	filter, err := a.filters.where(ownText, ownParams, a.spell)
	return a.where.And(filter), err
}

func overlay(under, over map[string]any) map[string]any {
	values := make(map[string]any, len(under)+len(over))
	maps.Copy(values, under)
	maps.Copy(values, over)
	return values
}

// spread appends a request, in the form that ann takes.
func spread(requests []ann.Request, r ann.Request) []ann.Request {
	if r.Op != ann.OpRank {
		if r.IDs != nil && len(r.IDs) == 0 {
			r.Op = ann.OpPage // of no rows: a query that asks about no id still has a result
		}
		return append(requests, r)
	}
	ids := r.IDs
	r.IDs = nil
	for _, r.ID = range ids {
		requests = append(requests, r)
	}
	return requests
}

// Unused returns how many of "ids" no query has had yet.
func (a *Asker) Unused() int {
	if a.lone {
		return 0
	}
	return max(len(Get[[]ann.ID](a.shared, "ids"))-a.asked, 0)
}

// Warning says what the filter of a query listed in vain, or is empty. Callers tell the first and
// skip the rest.
func (a *Asker) Warning(query ann.ID, r *ann.Result) string {
	if r.Unmatched == 0 {
		return ""
	}
	if a.ownLists {
		return fmt.Sprintf("some ids to filter by match no row, first in query %v, which has %d such", query, r.Unmatched)
	}
	var names []string
	listed := 0
	for _, name := range []string{"only", "exclude"} {
		if ids := Get[[]ann.ID](a.shared, name); len(ids) > 0 {
			names, listed = append(names, name), listed+len(ids)
		}
	}
	lists := spellAll(names, " and ", a.spell)
	if r.Unmatched >= listed {
		return fmt.Sprintf("no id in %s matches a row", lists)
	}
	return fmt.Sprintf("%d of the %d ids in %s matched no row", r.Unmatched, listed, lists)
}
