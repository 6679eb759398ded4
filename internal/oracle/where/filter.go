package where

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A Filter is one condition in three forms.
type Filter struct {
	Text   string
	Params map[string]any
	SQL    string // for DuckDB
	truth  func(Row) truth
	binds  int // how tightly its outermost operator does: or 0, and 1, not 2, any other 3
}

// Keeps reports whether the filter is true of a row.
func (f Filter) Keeps(row Row) bool { return f.truth(row) == yes }

// In this order, "and" is the least of its sides and "or" the greatest.
type truth int

const (
	no truth = iota
	unknown
	yes
)

func truthOf(b bool) truth {
	if b {
		return yes
	}
	return no
}

type generator struct {
	Dialect
	*rand.Rand
	params map[string]any
}

// Filter returns a random filter.
func (d Dialect) Filter(rng *rand.Rand) Filter {
	g := generator{d, rng, map[string]any{}}
	f := g.filter(rng.IntN(4))
	f.Params = g.params
	return f
}

// word spells a keyword.
func (g generator) word(plain string, others ...string) string {
	if g.Rich {
		others = append(others, strings.ToUpper(plain), strings.ToUpper(plain[:1])+plain[1:])
	}
	return pick(g.Rand, append(others, plain)...)
}

func (g generator) filter(depth int) Filter {
	if depth == 0 {
		return g.condition()
	}
	// Parentheses are written only where precedence needs them, and now and then where it does not.
	within := func(f Filter, binds int) string {
		if f.binds < binds || g.IntN(8) == 0 {
			return "(" + f.Text + ")"
		}
		return f.Text
	}
	a, binds := g.filter(g.IntN(depth)), pick(g.Rand, 0, 0, 1, 1, 2)
	if binds == 2 {
		text := "(" + a.Text + ")"
		if g.Rich {
			text = within(a, binds)
		}
		return Filter{
			Text: g.word("not", "!") + " " + text, SQL: "(not " + a.SQL + ")", binds: binds,
			truth: func(row Row) truth { return yes - a.truth(row) },
		}
	}
	b, op := g.filter(depth-1), []string{"or", "and"}[binds]
	return Filter{
		Text: within(a, binds) + " " + g.word(op, []string{"||", "&&"}[binds]) + " " + within(b, binds),
		SQL:  "(" + a.SQL + " " + op + " " + b.SQL + ")", binds: binds,
		truth: func(row Row) truth {
			if op == "or" {
				return max(a.truth(row), b.truth(row))
			}
			return min(a.truth(row), b.truth(row))
		},
	}
}

// A term is a name or a constant.
type term struct {
	text, sql string
	value     func(Row) any
}

func name(a Attribute) term {
	return term{a.Name, `"` + a.Name + `"`, func(row Row) any { return row[a.Name] }}
}

// partner returns a type that compares with the given one.
func (g generator) partner(typ string) string {
	if g.Rich && (typ == "int64" || typ == "float64") {
		return pick(g.Rand, typ, "int64", "float64")
	}
	return typ
}

func (g generator) attribute(typ string) Attribute {
	for all := slices.Concat(Attributes, g.Others); ; {
		if a := pick(g.Rand, all...); a.Type == typ || typ == "" && (g.Rich || a.Type != "timestamp") {
			return a
		}
	}
}

func (g generator) constant(v any) term {
	t := term{value: func(Row) any { return v }}
	switch v := v.(type) {
	case float64:
		t.text = strconv.FormatFloat(v, 'e', -1, 64)
		t.sql = t.text
	case string:
		t.text, t.sql = strconv.Quote(v), "'"+strings.ReplaceAll(v, "'", "''")+"'"
		if g.Rich && g.IntN(2) == 0 {
			t.text = "'" + strings.NewReplacer(`\`, `\\`, "'", `\'`).Replace(v) + "'"
		}
	case time.Time:
		t.text = pick(g.Rand, "", "ISO ") + strconv.Quote(v.In(time.FixedZone("", 3600*g.IntN(3))).Format(time.RFC3339Nano))
		t.sql = fmt.Sprintf("make_timestamp(%d::bigint)", v.UnixMicro())
	default:
		t.text, t.sql = fmt.Sprint(v), fmt.Sprint(v)
	}
	return t
}

// param at times passes a constant as a parameter.
func (g generator) param(t term) term {
	if g.Rich && g.IntN(4) == 0 {
		key := fmt.Sprint("p", len(g.params))
		g.params[key], t.text = t.value(nil), "{"+key+"}"
	}
	return t
}

func (g generator) scalar(typ string) term {
	v := g.Value(g.Rand, g.partner(typ))
	if at, ok := v.(time.Time); ok && g.Extremes {
		v = at.Add(time.Duration(g.IntN(3) - 1))
	}
	return g.param(g.constant(v))
}

func (g generator) list(typ string) term {
	var values []any
	var texts, sqls []string
	for len(values) == 0 && (!g.Extremes || g.IntN(8) > 0) || g.IntN(2) == 0 {
		item := g.constant(g.Value(g.Rand, g.partner(typ)))
		values, texts, sqls = append(values, item.value(nil)), append(texts, item.text), append(sqls, item.sql)
	}
	return g.param(term{"[" + strings.Join(texts, ", ") + "]", strings.Join(sqls, ", "), func(Row) any { return values }})
}
