package operation

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/rankseek/rankseek/ann"
)

func asIs(name string) string { return name }

func TestCost(t *testing.T) {
	for _, c := range []struct {
		op   *Operation
		args Args
		want int
	}{
		{&at, Args{"rank": []int{1, 1, -1}}, 3},
		{&at, Args{"quantile": []float64{0, 1}}, 2},
		{&page, Args{}, 10},
		{&page, Args{"limit": 1 << 60}, 100},
		{&band, Args{}, 100},
		{&band, Args{"limit": 7}, 7},
		{&count, Args{}, 0},
		{&score, Args{"id": make([]ann.ID, 4)}, 4},
		{&around, Args{"rank": 1, "kappa": 500}, 100},
		{&around, Args{"rank": 1, "eps": 0.251}, 26},
		{&gap, Args{"from": 11, "to": -1}, 90},
		{&gap, Args{"from": -5, "to": 3}, 0},
	} {
		request, err := c.op.request(c.args, asIs)
		if got := Cost(&request, 100); err != nil || got != c.want {
			t.Errorf("%s %v costs %d (%v), want %d", c.op.Name, c.args, got, err, c.want)
		}
	}
}

func TestParse(t *testing.T) {
	for _, c := range []struct {
		kind      Kind
		texts     []string
		stringIDs bool
		want      string
	}{
		{Int, []string{"010"}, false, "10"},
		{Int, []string{"1_000"}, false, "1000"},
		{Int, []string{"2.0"}, false, "2"},
		{Int, []string{"1e3"}, false, `must be an integer, not "1e3"`},
		{Int, []string{"1", "2"}, false, "takes one value, and is given 2 times"},
		{Float, []string{"-inf"}, false, "-Inf"},
		{Ints, []string{"[1, -2]", "3"}, false, "[1 -2 3]"},
		{Ints, []string{"1,,2"}, false, `must be an integer, not ""`},
		{IDList, []string{"007,7", "[]"}, false, "[7 7]"},
		{IDList, []string{"007,7", "[]"}, true, "[007,7 []]"},
		{Object, []string{` {"a": 9007199254740993, "b": ["x"]} `}, false, "map[a:9007199254740993 b:[x]]"},
		{Object, []string{`{"a":1,"a":1}`}, false, `has "a" twice`},
		{Object, []string{`{"a":1`}, false, `must be a JSON object, not "{\"a\":1"`},
		{Object, []string{`{} 1`}, false, `must be a JSON object, not "{} 1"`},
	} {
		got, err := c.kind.Parse(c.texts, c.stringIDs)
		if err != nil {
			got = err
		}
		if fmt.Sprint(got) != c.want {
			t.Errorf("%q gave %v, want %s", c.texts, got, c.want)
		}
	}
}

func TestPatternsAgreeWithRegexp(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	word := func() (letters []rune) {
		for range random.IntN(7) {
			letters = append(letters, []rune("aaé*?")[random.IntN(5)])
		}
		return letters
	}
	for range 5000 {
		pattern, name := word(), word()
		expression := regexp.MustCompile("^" + strings.NewReplacer("*", ".*", "?", ".").Replace(string(pattern)) + "$")
		if want := expression.MatchString(string(name)); matches(pattern, name) != want {
			t.Fatalf("%q on %q is not %t", string(pattern), string(name), want)
		}
	}
}

// A table's terms have names such as x*y, which must not be taken for patterns.
func TestAnExactNameIsNoPattern(t *testing.T) {
	chosen, err := ChooseAttributes(ann.Info{Columns: []string{"xy", "x*y", "z"}}, []string{"z", "x*y", "z"})
	if err != nil || fmt.Sprint(AttributeNames(chosen.Chosen)) != "[z x*y]" {
		t.Errorf("got %v, %v", chosen, err)
	}
}
