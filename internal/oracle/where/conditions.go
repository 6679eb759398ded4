package where

import (
	"fmt"
	"math/big"
	"regexp"
	"slices"
	"strings"
	"time"
)

// test is unknown where a term is null. In the forms, %[1]s and so on are the terms.
func test(text, sql string, holds func(v []any) bool, terms ...term) Filter {
	var texts, sqls []any
	for _, t := range terms {
		texts, sqls = append(texts, t.text), append(sqls, t.sql)
	}
	text, sql = fmt.Sprintf(text, texts...), "("+fmt.Sprintf(sql, sqls...)+")"
	return Filter{Text: text, SQL: sql, binds: 3, truth: func(row Row) truth {
		values := make([]any, len(terms))
		for i, t := range terms {
			if values[i] = t.value(row); values[i] == nil {
				return unknown
			}
		}
		return truthOf(holds(values))
	}}
}

func (g generator) condition() Filter {
	a, negated, kind := g.attribute(""), g.IntN(2) == 0, g.IntN(10)
	subject, not := name(a), ""
	if negated {
		not = g.word("not") + " "
	}
	switch item, isList := strings.CutPrefix(strings.TrimSuffix(a.Type, ">"), "list<"); {
	case kind == 0 && g.Nulls:
		return Filter{
			Text: a.Name + " " + g.word("is") + " " + not + g.word("null"),
			SQL:  "(" + subject.sql + " is " + not + "null)", binds: 3,
			truth: func(row Row) truth { return truthOf((row[a.Name] == nil) != negated) },
		}
	case isList:
		return g.contains(subject, item)
	case kind <= 2:
		return test("%s "+not+g.word("in")+" %s", "%s "+not+"in (%s)", func(v []any) bool {
			return has(v[1], v[0]) != negated
		}, subject, g.list(a.Type))
	case kind <= 5 && a.Type == "string":
		return g.like(subject)
	case kind <= 5 && a.Type == "bool" && g.Rich:
		return test("%s", "%s", func(v []any) bool { return v[0].(bool) }, subject)
	case kind == 6 && a.Type != "bool":
		direction := pick(g.Rand, "<", ">")
		first, second := direction+pick(g.Rand, "", "="), direction+pick(g.Rand, "", "=")
		return test("%s "+first+" %s "+second+" %s", "%s "+first+" %s and %[2]s "+second+" %[3]s", func(v []any) bool {
			return holds(v[0], first, v[1]) && holds(v[1], second, v[2])
		}, g.scalar(a.Type), subject, g.scalar(a.Type))
	}
	op := pick(g.Rand, "==", "!=", "<", "<=", ">", ">=")
	if a.Type == "bool" {
		op = pick(g.Rand, "==", "!=")
	}
	terms := []term{subject, name(g.attribute(g.partner(a.Type)))}
	if kind != 7 {
		terms[1] = g.scalar(a.Type)
	}
	if g.IntN(4) == 0 {
		slices.Reverse(terms)
	}
	return test("%s "+op+" %s", "%s "+op+" %s", func(v []any) bool { return holds(v[0], op, v[1]) }, terms...)
}

func (g generator) contains(list term, item string) Filter {
	switch g.IntN(3) {
	case 0:
		return test(g.word("array_contains")+"(%s, %s)", "list_contains(%s, %s)", func(v []any) bool {
			return has(v[0], v[1])
		}, list, g.scalar(item))
	case 1:
		return test(g.word("array_contains_any")+"(%s, %s)", "list_has_any(%s, [%s])", func(v []any) bool {
			return slices.ContainsFunc(v[1].([]any), func(x any) bool { return has(v[0], x) })
		}, list, g.list(item))
	}
	return test(g.word("array_contains_all")+"(%s, %s)", "list_has_all(%s, [%s])", func(v []any) bool {
		return !slices.ContainsFunc(v[1].([]any), func(x any) bool { return !has(v[0], x) })
	}, list, g.list(item))
}

func (g generator) like(subject term) Filter {
	parts := [][2]string{{"a", "a"}, {"b", "b"}, {"B", "B"}} // in a pattern, and in a regular expression
	if g.Rich {
		parts = append(parts, [][2]string{
			{"%", ".*"}, {"%", ".*"}, {"%", ".*"}, {"_", "."}, {"_", "."},
			{"é", "é"}, {`\%`, "%"}, {`\_`, "_"}, {`\\`, `\\`},
		}...)
	}
	var pattern, expression string
	for range 1 + g.IntN(len(parts)/3+1) {
		part := pick(g.Rand, parts...)
		pattern, expression = pattern+part[0], expression+part[1]
	}
	if g.IntN(2) == 0 {
		pattern, expression = pattern+"%", expression+".*"
	}
	matcher := regexp.MustCompile("(?s)^" + expression + "$")
	return test("%s "+g.word("like")+" %s", `%s like %s escape '\'`, func(v []any) bool {
		return matcher.MatchString(v[0].(string))
	}, subject, g.param(g.constant(pattern)))
}

func has(list, x any) bool {
	switch list := list.(type) {
	case []int64:
		return slices.ContainsFunc(list, func(item int64) bool { return holds(item, "==", x) })
	case []string:
		return slices.ContainsFunc(list, func(item string) bool { return holds(item, "==", x) })
	}
	return slices.ContainsFunc(list.([]any), func(item any) bool { return holds(item, "==", x) })
}

func holds(a any, op string, b any) bool {
	var order int
	switch a := a.(type) {
	case string:
		order = strings.Compare(a, b.(string))
	case time.Time:
		order = a.Compare(b.(time.Time))
	case bool:
		order = int(truthOf(a != b.(bool)))
	default:
		order = exact(a).Cmp(exact(b))
	}
	if op == "!=" {
		return order != 0
	}
	return order < 0 && op[0] == '<' || order > 0 && op[0] == '>' || order == 0 && strings.HasSuffix(op, "=")
}

func exact(number any) *big.Float {
	if n, ok := number.(int64); ok {
		return new(big.Float).SetInt64(n)
	}
	return big.NewFloat(number.(float64))
}
