package lift_test

import (
	"math"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/rankseek/rankseek/lift"
)

var (
	termColumns = []string{"x", "y", "air time", "date", "Sepal.Length", "e", "a//b", "größe"}
	termRow     = []float64{3, -2, 16, 100, 5, 7, 9, 11}
)

func TestTermValues(t *testing.T) {
	for text, want := range map[string]float64{
		"x*y": -6, "1/2": 0.5, "-x^2": -9, "2^3^2": 512, "x**2 + y": 7, "2^-1": 0.5, "+x": 3, "(x+y)*2": 2, "date % 7": 2,
		`sqrt("air time")`: 4, "sqrt(`air time`)": 4, "'air time'/2": 8, "Sepal.Length*2": 10, "e+1": 8, `"a//b"+1`: 10,
		"größe-1": 10, "pi": math.Pi, "log(date)": math.Log(100), "abs(y)": 2, "max(x, y, date)": 100, "min(x, y)": -2,
		"pow(y, 3)": -8, "floor(x/2)": 1, "sign(y)": -1, "sign(0)": 0, "1e3*x": 3000, ".5*x": 1.5,
		"4611686018427387904*4": 0x1p64,
	} {
		terms, err := lift.ParseTerms(termColumns, []string{text})
		if err != nil {
			t.Errorf("%s: %v", text, err)
			continue
		}
		got, err := terms.Expand(nil, termRow)
		if err != nil || !slices.Equal(got, append(slices.Clone(termRow), want)) {
			t.Errorf("%s: got %v, %v; want the row and %v", text, got, err, want)
		}
	}
}

func TestTermErrors(t *testing.T) {
	for text, want := range map[string]string{
		"": "empty", "z+1": `no column "z"`, "air time": "in quotes", "2x": "with *", "x+": "character", "x": "already",
		"y=x*2": "already", "x // 2": "floor", "x == y": "not arithmetic", "x > 1 ? 1 : 0": "not arithmetic",
		"1..9": "not arithmetic", "now()": `no function "now"`, "log(x, 2)": "1 argument", "pow(x)": "2 arguments",
		"pow(x, y, x)": "2 arguments", "x.y": "not arithmetic", strings.Repeat("(", 5000): "limit",
	} {
		_, err := lift.ParseTerms(termColumns, []string{text})
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%.20q: got %v, want one line with %q", text, err, want)
		}
	}
	if _, err := lift.ParseTerms([]string{"x", "x"}, []string{"x*2"}); err == nil {
		t.Error("an ambiguous column was accepted")
	}
}

func TestExpand(t *testing.T) {
	terms, err := lift.ParseTerms([]string{"x", "y"}, []string{"area = x*y", " log(area) "})
	if err != nil {
		t.Fatal(err)
	}
	if got := terms.Names(); !slices.Equal(got, []string{"x", "y", "area", "log(area)"}) {
		t.Errorf("names are %q", got)
	}
	got, err := terms.Expand([]float64{9}, []float64{2, 0})
	if want := `term "log(area)" is -Inf where area = 0`; err == nil || err.Error() != want || len(got) != 1 {
		t.Errorf("got %v, %v; want %s", got, err, want)
	}
	if _, err := terms.Expand(nil, []float64{1}); err == nil {
		t.Error("a short row was accepted")
	}
	buffer, row := make([]float64, 0, 4), []float64{2, 3}
	if n := testing.AllocsPerRun(10, func() { _, _ = terms.Expand(buffer, row) }); n != 0 {
		t.Errorf("%v allocations a row", n)
	}
	var group sync.WaitGroup
	for x := 1.0; x < 5; x++ {
		group.Go(func() {
			got, err := terms.Expand([]float64{9}, []float64{x, 2})
			if err != nil || !slices.Equal(got, []float64{9, x, 2, 2 * x, math.Log(2 * x)}) {
				t.Errorf("x = %v: got %v, %v", x, got, err)
			}
		})
	}
	group.Wait()
}

func FuzzParseTerms(f *testing.F) {
	for _, text := range []string{"log(x)*y", "n=max(x,`air time`)", "x | abs()", "let a = 1; a"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		terms, err := lift.ParseTerms(termColumns, []string{text})
		if err != nil {
			return
		}
		if row, err := terms.Expand(nil, termRow); err == nil && math.IsNaN(row[len(termRow)]*0) {
			t.Errorf("%q gave %v without an error", text, row)
		}
	})
}
