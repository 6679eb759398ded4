package jsonrows

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/parse"
	"github.com/rankseek/rankseek/loader/internal/say"
	"github.com/rankseek/rankseek/loader/internal/table"
)

// A shape is the way in which a document holds its rows.
type shape int

const (
	oneRow   shape = iota // the document is a row
	listed                // an array has a row in each item: {"data": [{"embedding": [1, 2]}]}
	keyed                 // an object has a row in each member, under its id: {"a": [1, 2], "b": [3, 4]}
	columned              // an object has a column in each member: {"id": [7, 8], "x": [1, 3], "y": [2, 4]}
)

// A layout says where each document of a file has its rows.
type layout struct {
	shape  shape
	path   []string // the keys that lead to the array or the object
	zip    bool     // other arrays of the same length are further columns
	names  []string // of the items of a row that is an array
	tuples bool     // a row that is an array has a column in each item, and is not one vector
}

func (l layout) String() string {
	where := "the document"
	if len(l.path) > 0 {
		where = say.Quote(strings.Join(l.path, "."))
	}
	switch l.shape {
	case keyed:
		return fmt.Sprintf("taking each member of %s as a row, under its id; %s takes them as columns",
			where, say.Orient.To("columns"))
	case columned:
		return fmt.Sprintf("taking each member of %s as a column; %s takes them as rows",
			where, say.Orient.To("index"))
	}
	return "taking the rows from " + where
}

// A finder works out the layout of a file from one of its documents.
//
// A document is a row if it has a vector of its own. Otherwise its rows are in the one array that
// has vectors, or in an object whose members are all alike, or in an array of records with numbers.
// Much more is tried for a file's sole document than for a line of JSON Lines, which is seldom more
// than a row. Whatever is left is read as a row, and the choice of columns refuses it if it has
// numbers nested in it.
type finder struct {
	document
	opt  input.Options
	sole bool
	top  *member
}

// findLayout also reports whether the document shows anything: a failed request has no vector.
func findLayout(d document, opt input.Options, sole bool) (l layout, sure bool, err error) {
	if d.root.first == '[' {
		return layout{tuples: isTuple(d.text)}, true, nil
	}
	if opt.Orient == "records" {
		return l, true, nil
	}
	f := &finder{document: d, opt: opt, sole: sole}
	if f.top, err = survey(d); err != nil {
		return l, false, err
	}
	if opt.Orient != "" {
		l, err = f.oriented()
		return l, true, err
	}
	l, err = f.find()
	return l, l.shape != oneRow || len(f.ownVectors()) > 0, err
}

// isTuple reports whether an array has other things than numbers, as ["a", 0.5, 1] or [7, [0.5, 1]] has.
func isTuple(array []byte) bool {
	body, _ := parse.ListBody(array)
	_, err := parse.List(nil, array)
	return err != nil && (bytes.IndexByte(body, '[') > 0 || body[0] == '"')
}

// ownVectors returns the members that are one list of numbers, perhaps as a batch of one.
func (f *finder) ownVectors() []*member {
	return f.top.where(func(m *member) bool {
		return m.holds == numbers || m.holds == matrix && m.items == 1 && !isPlural(m)
	})
}

func isPlural(m *member) bool {
	return slices.Contains([]string{"embeddings", "vectors", "data", "rows", "float"}, table.Fold(m.name))
}

// asked reports whether Options.Columns names a member, or something in its records.
func (f *finder) asked(m *member) bool {
	return slices.ContainsFunc(f.opt.Columns, func(typed string) bool {
		want, name := table.Fold(strings.ReplaceAll(typed, "[]", "")), table.Fold(m.fullName())
		if m.holds != records {
			return want == name
		}
		return strings.HasPrefix(want, name+".") || slices.ContainsFunc(m.inner, func(s string) bool {
			return table.Fold(s) == want
		})
	})
}

func (f *finder) find() (layout, error) {
	own := f.ownVectors()
	if len(f.opt.Columns) == 1 && !f.opt.Table && slices.ContainsFunc(own, f.asked) {
		return layout{}, nil
	}
	if f.sole {
		if l, err := f.split(); err != nil || l.shape != oneRow {
			return l, err
		}
		if l, err := f.asMap(f.top); err != nil || l.shape != oneRow {
			return l, err
		}
	}
	if l, err := f.vectorArray(own); err != nil || l.shape != oneRow || !f.sole {
		return l, err
	}
	lists := len(f.top.where(holds(numbers)))
	for _, m := range f.top.where(holds(object)) {
		if len(m.where(holds(numbers))) < lists {
			continue // there are vectors outside it
		}
		if l, err := f.asMap(m); err != nil || l.shape != oneRow {
			return l, err
		}
	}
	if len(own) == 0 {
		if l, err := f.recordArray(); err != nil || l.shape != oneRow {
			return l, err
		}
	}
	return layout{}, f.checkOneRow(own)
}

