// Package where makes random rows and random filters on them, with the meaning of each filter as a function of one row
// and as SQL. Like its parent it imports nothing from the project, and it parses nothing.
package where

import (
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"time"
)

// An Attribute has a type as the project spells it.
type Attribute struct{ Name, Type string }

// Attributes are those of a [Row].
var Attributes = []Attribute{
	{"n", "int64"}, {"m", "int64"}, {"x", "float64"}, {"y", "float64"}, {"s", "string"}, {"t", "string"},
	{"b", "bool"}, {"c", "bool"}, {"ns", "list<int64>"}, {"ss", "list<string>"}, {"at", "timestamp"}, {"till", "timestamp"},
}

// A Row holds nil, an int64, float64, string, bool, time.Time, []int64 or []string under each name.
type Row = map[string]any

// A Dialect says what rows and filters may hold. The zero Dialect is what every Milvus server takes.
type Dialect struct {
	Nulls    bool
	Rich     bool // timestamps, parameters, any pattern, any spelling, mixed types and few parentheses
	Extremes bool // numbers that only an exact comparison gets right

	Others []Attribute // further names for filters, such as id, whose values the caller adds to each row
}

// Row returns the values of the Attributes.
func (d Dialect) Row(rng *rand.Rand) Row {
	row := Row{}
	for _, a := range Attributes {
		if row[a.Name] = nil; !d.Nulls || rng.IntN(5) > 0 {
			row[a.Name] = d.Value(rng, a.Type)
		}
	}
	return row
}

func pick[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

// Value draws from a few values half of the time, so that equality is common, and otherwise from many.
func (d Dialect) Value(rng *rand.Rand, typ string) any {
	few, extreme := rng.IntN(2) == 0, d.Extremes && rng.IntN(4) == 0
	switch typ {
	case "int64":
		switch {
		case extreme:
			return pick[int64](rng, math.MinInt64+2, -1<<53, 1<<53, 1<<62, math.MaxInt64-2) + rng.Int64N(5) - 2
		case few:
			return rng.Int64N(7) - 3
		}
		return rng.Int64N(2000) - 1000
	case "float64":
		switch {
		case extreme:
			x := pick(rng, 0, 5e-324, 1<<53, 1<<53+2, 1<<62, 1<<63, 1<<63-1024, math.MaxFloat64)
			return math.Copysign(x, rng.NormFloat64())
		case few:
			return float64(rng.IntN(13)-6) / 2
		}
		return float64(rng.IntN(16000)-8000) / 8
	case "string":
		var text strings.Builder
		for range rng.IntN(pick(rng, 3, 6)) {
			if few || !d.Rich {
				text.WriteString(pick(rng, "a", "b", "B"))
			} else {
				text.WriteString(pick(rng, "a", "b", "é", "日", "%", "_", `\`, `"`, "'", " or ", "{p}", "\n"))
			}
		}
		return text.String()
	case "bool":
		return few
	case "timestamp":
		at := time.Date(pick(rng, 1969, 2024), 12, 30+rng.IntN(3), 0, 0, 0, 0, time.UTC)
		if few {
			return at
		}
		return at.Add(time.Duration(rng.IntN(600)-300) * time.Microsecond)
	case "list<int64>":
		return draw[int64](rng, func() any { return d.Value(rng, "int64") })
	case "list<string>":
		return draw[string](rng, func() any { return d.Value(rng, "string") })
	}
	panic("no type is named " + strconv.Quote(typ))
}

func draw[T any](rng *rand.Rand, item func() any) []T {
	list := make([]T, rng.IntN(6))
	for i := range list {
		list[i] = item().(T)
	}
	return list
}
