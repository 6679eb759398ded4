package filter

import (
	"hash"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"
)

// A node is an operator with its children, or a condition on its operands.
type node struct {
	op          string // and, or, not; a comparison, in, like, "is null" or a function's name; "" for an operand alone
	at          int
	children    []*node
	left, right operand
}

// An operand is a name, one value, or a list of them.
type operand struct {
	name           string
	isName, isList bool
	value          value
	list           []value
	at             int
}

var functions = []string{"array_contains", "array_contains_all", "array_contains_any"}

// A parser descends through this grammar, in which a later line binds more tightly:
//
//	or        = and {"or" and}
//	and       = not {"and" not}
//	not       = "not" not | condition
//	condition = "(" or ")" | function "(" operand "," operand ")" | operand [comparison operand [comparison operand]]
//	          | operand ["not"] ("in" | "like") operand | operand "is" ["not"] "null"
type parser struct {
	lexer
	params map[string]any
	used   map[string]operand
	digest hash.Hash // of the text, and of each parameter at its first use

	depth, conditions, values int
}

func (p *parser) filter() *node {
	if !utf8.ValidString(p.source) {
		fail(nowhere, "it is not valid UTF-8")
	}
	if p.advance(); p.kind == endToken {
		fail(nowhere, "it is empty: write a condition such as price < 80")
	}
	root := p.joined("or")
	if p.is(")") {
		fail(p.at, `this ")" closes nothing`)
	} else if p.kind != endToken {
		p.expected(`"and", "or" or the end`)
	}
	for _, name := range slices.Sorted(maps.Keys(p.params)) {
		if _, ok := p.used[name]; !ok {
			fail(nowhere, "the parameter %.40q is not used: write it in braces, outside quotes, or leave it out", name)
		}
	}
	return root
}

func (p *parser) is(symbol string) bool { return p.kind == symbolToken && p.text == symbol }

func (p *parser) take(symbol string) bool {
	found := p.is(symbol)
	if found {
		p.advance()
	}
	return found
}

func (p *parser) need(symbol string) {
	if !p.take(symbol) {
		p.expected(`"` + symbol + `"`)
	}
}

func (p *parser) expected(what string) {
	if p.kind == endToken {
		fail(p.at, "it ends where %s should follow", what)
	}
	fail(p.at, "expected %s, not %.40q", what, p.source[p.at:p.next])
}

// joined reads a run of "or" or of "and".
func (p *parser) joined(op string) *node {
	n := &node{op: op}
	for more := true; more; more = p.take(op) {
		if op == "or" {
			n.children = append(n.children, p.joined("and"))
		} else {
			n.children = append(n.children, p.negation())
		}
	}
	if len(n.children) == 1 {
		return n.children[0]
	}
	return n
}

func (p *parser) negation() *node {
	if !p.is("not") && !p.is("(") {
		return p.condition(p.operand())
	}
	if p.depth++; p.depth > MaxDepth {
		fail(p.at, "parentheses and negations go more than %d deep", MaxDepth)
	}
	defer func() { p.depth-- }()
	if p.take("not") {
		return negate(p.negation(), true)
	}
	p.need("(")
	inner := p.joined("or")
	p.need(")")
	if inner.op == "" { // as in (a) == 1
		p.conditions--
		return p.condition(inner.left)
	}
	return inner
}

func negate(n *node, negated bool) *node {
	if negated {
		return &node{op: "not", children: []*node{n}}
	}
	return n
}

func (p *parser) condition(left operand) *node {
	if p.conditions++; p.conditions > MaxConditions {
		fail(left.at, "it has more than %d conditions: join those on one name with in [...]", MaxConditions)
	}
	n := &node{at: p.at, left: left}
	switch {
	case left.isName && p.is("("):
		return p.call(left)
	case p.isComparison():
		return p.comparison(n)
	case p.take("is"):
		negated := p.take("not")
		p.need("null")
		n.op = "is null"
		return negate(n, negated)
	case p.is("not") || p.is("in") || p.is("like"):
		negated := p.take("not")
		if n.op = p.text; !p.take("in") && !p.take("like") {
			p.expected(`"in" or "like"`)
		}
		if n.op == "in" && p.is("(") {
			fail(p.at, "a list goes in square brackets")
		}
		n.right = p.operand()
		return negate(n, negated)
	case p.kind == nameToken && strings.EqualFold(p.text, "between"):
		fail(p.at, "write a range as 1 <= name <= 5")
	case left.isName && p.kind == nameToken:
		fail(p.at, "an operator such as == should come here; a name with spaces goes in `backquotes`")
	}
	return n
}

func (p *parser) isComparison() bool { return p.kind == symbolToken && mirrored[p.text] != "" }

// mirrored gives each comparison with its sides exchanged.
var mirrored = map[string]string{"==": "==", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}

func (p *parser) comparison(n *node) *node {
	n.op = p.text
	p.advance()
	if n.right = p.operand(); !p.isComparison() {
		return n
	}
	second := &node{op: p.text, at: p.at, left: n.right}
	if direction := n.op[0]; !n.right.isName || direction != second.op[0] || direction != '<' && direction != '>' {
		fail(p.at, `a range has a name in the middle and one direction, like 1 < a <= 5: join other comparisons with "and"`)
	}
	p.advance()
	second.right = p.operand()
	return &node{op: "and", children: []*node{n, second}}
}

func (p *parser) call(function operand) *node {
	n := &node{op: strings.ToLower(function.name), at: function.at}
	if !slices.Contains(functions, n.op) {
		fail(n.at, "no function is named %.40q: there are %s. A name with parentheses goes in `backquotes`",
			function.name, strings.Join(functions, ", "))
	}
	p.need("(")
	n.left = p.operand()
	p.need(",")
	n.right = p.operand()
	p.need(")")
	return n
}

func (p *parser) operand() operand {
	if p.is("[") {
		return p.list()
	}
	o := operand{at: p.at, value: p.value}
	switch {
	case p.kind == nameToken:
		o.name, o.isName = p.text, true
	case p.kind == paramToken:
		o = p.lookUp(p.text)
	case p.is("null"):
		fail(p.at, `a comparison with null is never true: write "is null" or "is not null"`)
	case p.kind != valueToken:
		p.expected("a name or a value")
	}
	p.advance()
	if strings.EqualFold(o.name, "iso") && p.kind == valueToken && p.value.kind == textKind {
		o = operand{at: o.at, value: parseTime(p.value.text, p.at)}
		p.advance()
	}
	return o
}

func (p *parser) list() operand {
	o := operand{at: p.at, isList: true}
	for p.need("["); !p.is("]"); {
		if p.is("[") {
			fail(p.at, "a list cannot hold a list")
		}
		item := p.operand()
		if item.isName || item.isList {
			fail(item.at, "a list holds single values: text goes in quotes, and a {list} needs no brackets")
		}
		p.count(1, item.at)
		if o.list = append(o.list, item.value); !p.take(",") && !p.is("]") {
			p.expected(`"," or "]"`)
		}
	}
	p.need("]")
	return o
}

func (p *parser) count(values, at int) {
	if p.values += values; p.values > MaxValues {
		fail(at, "its lists hold more than %d values", MaxValues)
	}
}
