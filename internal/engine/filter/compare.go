package filter

import (
	"bytes"
	"math"

	"github.com/rankseek/rankseek/internal/storage/column"
)

// An outcome says whether a comparison holds when its left side is less, equal and greater.
type outcome [3]bool

var outcomes = map[string]outcome{
	"==": {false, true, false}, "!=": {true, false, true},
	"<": {true, false, false}, "<=": {true, true, false},
	">": {false, false, true}, ">=": {false, true, true},
}

func (o outcome) holds(sign int) bool { return o[sign+1] }

func (o outcome) needsOrder() bool { return o[0] != o[2] }

func (c *checker) comparison(n *node) *clause {
	left, right, op := n.left, n.right, n.op
	if !left.isName {
		left, right, op = right, left, mirrored[op]
	}
	want := outcomes[op]
	switch {
	case left.isList || right.isList:
		fail(n.at, `%q compares single values: for one of several write "in", or %s`, n.op, lookInList)
	case !left.isName:
		if a, b := left.value, right.value; a.kind != b.kind && (!a.isNumber() || !b.isNumber()) {
			fail(n.at, "cannot compare %v with %v: a name goes without quotes", b, a)
		}
		return constant(want.holds(left.value.compare(right.value)))
	}
	f := c.resolve(left, "")
	if f.typ == column.Bool && want.needsOrder() {
		fail(n.at, "%v has no order: compare it with == or !=", f)
	}
	if right.isName {
		return compareFields(f, c.resolve(right, ". Text goes in quotes"), want, n.at)
	}
	v := fit(f, f.typ, right.value, right.at)
	switch {
	case f.typ != column.String && f.typ != column.Bool:
		keys, outside := keysWhere(want, v, f.typ == column.Float64)
		leaf := testOf(f, costNumber, keys.predicate)
		leaf.negated = outside
		return leaf
	case want.needsOrder():
		text := []byte(v.text)
		return testOf(f, costText, textWhere(nil, func(b []byte) bool { return want.holds(bytes.Compare(b, text)) }))
	}
	leaf := memberOf(f, []value{v})
	leaf.negated = op == "!="
	return leaf
}

// keysWhere returns the keys whose values compare with v as wanted: those in a range, or those outside it.
func keysWhere(want outcome, v value, ofFloats bool) (keys keyRange, outside bool) {
	// Every key under the nearest is less than v and every key over it greater. The nearest is on its own side.
	key, side := v.nearestKey(ofFloats)
	under, at, over := want[0], want.holds(side), want[2]
	keys = keyRange{key, key}
	if under == at {
		keys.lo = math.MinInt64
	}
	if over == at {
		keys.hi = math.MaxInt64
	}
	return keys, !at
}

func compareFields(a, b field, want outcome, at int) *clause {
	if a.typ.IsList() || b.typ.IsList() {
		fail(at, "cannot compare %v with %v: %s", a, b, lookInList)
	} else if a.typ != b.typ && (!a.isNumber() || !b.isNumber()) {
		fail(at, "cannot compare %v with %v: their types differ", a, b)
	}
	return &clause{fields: []field{a, b}, cost: costText, test: func(values []source) step {
		x, y := &values[0], &values[1]
		compare := func(row int) int { return order(x.key(row), y.key(row)) }
		switch {
		case a.typ == column.Bool:
			compare = func(row int) int { return int((x.Bits[row/64] ^ y.Bits[row/64]) >> (row % 64) & 1) }
		case a.typ == column.String:
			compare = func(row int) int { return bytes.Compare(x.Bytes(row), y.Bytes(row)) }
		case a.typ == column.Int64 && b.typ == column.Float64:
			compare = func(row int) int { return compareIntFloat(x.key(row), y.float(row)) }
		case a.typ == column.Float64 && b.typ == column.Int64:
			compare = func(row int) int { return -compareIntFloat(y.key(row), x.float(row)) }
		}
		return eachRow(func(row int) bool { return want.holds(compare(row)) })
	}}
}
