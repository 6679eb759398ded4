package loader

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/say"
	"github.com/rankseek/rankseek/loader/internal/table"
)

// A request is one of Options.Attributes, Options.ExpectAttributes or Options.Optional, as it
// applies to one file.
type request struct {
	name    string     // for the attribute; empty if it takes its column's
	typ     table.Type // Unknown to take the column's
	columns []int
	pattern string // if set, the request passes over what cannot be an attribute
	origin  origin
	index   int // in Options.Attributes
}

// An origin is the option that asks for an attribute.
type origin int

const (
	picked origin = iota
	expected
	optional
)

// A wanted attribute is one that a file will deliver.
type wanted struct {
	input.Attribute
	origin origin
	fixed  bool // its type was given, and is no guess
	slot   int  // its place among those of the whole input
}

// splitRequest takes "new=name:type" apart. What is a column's whole name is left whole.
func splitRequest(text string, isName func(string) bool) (rename, name string, typ table.Type) {
	name = text
	if colon := strings.LastIndexByte(name, ':'); colon > 0 && !isName(name) {
		if t := table.Type(strings.ToLower(strings.TrimSpace(name[colon+1:]))); slices.Contains(table.Types, t) {
			name, typ = name[:colon], t
		}
	}
	if before, after, ok := strings.Cut(name, "="); ok && before != "" && !isName(name) {
		rename, name = strings.TrimSpace(before), after
	}
	if !isName(name) {
		name = strings.TrimSpace(name)
	}
	return rename, name, typ
}

// addExpectedKeys makes columns for the attributes that JSON may have only after its first rows:
// those whose type is known without seeing them.
func (c *chooser) addExpectedKeys() {
	if c.content.Add == nil {
		return
	}
	f := columnList(c.content.Columns).finder()
	names := slices.Clone(c.reader.lateKeys)
	for _, a := range c.opt.ExpectAttributes {
		names = append(names, a.Name)
	}
	for _, text := range c.opt.Attributes {
		if _, name, typ := splitRequest(text, f.isName); typ != table.Unknown && f.several(name) == nil &&
			!isPattern(name) {
			names = append(names, name)
		}
	}
	for i, name := range names {
		if found, err := f.byName(name); found < 0 && err == nil && !slices.Contains(names[:i], name) {
			c.content.Add(name)
			c.content.Columns[len(c.content.Columns)-1].Aside = true
		}
	}
}

func (f columnFinder) isName(name string) bool { return f.exact[name] != nil }

// resolveAttributes finds the columns that are asked for, and claims them. "*" claims none: it
// takes what is left over.
func (c *chooser) resolveAttributes() ([]request, error) {
	var requests []request
	for _, a := range c.opt.ExpectAttributes {
		i, err := c.byName(a.Name)
		if err != nil {
			return nil, err
		}
		if i >= 0 {
			requests = append(requests,
				request{name: a.Name, typ: table.Type(a.Type), columns: []int{i}, origin: expected})
		}
	}
	for _, name := range c.opt.Optional {
		if found := c.where(func(column table.Column) bool {
			return strings.EqualFold(column.Name, name)
		}); found != nil {
			requests = append(requests, request{name: name, columns: found, origin: optional})
		}
	}
	for index, text := range c.opt.Attributes {
		r, err := c.resolve(text)
		if err != nil {
			return nil, err
		}
		r.index = index
		requests = append(requests, r)
	}
	for _, r := range requests {
		for _, i := range r.columns {
			if r.pattern != "*" && (r.origin == optional || c.typeOf(i) != table.NoType) {
				c.claimed[i] = true
			}
		}
	}
	return requests, nil
}

func (c *chooser) resolve(text string) (request, error) {
	rename, name, typ := splitRequest(text, c.isName)
	r := request{name: rename, typ: typ}
	i, err := c.byName(name)
	if _, _, positions := parseRange(name); i >= 0 {
		r.name, r.columns = cmp.Or(rename, name), []int{i}
	} else if positions {
		r.columns = c.several(name)
	} else if r.pattern = name; isPattern(name) {
		r.columns = c.several(name)
	} else { // the name of an object or a struct stands for its members
		r.pattern += ".*"
		r.columns = c.several(r.pattern)
	}
	if err == nil && rename != "" && len(r.columns) > 1 {
		err = fmt.Errorf("%s means several columns, which cannot share the name %s",
			say.Quote(name), say.Quote(rename))
	}
	return r, err
}

func (c *chooser) typeOf(i int) table.Type {
	if own := len(c.content.Columns); i >= own {
		return c.computed.types[i-own]
	}
	return c.content.TypeOf(i)
}

