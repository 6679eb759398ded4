package filter

import (
	"cmp"
	"slices"

	"github.com/rankseek/rankseek/internal/storage/column"
)

// A Program is a filter whose names and types are sound.
type Program struct{ root *clause }

// A clause is a test of some fields, or else all or any of its children. All of none is true, and any of none false.
type clause struct {
	children []*clause
	any      bool

	test    predicate
	fields  []field // the test is unknown where one is null
	negated bool

	cost int // one of the costs; it orders the children
}

// A predicate readies a test for the values of its fields in one segment. The step is given only rows without nulls.
type predicate func(values []source) step

// What a test costs for a row, roughly.
const (
	costWord   = 1
	costNumber = 4
	costText   = 16
	costSearch = 64
)

type checker struct{ fields []field }

// Check resolves the names and checks the types. Errors are of type *Error.
func (e *Expr) Check(schema Schema) (_ *Program, err error) {
	defer catch(e.text, &err)
	c := checker{schema.fields()}
	return &Program{c.clause(e.root, false)}, nil
}

func constant(truth bool) *clause { return &clause{any: !truth} }

// clause returns the rows for which a node is true, or with negated those for which it is false.
func (c *checker) clause(n *node, negated bool) *clause {
	switch n.op {
	case "not":
		return c.clause(n.children[0], !negated)
	case "and", "or":
		joined := &clause{any: (n.op == "or") != negated}
		for _, child := range n.children {
			part := c.clause(child, negated)
			joined.children, joined.cost = append(joined.children, part), joined.cost+part.cost
		}
		slices.SortStableFunc(joined.children, func(a, b *clause) int { return cmp.Compare(a.cost, b.cost) })
		return joined
	}
	leaf := c.condition(n)
	if leaf.fields == nil {
		leaf.any = leaf.any != negated
	} else {
		leaf.negated = leaf.negated != negated
	}
	return leaf
}

func (c *checker) condition(n *node) *clause {
	switch n.op {
	case "":
		return c.alone(n.left)
	case "is null": // the one condition that is never unknown: a clause with a field and no test
		return &clause{fields: []field{c.subject(n)}, cost: costWord}
	case "in":
		return c.in(n)
	case "like":
		return c.like(n)
	case "array_contains", "array_contains_any", "array_contains_all":
		return c.contains(n)
	}
	return c.comparison(n)
}

func testOf(f field, cost int, test predicate) *clause {
	return &clause{fields: []field{f}, cost: cost, test: test}
}

// subject resolves a left operand that must be a name.
func (c *checker) subject(n *node) field {
	if !n.left.isName {
		advice := ""
		if n.op == "in" && n.right.isName {
			advice = ": to look in a list, write array_contains(name, value)"
		}
		fail(n.left.at, "%q needs a name here%s", n.op, advice)
	}
	return c.resolve(n.left, "")
}

func (c *checker) alone(o operand) *clause {
	if !o.isName {
		if o.isList || o.value.kind != boolKind {
			fail(o.at, "a value alone is not a condition: compare a name with it, and do not put the whole filter in quotes")
		}
		return constant(o.value.int == 1)
	}
	f := c.resolve(o, "")
	if f.typ != column.Bool {
		fail(o.at, "%v is not a condition: compare it with a value", f)
	}
	return testOf(f, costWord, boolIn([2]bool{false, true}))
}

// fit returns a value in the kind that compares with a type, which is the field's own or that of its items.
func fit(f field, typ column.Type, v value, at int) value {
	advice := ""
	switch typ {
	case column.Int64, column.Float64:
		if v.isNumber() {
			return v
		}
		advice = "write a number, without quotes"
	case column.String:
		if v.kind == textKind {
			return v
		}
		advice = "write text, in quotes"
	case column.Bool:
		if v.kind == boolKind {
			return v
		}
		advice = "write true or false"
	case column.Timestamp:
		if v.kind == textKind {
			return parseTime(v.text, at)
		}
		if v.kind == timeKind {
			return v
		}
		advice = `write a time in quotes, like "2024-05-01"`
	default:
		advice = lookInList
	}
	fail(at, "cannot compare %v with %v: %s", f, v, advice)
	return v
}

const lookInList = "look in a list with array_contains, array_contains_any or array_contains_all"

// fitList is fit for each value of an operand that must be a list.
func fitList(f field, typ column.Type, n *node) []value {
	if !n.right.isList {
		fail(n.right.at, "%q needs a list here, like [1, 2]", n.op)
	}
	values := make([]value, len(n.right.list))
	for i, v := range n.right.list {
		values[i] = fit(f, typ, v, n.right.at)
	}
	return values
}

func (c *checker) in(n *node) *clause {
	f := c.subject(n)
	if f.typ.IsList() {
		fail(n.at, "%v is itself a list: %s", f, lookInList)
	}
	return memberOf(f, fitList(f, f.typ, n))
}

func memberOf(f field, values []value) *clause {
	switch f.typ {
	case column.Bool:
		var wanted [2]bool
		for _, v := range values {
			wanted[v.int] = true
		}
		return testOf(f, costWord, boolIn(wanted))
	case column.String:
		return testOf(f, costText, newTextSet(values).predicate)
	default:
		return testOf(f, costText, newKeySet(values, f.typ == column.Float64).predicate)
	}
}

func (c *checker) like(n *node) *clause {
	f, text := c.subject(n), n.right.value.text
	switch {
	case f.typ != column.String:
		fail(n.at, `"like" matches strings, and cannot match %v`, f)
	case n.right.isName || n.right.isList || n.right.value.kind != textKind:
		fail(n.right.at, `"like" needs a pattern in quotes here, like "ab%%"`)
	case len(text) > MaxPatternBytes:
		fail(n.right.at, "the pattern is longer than %d bytes", MaxPatternBytes)
	}
	p := parsePattern(text, n.right.at)
	return testOf(f, costSearch, textWhere(p.longestRun(), p.matches))
}

func (c *checker) contains(n *node) *clause {
	f, items := c.subject(n), column.Int64
	if f.typ == column.StringList {
		items = column.String
	} else if f.typ != column.Int64List {
		fail(n.left.at, "%s looks in a list, and %v is not one: compare it with == or in", n.op, f)
	}
	var values []value
	switch {
	case n.op != "array_contains":
		values = fitList(f, items, n)
	case n.right.isList:
		fail(n.right.at, "array_contains takes one value: for several, write array_contains_any or array_contains_all")
	case n.right.isName:
		fail(n.right.at, "array_contains needs a value here: text goes in quotes")
	default:
		values = []value{fit(f, items, n.right.value, n.right.at)}
	}
	return testOf(f, costSearch, listHas(values, items == column.String, n.op == "array_contains_all"))
}
