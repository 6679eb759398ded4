package operation

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/rankseek/rankseek/ann"
)

// Attributes are those that a caller asked for, with their values for the rows of an answer.
type Attributes struct {
	Chosen []ann.Attribute
	values map[ann.ID][]any
}

// available lists what can be returned with a row: its attributes, and a table's columns.
func available(info ann.Info) []ann.Attribute {
	all := slices.Clone(info.Attributes)
	for _, name := range info.Columns {
		all = append(all, ann.Attribute{Name: name, Type: ann.AttrFloat64})
	}
	return all
}

// HasAttribute reports whether a name is exactly that of an attribute, or of a table's column.
func HasAttribute(info ann.Info, name string) bool {
	return slices.ContainsFunc(available(info), func(a ann.Attribute) bool { return a.Name == name })
}

// AttributeNames returns the name of each attribute.
func AttributeNames(attributes []ann.Attribute) []string {
	names := make([]string, len(attributes))
	for i, a := range attributes {
		names[i] = a.Name
	}
	return names
}

// ChooseAttributes looks up names, and patterns in which * is any text and ? any character. Each
// must match.
func ChooseAttributes(info ann.Info, patterns []string) (*Attributes, error) {
	all := available(info)
	names, taken := AttributeNames(all), make([]bool, len(all))
	chosen := &Attributes{}
	for _, pattern := range patterns {
		exact, matched := slices.Index(names, pattern), false
		for i := range all {
			if i == exact || exact < 0 && matches([]rune(pattern), []rune(names[i])) {
				if matched = true; !taken[i] {
					taken[i], chosen.Chosen = true, append(chosen.Chosen, all[i])
				}
			}
		}
		if !matched && len(all) == 0 {
			return nil, mistakef("there is no attribute %.60q: this index has none, and a build stores them with --attributes", pattern)
		} else if !matched {
			return nil, mistakef("there is no attribute %.60q: the index has %.400s",
				pattern, strings.Trim(fmt.Sprintf("%q", names), "[]"))
		}
	}
	return chosen, nil
}

// matches needs to go back only to the latest star, so it takes at most len(pattern) * len(name)
// steps.
func matches(pattern, name []rune) bool {
	p, star, resume := 0, -1, 0
	for n := 0; n < len(name); {
		switch {
		case p < len(pattern) && pattern[p] == '*':
			p, star, resume = p+1, p, n
		case p < len(pattern) && (pattern[p] == '?' || pattern[p] == name[n]):
			p, n = p+1, n+1
		case star >= 0:
			resume++
			p, n = star+1, resume
		default:
			return false
		}
	}
	return strings.Trim(string(pattern[p:]), "*") == ""
}

// HasRows reports whether the operation's answers name rows, which could have attributes.
func (op *Operation) HasRows() bool {
	return slices.ContainsFunc(op.Columns, func(c Column) bool { return c.ID != nil })
}

// IDsIn returns the id of every row in some results, repeats included.
func (op *Operation) IDsIn(results []ann.Result) (ids []ann.ID) {
	for _, c := range op.Columns {
		for i := 0; i < len(results) && c.ID != nil; i++ {
			for line := range op.Lines(&results[i]) {
				ids = append(ids, c.ID(&results[i], line))
			}
		}
	}
	return ids
}

// An AttributeSource is an index or a snapshot.
type AttributeSource interface {
	Attributes(ctx context.Context, ids []ann.ID, names ...string) ([][]any, error)
}

// fetchBytes is about how much Fetch reads before it charges for it.
const fetchBytes = 1 << 20

// Fetch reads the values of some rows, in place of those that it held. It gives charge, if that is
// set, their size in an answer, a little at a time, and stops at its first error.
func (a *Attributes) Fetch(ctx context.Context, from AttributeSource,
	ids []ann.ID, charge func(bytes int) error) error {
	a.values = map[ann.ID][]any{}
	names := AttributeNames(a.Chosen)
	namesSize := len(strings.Join(names, `"":,`))
	for step := 1; len(ids) > 0; {
		some := ids[:min(step, len(ids))]
		rows, err := from.Attributes(ctx, some, names...)
		if err != nil {
			return err
		}
		size := 1
		for i, row := range rows {
			a.values[some[i]] = row
			size += namesSize + sizeOf(row)
		}
		if charge != nil {
			if err := charge(size); err != nil {
				return err
			}
		}
		ids, step = ids[len(some):], max(1, min(4*step, 1024, step*fetchBytes/size))
	}
	return nil
}

func sizeOf(values []any) (size int) {
	for _, value := range values {
		switch value := value.(type) {
		case string:
			size += len(value)
		case []int64:
			size += 8 * len(value)
		case []string:
			for _, item := range value {
				size += 8 + len(item)
			}
		}
	}
	return size + 8*len(values)
}

// Of returns the values of a row that was fetched, in the order of Chosen.
func (a *Attributes) Of(id ann.ID) []any { return a.values[id] }

// AppendJSON appends the values of a row that was fetched, as an object.
func (a *Attributes) AppendJSON(dst []byte, id ann.ID) []byte {
	dst = append(dst, '{')
	for i, value := range a.values[id] {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = AppendValue(append(AppendString(dst, a.Chosen[i].Name), ':'), value)
	}
	return append(dst, '}')
}
