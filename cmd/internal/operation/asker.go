package operation

import (
	"fmt"
	"maps"
	"slices"

	"github.com/rankseek/rankseek/ann"
)

// An Asker turns the queries of one command, or of one HTTP request, into requests for ann.
//
// The queries share some arguments, and each may have its own. Its own replace the shared ones, but filters add up: a
// row must pass both.
type Asker struct {
	op      *Operation
	shared  Args
	spell   Spelling
	lone    bool
	filter  *ann.Filter
	request *ann.Request // of a query that has no argument of its own, once there has been one

	merged     Args // scratch
	asked      int  // queries so far
	ownFilters bool // some query had ids of its own to filter by
}

// NewAsker checks the shared arguments. With lone, there will be only one query.
func (op *Operation) NewAsker(shared Args, lone bool, spell Spelling) (*Asker, error) {
	if err := op.Check(shared, spell); err != nil {
		return nil, err
	}
	return &Asker{op: op, shared: shared, spell: spell, lone: lone, filter: narrow(nil, nil, shared), merged: Args{}}, nil
}

// Append appends the requests of the next query. That is one request, except that rank has one for each id.
// It does not keep own.
func (a *Asker) Append(requests []ann.Request, q ann.Query, own Args) ([]ann.Request, error) {
	r, err := a.requestFor(own)
	if err != nil {
		return requests, err
	}
	if ids, dealt := a.shared["ids"].([]ann.ID); dealt && !own.Has("id") {
		if !a.lone && a.asked >= len(ids) {
			return requests, mistakef("%s has no id for query %d: it needs one for each", a.spell("ids"), a.asked)
		}
		if r.IDs = ids; !a.lone {
			r.IDs = ids[a.asked : a.asked+1]
		}
	}
	a.asked++
	a.ownFilters = a.ownFilters || own.Has("only") || own.Has("exclude")
	r.Query = q
	r.Query.Filter = narrow(a.filter, a.shared, own)
	return spread(requests, r), nil
}

func (a *Asker) requestFor(own Args) (ann.Request, error) {
	if len(own) == 0 && a.request != nil {
		return *a.request, nil
	}
	clear(a.merged)
	maps.Copy(a.merged, a.shared)
	for name := range own {
		for _, rival := range a.op.rivals(name) {
			delete(a.merged, rival)
		}
	}
	maps.Copy(a.merged, own)
	r, err := a.op.request(a.merged, a.spell)
	if err != nil {
		return r, err
	}
	for _, group := range a.op.Needs {
		if !slices.ContainsFunc(group, a.merged.filled) {
			return r, a.op.CheckGiven(a.merged.filled, a.spell)
		}
	}
	if len(own) == 0 {
		a.request = new(r)
	}
	return r, nil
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

// Warning says what the filter of a query listed in vain, or is empty. Callers tell the first and skip the rest.
func (a *Asker) Warning(query ann.ID, r *ann.Result) string {
	if r.Unmatched == 0 {
		return ""
	}
	if a.ownFilters {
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
