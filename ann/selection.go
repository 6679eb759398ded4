package ann

import (
	"context"
	"slices"

	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/lsm"
)

// A selection is the rows that a filter keeps of one state. Its broad terms, the predicates and the long lists, become
// masks, which the queries of a pass must share. Its short lists stay lists, and each query may have its own.
type selection struct {
	views     []segment.View // at the positions of the state's
	rows      int            // that are kept
	unmatched int

	// Of the views' live rows, all are kept but skip; or if listed, only those of only. Both are ascending.
	skip, only []segment.Ref
	listed     bool
}

func (f *Filter) broad(s *lsm.State) bool { return f.where != nil || !f.list.short(s) }

// selectBroad returns what the broad ones of some terms keep.
func selectBroad(ctx context.Context, s *lsm.State, terms []*Filter, threads int) (selection, error) {
	kept, narrowed := selection{views: s.Views, rows: s.Rows}, false
	for _, term := range terms {
		if !term.broad(s) {
			continue
		}
		masks, unmatched, err := term.masks(ctx, s, threads)
		if err != nil {
			return selection{}, err
		}
		views := slices.Clone(kept.views)
		kept.views, kept.rows, kept.unmatched = views, 0, kept.unmatched+unmatched
		for i, mask := range masks {
			if narrowed { // the first masks have only live rows already
				mask = mask.And(views[i].Live)
			}
			views[i].Live, kept.rows = mask, kept.rows+mask.Count()
		}
		narrowed = true
	}
	return kept, nil
}

// masks returns the live rows that a broad term keeps, and how many of its ids are in no row.
func (f *Filter) masks(ctx context.Context, s *lsm.State, threads int) (masks []*segment.Mask, unmatched int, err error) {
	if f.where != nil {
		masks, err = f.where.masks(ctx, s, threads)
		return masks, 0, err
	}
	rows, err := f.list.rows(ctx, s)
	if err != nil {
		return nil, 0, err
	}
	return rows.masks, rows.unmatched, nil
}

// withShort returns what the short ones of some terms keep of a selection that has no lists.
func (kept selection) withShort(ctx context.Context, s *lsm.State, terms []*Filter) (selection, error) {
	var excludes int
	for _, term := range terms {
		if term.broad(s) {
			continue
		}
		rows, err := term.list.rows(ctx, s)
		if err != nil {
			return selection{}, err
		}
		switch kept.unmatched += rows.unmatched; {
		case !term.list.only && excludes == 0:
			kept.skip, excludes = slices.Clip(rows.refs), 1
		case !term.list.only:
			kept.skip, excludes = append(kept.skip, rows.refs...), excludes+min(len(rows.refs), 1)
		case kept.listed:
			kept.only = keepRefs(kept.only, func(ref segment.Ref) bool { return hasRef(rows.refs, ref) })
		default:
			kept.only, kept.listed = rows.refs, true
		}
	}
	if excludes > 1 { // so skip is a copy
		kept.skip = sortedSet(kept.skip)
	}
	live := func(ref segment.Ref) bool { return kept.views[ref.Segment].Live.Has(ref.Row) }
	if kept.listed {
		kept.only = keepRefs(kept.only, func(ref segment.Ref) bool { return live(ref) && !hasRef(kept.skip, ref) })
		kept.skip, kept.rows = nil, len(kept.only)
	} else {
		kept.skip = keepRefs(kept.skip, live)
		kept.rows -= len(kept.skip)
	}
	return kept, nil
}

// keepRefs returns the rows that pass a test, and leaves the slice as it is.
func keepRefs(refs []segment.Ref, keep func(segment.Ref) bool) []segment.Ref {
	drop := func(ref segment.Ref) bool { return !keep(ref) }
	if !slices.ContainsFunc(refs, drop) {
		return refs
	}
	return slices.DeleteFunc(slices.Clone(refs), drop)
}

// has reports whether a row is kept.
func (kept *selection) has(ref segment.Ref) bool {
	if kept.listed {
		return hasRef(kept.only, ref)
	}
	return kept.views[ref.Segment].Live.Has(ref.Row) && !hasRef(kept.skip, ref)
}

// views returns the rows that a filter keeps as masks alone, at the positions of the state's views.
func (f *Filter) views(ctx context.Context, s *lsm.State) ([]segment.View, error) {
	terms := f.appendTerms(nil)
	kept, err := selectBroad(ctx, s, terms, 0)
	if err == nil {
		kept, err = kept.withShort(ctx, s, terms)
	}
	if err != nil || !kept.listed && len(kept.skip) == 0 {
		return kept.views, err
	}
	views, masks := slices.Clone(kept.views), startMasks(kept.views, kept.listed)
	mark(masks, kept.only, true)
	mark(masks, kept.skip, false)
	for i := range views {
		views[i].Live = masks[i]
	}
	return views, nil
}

// A chain links each request to the next that shares its passes, and the last to len(requests).
// The nil chain links each to its successor.
type chain []int

func (c chain) after(i int) int {
	if c == nil {
		return i + 1
	}
	return c[i]
}

var onlyFirst = []int{0}

// groupByBroadTerms returns the first request of each group whose filters have the same broad terms, and the chain
// that leads to the others.
func groupByBroadTerms(s *lsm.State, requests []Request) (firsts []int, next chain) {
	if len(requests) <= 1 {
		return onlyFirst[:len(requests)], nil
	}
	// Groups are numbered as the nodes of a tree, in which each term leads from one to another.
	type step struct {
		from  int
		list  *idList
		where segment.PredicateKey
	}
	steps, last := map[step]int{}, map[int]int{}
	var terms []*Filter
	next = make(chain, len(requests))
	for i := range requests {
		group := 0
		terms = requests[i].Query.Filter.appendTerms(terms[:0])
		for _, term := range terms {
			if !term.broad(s) {
				continue
			}
			by := step{from: group, list: term.list}
			if term.where != nil {
				by.where = term.where.key
			}
			if group = steps[by]; group == 0 {
				group = len(steps) + 1
				steps[by] = group
			}
		}
		if previous, ok := last[group]; ok {
			next[previous] = i
		} else {
			firsts = append(firsts, i)
		}
		last[group], next[i] = i, len(requests)
	}
	return firsts, next
}