// planAttributes completes a plan whose id and values are chosen.
func (c *chooser) planAttributes(requests []request, plan *input.Plan) error {
	taken := map[int]bool{plan.ID: true}
	for _, i := range plan.Values {
		taken[i] = true
	}
	var unfit []int
	for _, r := range requests {
		for _, i := range r.columns {
			column := c.columnList[i]
			if r.origin == picked {
				c.reader.attributes.matched[r.index] = true
			}
			if r.pattern != "" &&
				(taken[i] || column.Name == "" ||
					c.content.Array && column.Name == path.Base(c.file.Info.IDColumn)) {
				continue
			}
			w := c.want(r, i)
			switch {
			case r.pattern != "" && (w.Type == table.NoType || isReserved(w.Name) || c.typeOf(i) == table.NoType):
				unfit = append(unfit, i)
			case w.Type == table.NoType:
				return c.errUnfit(column)
			default:
				if err := c.keep(w, r); err != nil {
					return err
				}
			}
		}
	}
	if len(unfit) > 0 {
		c.noticef("passing over %s, whose type or name an attribute cannot have", c.quoted(unfit))
	}
	for _, w := range c.attributes {
		kind := c.columnList[w.Column].Kind
		mostlyNumbers := c.content.Untyped && (kind == table.Int || kind == table.Float)
		if mostlyNumbers && !w.fixed && w.Type == table.String {
			c.noticef("the attribute %s is text, since not all its values are plain numbers; "+
				"with %s an error names the first other one",
				say.Quote(w.Name), say.Attributes.To(w.Name+":float64"))
		}
		plan.Attributes = append(plan.Attributes, &w.Attribute)
	}
	plan.Late = c.reader.attributes.watch(requests)
	return nil
}

// isReserved reports whether a name means something else in a stored row.
func isReserved(name string) bool { return name == "id" || name == "vector" }

// want names and types the attribute that a request makes of a column.
func (c *chooser) want(r request, i int) *wanted {
	name := cmp.Or(r.name, attributeName(c.columnList[i].Name), table.PositionName(i))
	w := &wanted{Attribute: input.Attribute{Name: name, Column: i, Type: c.typeOf(i)}, origin: r.origin}
	untyped := c.content.Untyped && i < len(c.content.Columns)
	switch learned, hasLearned := c.reader.learned[name]; {
	case r.origin == optional && untyped:
		isArray := c.content.Add != nil && (w.Type.IsList() || w.Type == table.NoType)
		if w.Type, w.fixed = table.String, true; isArray {
			w.Type = table.StringList
		}
	case w.Type == table.NoType && !untyped:
	case r.typ != table.Unknown:
		w.Type, w.fixed = r.typ, true
	case hasLearned && w.Type != table.NoType:
		if w.Type = table.Common(w.Type, learned); w.Type == table.NoType {
			w.Type = table.String
		}
	}
	return w
}

// attributeName drops the name of the object in which rankseek's own answers have their attributes.
func attributeName(column string) string { return strings.TrimPrefix(column, "attributes.") }

// keep adds an attribute. A later request for the same column may name or type it anew, unless the
// attribute is an expected one.
func (c *chooser) keep(w *wanted, r request) error {
	for at, old := range c.attributes {
		switch sameColumn := old.Column == w.Column; {
		case sameColumn && old.origin == expected && w.fixed && w.Type != old.Type && r.pattern == "":
			return errRetyped(old.Name, old.Type, w.Type)
		case sameColumn && (old.origin != picked || r.pattern != "" && !w.fixed):
			return nil
		case sameColumn, old.Name == w.Name && old.origin == expected && r.pattern == "":
			c.attributes[at] = w
			return nil
		case old.Name == w.Name:
			return fmt.Errorf("columns %d and %d would both be the attribute %s; rename one, as in other=%d",
				old.Column+1, w.Column+1, say.Quote(w.Name), w.Column+1)
		}
	}
	if len(c.attributes) == maxAttributes {
		return fmt.Errorf("there are more than the limit of %d", maxAttributes)
	}
	c.attributes = append(c.attributes, w)
	return input.CheckDecoded("the column name", []byte(w.Name))
}

const maxAttributes = 1024

func errRetyped(name string, has, wanted table.Type) error {
	return fmt.Errorf("the attribute %s is of type %s already, and cannot become %s", say.Quote(name), has, wanted)
}

func (c *chooser) errUnfit(column table.Column) error {
	holds := map[table.Kind]string{table.List: "lists of floats", table.Bytes: "bytes"}[column.Kind]
	err := fmt.Errorf("the column %s holds %s; an attribute holds numbers, booleans, text, timestamps, "+
		"or lists of integers or of text", say.Quote(column.Name), cmp.Or(holds, "a nested type"))
	if c.content.Untyped {
		return fmt.Errorf("%w. %s keeps it as text", err, say.Attributes.To(column.Name+":string"))
	}
	return err
}
