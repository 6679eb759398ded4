package filter

import (
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/rankseek/rankseek/internal/oracle/where"
)

// In each mistake, ^ stands before the character that the error must point at.
var mistakes = map[string]string{
	"":                           "it is empty",
	"s == 'é' and n ^= 1":        `"=" is not an operator: write "=="`,
	"n ^<> 1":                    `write "!="`,
	"n > 1 ^& b":                 `write "and"`,
	"n ^* 2 > 1":                 "no arithmetic",
	"n ^-1 > 1":                  "no arithmetic",
	"^price > 1":                 `unknown name "price": the names are id, n, m, x, y, s, t, b, c, ns, ss, at, till, u, v`,
	"^N > 1":                     "Letter case matters: write n",
	"s == ^shoes":                "Text goes in quotes",
	"s == ^“shoes”":              "typographic quote",
	`s == ^"shoes`:               `no closing "`,
	`s == "C:^\data"`:            `write a backslash as \\`,
	"^`n > 1":                    "no closing `",
	"unit ^price > 1":            "a name with spaces goes in `backquotes`",
	"n == ^'1'":                  `cannot compare n (int64) with the string "1": write a number`,
	"s == ^1":                    "cannot compare s (string) with the number 1: write text, in quotes",
	"b == ^1":                    "write true or false",
	"b ^< true":                  "b (bool) has no order",
	"n ^< s":                     "cannot compare n (int64) with s (string)",
	"at > ^5":                    "cannot compare at (timestamp) with the number 5",
	"at > ^'May 1'":              `"May 1" is not a timestamp`,
	"at > ^2024-05-01":           "a date goes in quotes",
	"'n' ^> 1":                   "a name goes without quotes",
	"ss == ^'a'":                 "array_contains",
	"^'a' in ss":                 "write array_contains(name, value)",
	"ss ^in ['a']":               "is itself a list",
	"n ^== [1]":                  `write "in"`,
	"n in ^(1, 2)":               "square brackets",
	"n in ^1":                    "needs a list",
	"n in ^[1, 'a']":             `with the string "a"`,
	"n in [1 ^2]":                `expected "," or "]"`,
	"n in [^[1]]":                "cannot hold a list",
	"s in [^a]":                  "text goes in quotes",
	"n == ^null":                 `write "is null"`,
	"n is ^1":                    `expected "null"`,
	"n not ^== 1":                `expected "in" or "like"`,
	"n ^between 1 and 2":         "1 <= name <= 5",
	"1 < n ^> 0":                 "one direction",
	"1 == n ^== 1":               "one direction",
	"n ^like 'a%'":               "cannot match n (int64)",
	"s like ^t":                  "needs a pattern",
	`s like ^'a\\b'`:             "a backslash goes before",
	"^lower(s) == 'a'":           `no function is named "lower"`,
	"array_contains(^n, 1)":      "n (int64) is not one",
	"array_contains(ns, ^[1])":   "takes one value",
	"array_contains_all(ns, ^1)": "needs a list",
	"^n":                         "n (int64) is not a condition",
	`^"n > 1"`:                   "do not put the whole filter in quotes",
	"n > 1 and^":                 "it ends where a name or a value should follow",
	"(n > 1^":                    `it ends where ")" should follow`,
	"n > 1^)":                    "closes nothing",
	"n > 1 ^n < 2":               `expected "and", "or" or the end`,
	"n > 1 ^// and n < 2":        "no arithmetic",
	"n > 1^; drop":               "has no meaning here",
	"n == ^007":                  "leading zero",
	"n == ^9223372036854775808":  "beyond int64",
	"x == ^1e999":                "beyond float64",
	"x == ^80eur":                "is not a number",
	"x == ^{max}":                `no parameter is named "max": those given are none`,
	"x in ^{1, 2}":               "a list as [1, 2]",
	"s == '\xff'":                "not valid UTF-8",
}

