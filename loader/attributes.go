package loader

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/parse"
	"github.com/rankseek/rankseek/loader/internal/say"
	"github.com/rankseek/rankseek/loader/internal/table"
)

// An attributeSet is the attributes of a whole input. Each file chooses its own, and may see other
// types in them; the set gives them one order and one type each, and converts the files' values to it.
type attributeSet struct {
	opt     *Options
	list    []*attribute
	places  map[string]int
	matched map[int]bool // the entries of Options.Attributes that some file has
	learned map[string]table.Type
	lesson  *lesson // what another attempt should know, after an error that it would avoid

	values []any
	style  parse.Style
}

// A lesson is the type that an attribute turned out to need.
type lesson struct {
	name string
	typ  table.Type
	key  string // its JSON key, if the first rows lacked that
}

type attribute struct {
	wanted
	seen      bool  // a row has a value in it, or the user has been told that a file lacks it
	nans, cut int64 // values that were made null, and timestamps that lost digits
}

func newAttributeSet(opt *Options, learned map[string]table.Type) *attributeSet {
	s := &attributeSet{
		opt: opt, places: map[string]int{}, matched: map[int]bool{}, learned: learned,
		style: parse.PlainStyle(opt.DateOrder),
	}
	for _, a := range opt.ExpectAttributes {
		s.add(wanted{Attribute: input.Attribute{Name: a.Name, Type: table.Type(a.Type)}, origin: expected,
			fixed: true})
	}
	return s
}

func (s *attributeSet) add(w wanted) {
	s.places[w.Name], s.list = len(s.list), append(s.list, &attribute{wanted: w})
}

// merge takes in the attributes of one more file.
func (s *attributeSet) merge(p *part) error {
	for _, w := range p.attributes {
		at, ok := s.places[w.Name]
		if !ok {
			s.add(*w)
			continue
		}
		switch a := s.list[at]; {
		case a.origin == expected && w.fixed && w.Type != a.Type:
			return errRetyped(a.Name, a.Type, w.Type)
		case a.fixed:
		case table.Common(a.Type, w.Type) == table.NoType:
			return fmt.Errorf("its attribute %s is of type %s, but an earlier file's is of type %s",
				say.Quote(a.Name), w.Type, a.Type)
		default:
			a.Type = table.Common(a.Type, w.Type)
		}
	}
	return nil
}

// settle checks, once all files are merged, that each request was met, and tells the files the outcome.
func (s *attributeSet) settle(parts []*part) error {
	first := parts[0]
	for index, text := range s.opt.Attributes {
		switch {
		case s.matched[index]:
		case len(first.all) == 0:
			return fmt.Errorf("%s: %v: this %s file has no columns beside its vectors",
				first.name(), say.Attributes, first.info.Format)
		default:
			return fmt.Errorf("%s: %v: %w", first.name(), say.Attributes, errNoColumn(text, first.all))
		}
	}
	for _, p := range parts {
		s.bind(p)
		var lacking []string
		for at, a := range s.list {
			if a.origin != optional &&
				!slices.ContainsFunc(p.attributes, func(w *wanted) bool { return w.slot == at }) {
				lacking, a.seen = append(lacking, a.Name), true
			}
		}
		if len(lacking) > 0 {
			p.noticef("it has no column for %s, so that is null in its rows", say.List(lacking))
		}
	}
	if len(s.list) > 0 {
		s.values = make([]any, len(s.list))
	} else if len(s.opt.Attributes) > 0 {
		first.noticef("no column is left to be an attribute")
	}
	return nil
}

// bind gives a file's attributes their places and types. It reports false if one is unknown.
func (s *attributeSet) bind(p *part) bool {
	for _, w := range p.attributes {
		at, ok := s.places[w.Name]
		if !ok {
			return false
		}
		w.slot, w.Type = at, s.list[at].Type
	}
	return true
}

// known is the type of an attribute, or its default if no value has shown one.
func known(t table.Type) table.Type {
	return cmp.Or(map[table.Type]table.Type{table.Unknown: table.String, table.AnyList: table.StringList}[t], t)
}

func (s *attributeSet) public() (attributes []Attribute) {
	for _, a := range s.list {
		attributes = append(attributes, Attribute{a.Name, AttributeType(known(a.Type))})
	}
	return attributes
}

// watch returns the check for a JSON key that comes too late to be a column, but that a pattern or
// Options.Optional asks for. It is nil if none could.
func (s *attributeSet) watch(requests []request) func(name string, t table.Type) error {
	var patterns []string
	for _, r := range requests {
		if r.pattern != "" {
			patterns = append(patterns, r.pattern)
		}
	}
	if len(patterns)+len(s.opt.Optional) == 0 {
		return nil
	}
	return func(name string, t table.Type) error {
		asked := slices.ContainsFunc(s.opt.Optional, func(optional string) bool {
			return strings.EqualFold(optional, name)
		})
		matched := slices.ContainsFunc(patterns, func(pattern string) bool { return matches(pattern, name) })
		if !asked && (!matched || t == table.NoType || isReserved(name)) {
			return nil
		}
		s.lesson = &lesson{attributeName(name), t, name}
		return fmt.Errorf("the key %s is not in the first rows, which settle the columns; "+
			"put it in the first, as null if need be", say.Quote(name))
	}
}

// explain adds the way out to the error for a value that does not fit its attribute.
func (s *attributeSet) explain(err error) error {
	misfit, ok := errors.AsType[*input.Misfit](err)
	if !ok {
		return err
	}
	a := s.list[s.places[misfit.Attribute.Name]]
	if a.origin != picked {
		return err
	}
	if !a.fixed && s.learned[a.Name] != misfit.Needs {
		s.lesson = &lesson{name: a.Name, typ: misfit.Needs}
	}
	return fmt.Errorf("%w; %s holds it", err, say.Attributes.To(a.Name+":"+string(known(misfit.Needs))))
}

// convert turns the attributes of a file's row into those of the input's.
func (s *attributeSet) convert(p *part, own []any) ([]any, error) {
	clear(s.values)
	for i, w := range p.attributes {
		if own[i] == nil {
			continue
		}
		a := s.list[w.slot]
		value, err := a.convert(own[i], &s.style)
		if err != nil {
			return nil, err
		}
		s.values[w.slot], a.seen = value, a.seen || value != nil
	}
	return s.values, nil
}

// report says, after the last row, what did not come through as it was.
func (s *attributeSet) report(noticef func(format string, args ...any)) {
	var empty []string
	for _, a := range s.list {
		if a.nans > 0 {
			noticef("the attribute %s is null where it was NaN, %d in all", say.Quote(a.Name), a.nans)
		}
		if a.cut > 0 {
			noticef("the attribute %s is cut to microseconds, which changes %d of its values",
				say.Quote(a.Name), a.cut)
		}
		if !a.seen && a.origin != optional {
			empty = append(empty, a.Name)
		}
	}
	if len(empty) > 0 {
		noticef("no row has a value for %s", say.List(empty))
	}
}
