package report

import (
	"encoding/xml"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/rankseek/rankseek/bench/internal/result"
)

func TestNamesStayText(t *testing.T) {
	const name = "<script>a|b\x1b[2J</script>"
	r := &result.Results{
		Runs: []result.Run{{Command: name}},
		Sets: []result.Set{{
			Name:   name,
			Builds: []result.Build{{Method: name, Settings: name}},
			Cells:  []result.Cell{{Method: name, Work: result.Single, Rank: 5, Label: name, Queries: 1, Median: 1, Checked: 1}},
		}},
	}
	var page, text strings.Builder
	if err := errors.Join(HTML(&page, r), Text(&text, Sections(r))); err != nil {
		t.Fatal(err)
	}
	if strings.Contains(page.String(), "<script") || strings.Count(page.String(), "<svg") != 3 {
		t.Errorf("the page runs a script, or lacks a plot:\n%s", page.String())
	}
	if strings.Contains(text.String(), "\x1b") {
		t.Error("an escape sequence reached the terminal")
	}
	if got := Markdown(result.Table{Header: []string{name}}); got != "| &lt;script>a\\|b \\[2J&lt;/script> |\n|---|\n" {
		t.Errorf("the Markdown is %q", got)
	}
}

func TestAwkwardPlotsAreWellFormed(t *testing.T) {
	for _, values := range [][]float64{nil, {0}, {5}, {5, 5}, {-1, 0, 3}, {1e-9, 1e12}, {1e308, -1e308}, {1e-320}, {1e99, 1e99}} {
		for _, log := range []bool{false, true} {
			axis := result.Axis{Label: "a & b", Log: log}
			svg := Palette{}.SVG(result.Plot{X: axis, Y: axis, Series: []result.Series{{Name: "s", X: values, Y: values}}})
			var err error
			for decoder := xml.NewDecoder(strings.NewReader(svg)); err == nil; {
				_, err = decoder.Token()
			}
			if !errors.Is(err, io.EOF) || strings.Contains(svg, "NaN") || strings.Contains(svg, "Inf") ||
				!strings.Contains(svg, "a &amp; b") {
				t.Errorf("%v, log %v: %v", values, log, err)
			}
		}
	}
}

func TestRoundingNeverFlatters(t *testing.T) {
	if got := share(0.999) + " " + number(9.996) + " " + number(12345.6) + " " + number(0.012345); got != "0.99 10.0 12346 0.0123" {
		t.Errorf("got %s", got)
	}
}
