package jsonrows

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/rankseek/rankseek/loader/internal/say"
	"github.com/rankseek/rankseek/loader/internal/table"
)

// An object whose members are all alike holds a table, but JSON does not say which way round:
// {"a": [1, 2], "b": [3, 4]} is two rows or two columns. This file goes by the names, and where they
// do not settle it, asks.

// oriented follows Options.Orient, in the first object that is not a mere wrapper around another.
func (f *finder) oriented() (layout, error) {
	m := f.top
	for {
		inner := filter(m.members, func(child *member) bool { return child.holds != scalar })
		if len(inner) != 1 || inner[0].holds != object || !slices.ContainsFunc(inner[0].members, isCollection) {
			break
		}
		m = inner[0]
	}
	if !slices.ContainsFunc(m.members, isCollection) {
		return layout{}, fmt.Errorf("%s needs an object whose members are arrays or objects",
			say.Orient.To(f.opt.Orient))
	}
	if f.opt.Orient == "index" {
		return layout{shape: keyed, path: m.path}, nil
	}
	return layout{shape: columned, path: m.path}, nil
}

func isCollection(m *member) bool { return m.holds != scalar }

// asMap returns the layout of an object whose members are its rows or its columns, and otherwise oneRow.
func (f *finder) asMap(m *member) (l layout, err error) {
	members := filter(m.members, func(child *member) bool { return child.first != 'n' })
	all := func(kind holding) bool { return len(filter(members, holds(kind))) == len(members) }
	switch {
	case len(members) < 2 || members[0].name == members[1].name: // a row that has a key twice is refused
	case all(numbers):
		l.shape, err = f.ofLists(m, members)
	case all(object):
		l.shape, err = f.ofObjects(members)
	default:
		l.shape, err = f.ofMixedArrays(members)
	}
	if l.shape != oneRow {
		l.path = m.path
	}
	return l, err
}

// fewMembers is the most that an object has whose keys are surely names, and not ids.
const fewMembers = 8

func (f *finder) ofLists(m *member, lists []*member) (shape, error) {
	length, err := f.count(lists[0].node)
	if err != nil {
		return oneRow, err
	}
	second, err := f.count(lists[1].node)
	names := namesOf(lists)
	switch few := len(lists) <= fewMembers; {
	case err != nil || few && length != second:
		return oneRow, err
	case likeColumns(names):
		return columned, nil
	case few && slices.ContainsFunc(names, table.LikeVector):
		return oneRow, nil
	case slices.ContainsFunc(lists, func(m *member) bool { return isID(m.name) && f.allIntegers(m) }):
		return columned, nil
	case slices.ContainsFunc(lists, f.asked):
		return columned, nil
	}
	count, err := f.count(m.node)
	switch tall := length > count; {
	case err != nil:
		return oneRow, err
	case f.opt.Table && tall:
		return columned, nil
	case f.opt.Table || tall && names[0] == "0" && names[1] == "1":
		return oneRow, errWhichWay
	}
	return keyed, nil
}

// ofMixedArrays recognises columns of which some are not numbers. Scalars may stand beside them.
func (f *finder) ofMixedArrays(members []*member) (shape, error) {
	lists, others := filter(members, holds(numbers)), filter(members, holds(texts))
	arrays := slices.Concat(lists, others)
	if len(arrays) < 2 || len(arrays) < len(filter(members, isCollection)) ||
		slices.ContainsFunc(members, func(m *member) bool { return m.holds == scalar && isID(m.name) }) ||
		!likeColumns(namesOf(lists)) && slices.ContainsFunc(lists, (*member).likeVectors) {
		return oneRow, nil
	}
	// One list beside one of tags may be as long by chance.
	labelled := len(others) > 0 &&
		(len(lists) > 1 || len(lists) == 1 && !f.opt.Queries && !table.LikeTokens(others[0].name))
	if !slices.ContainsFunc(namesOf(arrays), isID) && !labelled && !f.opt.Table {
		return oneRow, nil
	}
	length, err := f.count(arrays[0].node)
	if err != nil {
		return oneRow, err
	}
	if last, err := f.count(arrays[len(arrays)-1].node); err != nil || last != length {
		return oneRow, err
	}
	return columned, nil
}

func (f *finder) ofObjects(objects []*member) (shape, error) {
	a, b := objects[0], objects[1]
	outer, inner := namesOf(objects), namesOf(a.members)
	sameKeys := len(inner) > 0 && slices.Equal(inner, namesOf(b.members))
	telling := func(names []string) bool {
		return likeColumns(names) || slices.ContainsFunc(names, func(s string) bool {
			return isID(s) || table.LikeEmbedding(s)
		})
	}
	lists := func(m *member) []string { return namesOf(m.where(holds(numbers))) }
	sameLists := len(lists(a)) > 0 && slices.Equal(lists(a), lists(b))
	hasNumbers := slices.ContainsFunc(objects, func(m *member) bool {
		return len(m.where(func(m *member) bool { return m.holds == numbers || isNumber(m.first) })) > 0
	})
	named := func(names []string) bool { return len(f.opt.Columns) > 0 && slices.Contains(names, f.opt.Columns[0]) }
	switch {
	case sameKeys && (named(outer) || telling(outer) && !telling(inner)):
		return columned, nil
	case sameKeys && (named(inner) || telling(inner)):
		return keyed, nil
	case sameLists && (len(lists(a)) == 1 || len(lists(a)) < len(inner)):
		return keyed, nil
	case sameKeys && hasNumbers && len(f.opt.Columns) == 0:
		return oneRow, errWhichWay
	}
	return oneRow, nil
}

var errWhichWay = fmt.Errorf(`its members may be columns, as pandas writes them by default, or rows under their ids; `+
	`choose with %s or %s, or write it with orient="records"`, say.Orient.To("columns"), say.Orient.To("index"))

func isID(name string) bool { return table.RankName(name) == table.PlainID }

var (
	axisName   = regexp.MustCompile(`^(?i:[xyz]|lat|lon|lng|latitude|longitude)$`)
	columnStem = regexp.MustCompile(`^([cefvx]|dim|col|column|feat|feature|pc|emb|embedding)[_ .-]?$`)
)

// likeColumns reports whether most of the names are those of a vector's parts: x and y, or e0, e1, e2.
func likeColumns(names []string) bool {
	parts := filter(names, func(name string) bool {
		stem, _, numbered := table.Numbered(name)
		return axisName.MatchString(name) || numbered && columnStem.MatchString(stem)
	})
	return len(parts) > 1 && 2*len(parts) > len(names)
}

func namesOf(members []*member) []string {
	names := make([]string, len(members))
	for i, m := range members {
		names[i] = m.name
	}
	return names
}