// split recognises a table whose rows are arrays, and whose names stand once: pandas' orient="split".
func (f *finder) split() (l layout, err error) {
	var names, rows *member
	for _, m := range f.top.members {
		if m.name == "columns" && (m.holds == texts || m.holds == numbers) {
			names = m
		} else if (m.name == "data" || m.name == "rows") && (m.holds == matrix || m.holds == tuples) {
			rows = m
		}
	}
	if names == nil || rows == nil {
		return l, nil
	}
	text, err := f.read(names.node, input.MaxLineBytes)
	if err != nil {
		return l, err
	}
	l = layout{shape: listed, path: rows.path, zip: true, tuples: true}
	err = eachItem(text, func(_ int, name []byte) (err error) {
		if name[0] == '"' {
			name, err = unquote(name)
		}
		l.names = append(l.names, string(name))
		return err
	})
	return l, err
}

// vectorArray looks for the array that has a vector in each item.
func (f *finder) vectorArray(own []*member) (layout, error) {
	arrays := f.top.where(func(m *member) bool {
		return (m.holds == matrix || m.holds == records) && !slices.Contains(own, m)
	})
	found := filter(arrays, f.asked)
	if len(found) == 0 {
		if slices.ContainsFunc(own, (*member).likeVectors) {
			return layout{}, nil
		}
		found = filter(arrays, func(m *member) bool {
			return m.likeVectors() && (f.sole || m.holds == records || isPlural(m))
		})
	}
	if len(found) == 0 && f.sole && !slices.ContainsFunc(own, func(m *member) bool { return !f.allIntegers(m) }) {
		found = filter(arrays, func(m *member) bool { return m.holds == matrix || m.hasList })
	}
	return f.onlyArray(found)
}

// recordArray looks for an array of records with numbers, in a document that has no vectors.
func (f *finder) recordArray() (layout, error) {
	lone := len(f.top.where(func(m *member) bool { return isNumber(m.first) })) == 0
	return f.onlyArray(f.top.where(func(m *member) bool {
		return m.holds == tuples && m.items > 1 || m.holds == records && m.hasValue && (m.items > 1 || lone)
	}))
}

func (f *finder) onlyArray(found []*member) (layout, error) {
	if len(found) > 1 {
		var names []string
		for _, m := range found {
			name := m.fullName()
			if m.holds == records {
				name += "." + cmp.Or(append(filter(m.inner, table.LikeVector), "*")...)
			}
			names = append(names, name)
		}
		return layout{}, fmt.Errorf("the vectors could be in %s; choose with %v", say.List(names), say.Columns)
	}
	if len(found) == 0 {
		return layout{}, nil
	}
	m := found[0]
	return layout{shape: listed, path: m.path, zip: f.sole || m.holds == matrix, tuples: m.holds == tuples}, nil
}

// checkOneRow refuses to make one row of a file's sole document if it seems to be more than that.
func (f *finder) checkOneRow(own []*member) error {
	if len(f.opt.Columns) > 0 {
		return nil
	}
	noVector := len(own) == 0 && len(f.top.where((*member).likeVectors)) == 0
	doubts := f.top.where(func(m *member) bool {
		if name := table.Fold(m.name); name == "ids" || name == "shape" {
			return m.items > 1
		}
		return noVector && len(m.path) > 1 && isNumber(m.first)
	})
	// {"cat": 0.5, "dog": 2, ...} has a number for each id, unless it is a row for an index that exists.
	flat := filter(f.top.members, func(m *member) bool { return isNumber(m.first) })
	names := namesOf(f.top.members)
	if noVector && len(flat) > fewMembers && f.opt.Dim == 0 && !f.opt.Queries && !likeColumns(names) &&
		!slices.ContainsFunc(names, isID) {
		doubts = append(doubts, flat...)
	}
	if len(doubts) == 0 {
		return nil
	}
	return fmt.Errorf("it is one JSON document in which no rows were found, and it has %s; %s reads it as one row",
		say.Quote(doubts[0].fullName()), say.Orient.To("records"))
}

// allIntegers reports whether a list starts with nothing but integers.
func (f *finder) allIntegers(m *member) bool {
	start, err := f.read(m.node, 4096)
	return err == nil && !bytes.ContainsAny(start, ".eE")
}

func filter[T any](all []T, keep func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(all), func(item T) bool { return !keep(item) })
}
