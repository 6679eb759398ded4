package paper

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/rankseek/rankseek/bench/internal/result"
)

// A figure is a plot on logarithmic axes.
type figure struct{ result.Plot }

const microseconds = "µs a query"

func newFigure(title, x, y string) *figure {
	return &figure{result.Plot{Title: title, X: result.Axis{Label: x, Log: true}, Y: result.Axis{Label: y, Log: true}}}
}

// put adds a point, and names its place on the x axis.
func (f *figure) put(series string, at result.Tick, y float64) {
	if !slices.Contains(f.X.Ticks, at) {
		f.X.Ticks = append(f.X.Ticks, at)
	}
	f.Add(series, at.At, y)
}

// times adds every method's median time at one rank.
func (f *figure) times(set *result.Set, rank int, at result.Tick) {
	for _, build := range set.Builds {
		if cell := set.Cell(build.Method, result.Single, rank); cell != nil {
			f.put(build.Method, at, cell.Median*1e6)
		}
	}
}

// costs adds the size and the build time of every index.
func costs(size, build *figure, set *result.Set, at result.Tick) {
	for _, b := range set.Builds {
		if b.Refused == "" {
			size.put(b.Method, at, float64(b.Bytes)/1e6)
			build.put(b.Method, at, b.Seconds*1e3)
		}
	}
}

// exponent fits y = c x^e to a series, and returns e.
func exponent(series result.Series) string {
	if len(series.X) < 2 {
		return "-"
	}
	var n, sx, sy, sxx, sxy float64 // least squares on the logarithms
	for i := range series.X {
		x, y := math.Log(series.X[i]), math.Log(series.Y[i])
		n, sx, sy, sxx, sxy = n+1, sx+x, sy+y, sxx+x*x, sxy+x*y
	}
	return fmt.Sprintf("%.2f", (n*sxy-sx*sy)/(n*sxx-sx*sx))
}

func section(title, text string, figures ...*figure) result.Section {
	s := result.Section{Title: title, Text: text}
	for _, f := range figures {
		s.Plots = append(s.Plots, f.Plot)
	}
	return s
}

// digits writes three significant digits, or a whole number.
func digits(x float64) string {
	if x >= 100 {
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	return strconv.FormatFloat(x, 'g', 3, 64)
}

// count is the tick of a whole number, such as 250k.
func count(n int) result.Tick {
	tick := result.Tick{At: float64(n), Label: strconv.Itoa(n)}
	if n%1e6 == 0 {
		tick.Label = strconv.Itoa(n/1e6) + "M"
	} else if n%1e3 == 0 {
		tick.Label = strconv.Itoa(n/1e3) + "k"
	}
	return tick
}

// share is the tick of 1/parts.
func share(parts int) result.Tick {
	return result.Tick{At: 1 / float64(parts), Label: "1/" + count(parts).Label}
}