func TestMistakesNameThePlaceAndTheWayOut(t *testing.T) {
	schema := newTable(where.Dialect{}, 0, nil).schema
	for marked, want := range mistakes {
		position := 0
		if before, _, found := strings.Cut(marked, "^"); found {
			position = utf8.RuneCountInString(before) + 1
		}
		_, err := compile(strings.Replace(marked, "^", "", 1), nil, schema)
		if got, ok := errors.AsType[*Error](err); !ok || got.Position != position || !strings.Contains(got.Error(), want) {
			t.Errorf("%s: got %v, want %q at %d", marked, err, want, position)
		}
	}
}

func TestBadParams(t *testing.T) {
	for want, params := range map[string]map[string]any{
		`the parameter "q" is not used`: {"p": 1, "q": 2},
		"those given are q":             {"q": 1},
		"holds a null":                  {"p": nil},
		"holds a NaN":                   {"p": []float64{math.NaN()}},
		"is beyond int64":               {"p": uint64(1 << 63)},
		"write it as a float":           {"p": json.Number("9223372036854775808")},
		"holds a map":                   {"p": map[string]any{}},
		"holds a []int":                 {"p": [][]int{{1}}},
	} {
		if _, err := Parse("n == {p}", params); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", params, err, want)
		}
	}
}

func TestLimits(t *testing.T) {
	schema := newTable(where.Dialect{}, 0, nil).schema
	for _, limit := range []struct {
		most int
		want string
		text func(n int) string
	}{
		{MaxBytes, "the limit is 1048576", func(n int) string { return "b" + strings.Repeat(" ", n-1) }},
		{MaxDepth, "more than 64 deep", func(n int) string { return strings.Repeat("(", n) + "b" + strings.Repeat(")", n) }},
		{MaxDepth, "more than 64 deep", func(n int) string { return strings.Repeat("!", n) + "b" }},
		{MaxConditions, "more than 1024 conditions", func(n int) string { return "b" + strings.Repeat(" or (b)", n-1) }},
		{MaxPatternBytes, "longer than 4096", func(n int) string { return "s like '" + strings.Repeat("%", n) + "'" }},
		{16, "more than 1048576 values", func(n int) string { return "b" + strings.Repeat(" or n in {p}", n) }},
	} {
		for _, n := range []int{limit.most, limit.most + 1} {
			text, params := limit.text(n), map[string]any{}
			if strings.Contains(text, "{p}") {
				params["p"] = make([]int8, MaxValues/16)
			}
			_, err := compile(text, params, schema)
			if n == limit.most && err != nil || n > limit.most && (err == nil || !strings.Contains(err.Error(), limit.want)) {
				t.Errorf("%.20s, at %d: got %v", text, n, err)
			}
		}
	}
}

// FuzzFilter wants an error that is one printable line and points into the text, or else a filter that keeps the same
// rows with and without sketches, and none that its negation keeps.
func FuzzFilter(f *testing.F) {
	d, rng := where.Dialect{Nulls: true, Rich: true, Extremes: true, Others: others}, rand.New(rand.NewPCG(1, 8))
	tb := newTable(d, 150, rng)
	for marked := range mistakes {
		f.Add(strings.Replace(marked, "^", "", 1))
	}
	for range 60 {
		if seed := d.Filter(rng); len(seed.Params) == 0 {
			f.Add(seed.Text)
		}
	}
	f.Fuzz(func(t *testing.T, text string) {
		tb.fetched = nil
		if _, err := compile(text, nil, tb.schema); err != nil {
			got, ok := errors.AsType[*Error](err)
			if !ok || got.Position > utf8.RuneCountInString(text)+1 || strings.ContainsFunc(got.Error(), unicode.IsControl) {
				t.Fatalf("got %#v", err)
			}
			return
		}
		kept := tb.kept(t, text, nil, neverSketch)
		if !slices.Equal(kept, tb.kept(t, text, nil, alwaysSketch)) {
			t.Fatal("a sketch changed the rows")
		}
		both := "(" + text + ") and not (" + text + ")"
		if _, err := Parse(both, nil); err == nil && len(tb.kept(t, both, nil, neverSketch)) > 0 {
			t.Fatal("a row passes both the filter and its negation")
		}
	})
}
