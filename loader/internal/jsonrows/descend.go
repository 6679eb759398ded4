package jsonrows

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/say"
)

// descend follows the layout's path. It returns the value at its end, or the zero node, and all that
// it passed by. Those beside the end keep their own names, and the others get their paths.
func (w *walker) descend() (at node, around []node, err error) {
	at = w.doc.root
	for depth, key := range w.path {
		if at.first != '{' {
			return node{}, around, nil
		}
		members, err := w.members(at)
		if err != nil {
			return at, nil, err
		}
		at = node{}
		for _, m := range members {
			switch {
			case m.name == key && at.first != 0:
				return at, nil, fmt.Errorf("the key %s appears twice", say.Quote(key))
			case m.name == key:
				at = m
			case m.name == "columns" && w.names != nil:
			case depth == len(w.path)-1 && m.first == '[':
				around = append(around, m)
			default:
				m.name = strings.Join(append(w.path[:depth:depth], m.name), ".")
				around = append(around, m)
			}
		}
	}
	return at, around, nil
}

func (w *walker) members(object node) ([]node, error) {
	members, err := w.doc.children(object, input.MaxCells+1)
	if len(members) > input.MaxCells {
		err = input.ErrTooWide
	}
	return members, err
}

// splitColumns takes an object's arrays as columns or, if it has none, its objects.
func (w *walker) splitColumns(object node, around []node) (zipped, rest []node, err error) {
	members, err := w.members(object)
	kind := byte('{')
	if slices.ContainsFunc(members, func(n node) bool { return n.first == '[' }) {
		kind = '['
	}
	zipped = filter(members, func(n node) bool { return n.first == kind })
	return zipped, append(around, filter(members, func(n node) bool { return n.first != kind })...), err
}

// splitAlike takes as columns the arrays that are as long as that of the rows.
func (w *walker) splitAlike(rows node, around []node) (zipped, rest []node, err error) {
	want := -1
	for _, n := range around {
		count := -2
		if n.first == '[' {
			if want < 0 {
				if want, err = w.doc.count(rows); err != nil {
					return nil, nil, err
				}
			}
			if count, err = w.doc.count(n); err != nil {
				return nil, nil, err
			}
		}
		switch {
		case count == want:
			zipped = append(zipped, n)
		case count > 0 && isID(n.name):
			return nil, nil, fmt.Errorf("%s has %d items for %d rows", say.Quote(n.name), count, want)
		default:
			rest = append(rest, n)
		}
	}
	return zipped, rest, nil
}

func (w *walker) keepOuter(around []node) error {
	keep := func(name, value []byte) error {
		w.outer = append(w.outer, cell{bytes.Clone(name), value})
		return nil
	}
	room := int64(input.MaxLineBytes)
	for _, n := range around {
		size := n.end - n.at
		if size > room || size > maxOuterBytes && n.first != '"' {
			w.skipped = append(w.skipped, n.name)
			continue
		}
		room -= size
		text, err := w.doc.read(n, size)
		if err == nil {
			err = flatten([]byte(n.name), text, keep)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
