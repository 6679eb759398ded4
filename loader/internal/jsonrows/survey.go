package jsonrows

import (
	"slices"
	"strings"

	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/parse"
	"github.com/rankseek/rankseek/loader/internal/table"
)

// A holding is what a member of a document holds, going by its start.
type holding int

const (
	scalar  holding = iota // or nothing
	object                 // whose own members are surveyed too
	numbers                // [0.5, 1]
	texts                  // ["a", "b"], or other scalars
	matrix                 // [[0.5, 1], [2, 3]]
	tuples                 // [["a", 1], ["b", 2]]
	records                // [{"x": 1}, {"x": 2}]
)

// A member is a value somewhere among the objects of a document. Arrays are not entered.
type member struct {
	node
	path    []string
	holds   holding
	members []*member // the first of an object's
	items   int       // of an array, counted up to surveyItems

	// Of records: the names in the first ones, and whether they have lists of numbers, or numbers.
	inner             []string
	hasList, hasValue bool
}

const (
	surveyMembers = 64 // of each object but the outermost
	surveyItems   = 8
	surveyDepth   = 6
	surveyBudget  = 4096 // members in all
)

func (m *member) fullName() string { return strings.Join(m.path, ".") }

// likeVectors reports whether the member, or one inside its records, is named as vectors are.
func (m *member) likeVectors() bool {
	if m.holds == records {
		return slices.ContainsFunc(m.inner, table.LikeEmbedding) ||
			m.hasList && (table.LikeVector(m.fullName()) || slices.ContainsFunc(m.inner, table.LikeVector))
	}
	return table.LikeVector(m.fullName())
}

// where returns the members at any depth that keep accepts.
func (m *member) where(keep func(*member) bool) []*member {
	var found []*member
	for _, child := range m.members {
		if keep(child) {
			found = append(found, child)
		}
		found = append(found, child.where(keep)...)
	}
	return found
}

func holds(kind holding) func(*member) bool { return func(m *member) bool { return m.holds == kind } }

// survey outlines a document, level by level until the budget is spent.
func survey(d document) (*member, error) {
	root := &member{node: d.root, holds: object}
	queue := []*member{root}
	for seen := 0; len(queue) > 0 && seen < surveyBudget; queue = queue[1:] {
		parent, most := queue[0], surveyMembers
		if parent == root {
			most = surveyBudget / 4
		}
		children, err := d.children(parent.node, most)
		if err != nil {
			return nil, err
		}
		for _, child := range children {
			m := &member{node: child, path: append(slices.Clip(parent.path), child.name)}
			switch child.first {
			case '{':
				if m.holds = object; len(m.path) < surveyDepth {
					queue = append(queue, m)
				}
			case '[':
				if err := m.surveyArray(d); err != nil {
					return nil, err
				}
			}
			parent.members, seen = append(parent.members, m), seen+1
		}
	}
	return root, nil
}

func (m *member) surveyArray(d document) error {
	items, err := d.children(m.node, surveyItems)
	if err != nil {
		return err
	}
	m.holds, m.items = texts, len(items)
	balance := 0
	for _, item := range items {
		switch {
		case item.first == '{':
			if m.holds = records; item.end-item.at > input.MaxLineBytes {
				return errValueTooLong
			}
			text, err := d.read(item, input.MaxLineBytes)
			if err == nil {
				err = eachMember(text, nil, m.noteInner)
			}
			if err != nil {
				return err
			}
		case item.first == '[' && item.end-item.at > 2:
			start, err := d.read(item, 256)
			if m.holds = tuples; vectorStart.Match(start) {
				m.holds = matrix
			}
			return err
		case isNumber(item.first) || item.first == 'N' || item.first == 'I':
			balance++
		case item.first != 'n' && item.first != '[':
			balance--
		}
	}
	// A bad item among numbers must be an error later, and not change what the list is taken for.
	if m.holds == texts && balance > 0 {
		m.holds = numbers
	}
	return nil
}

func (m *member) noteInner(name, value []byte) error {
	if len(m.inner) < surveyBudget {
		m.inner = append(m.inner, string(name))
	}
	m.hasList = m.hasList || vectorStart.Match(value) || parse.Classify(value) == table.Nested
	m.hasValue = m.hasValue || isNumber(value[0])
	return nil
}
