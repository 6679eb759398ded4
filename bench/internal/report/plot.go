package report

import (
	"slices"

	"github.com/rankseek/rankseek/bench/internal/result"
)

// Sizes are in points.
const (
	plotWidth  = 560
	plotHeight = 320

	titleSize = 12
	labelSize = 10
	tickSize  = 9

	tickLength  = 5
	legendLine  = 26 // the length of a legend's sample of a line
	legendPitch = 15
)

var colours = []string{
	"#222222", "#0072b2", "#009e73", "#56b4e9", "#e69f00", "#7b3fb5",
	"#cc79a7", "#8c562b", "#8a8a8a", "#8fa81c", "#1a3380", "#0b5d3b",
}

// A Palette gives each series' name one colour and one shape throughout a report.
type Palette map[string]int

// NewPalette numbers the series of the sections' plots.
func NewPalette(sections []result.Section) Palette {
	palette := Palette{}
	for _, section := range sections {
		for _, p := range section.Plots {
			for _, s := range p.Series {
				if _, seen := palette[s.Name]; !seen && s.Name != "rankseek" {
					palette[s.Name] = len(palette)
				}
			}
		}
	}
	return palette
}

func (palette Palette) pen(s result.Series) pen {
	if s.Name == "rankseek" {
		return pen{colour: "#d62728", width: 2.6, dashed: s.Dashed, mark: disc}
	}
	i := palette[s.Name]
	return pen{colour: colours[i%len(colours)], width: 1.2, dashed: s.Dashed, mark: marks[i%len(marks)]}
}

// SVG draws a plot, with its legend on the right.
func (palette Palette) SVG(spec result.Plot) string {
	series := drawable(spec)
	var xs, ys []float64
	var legendWidth float64
	for _, s := range series {
		xs, ys = append(xs, s.X...), append(ys, s.Y...)
		legendWidth = max(legendWidth, min(textWidth(s.Name, labelSize)+legendLine+18, plotWidth/2))
	}
	if !spec.Y.Log {
		ys = append(ys, 0)
	}
	x, y := newAxis(spec.X, xs), newAxis(spec.Y, ys)
	y.place(plotHeight-38, 28, func(string) float64 { return tickSize })
	var widest float64
	for _, tick := range y.ticks {
		widest = max(widest, textWidth(tick.Label, tickSize))
	}
	right := plotWidth - max(legendWidth, 12) - 6
	x.place(widest+tickLength+24, right, func(label string) float64 { return textWidth(label, tickSize) })

	c := newCanvas(plotWidth, plotHeight)
	c.text(point{max((x.from+x.to)/2, textWidth(spec.Title, titleSize)/2+4), 16}, titleSize, "middle", spec.Title)
	drawAxes(c, x, y)
	for _, s := range slices.Backward(series) { // the first series lies on top
		points := make([]point, len(s.X))
		for i := range points {
			points[i] = point{x.at(s.X[i]), y.at(s.Y[i])}
		}
		c.line(palette.pen(s), points...)
		c.marks(palette.pen(s), points...)
	}
	pitch := min(legendPitch, (plotHeight-36)/float64(len(series)))
	for i, s := range series {
		at := point{right + 12, 32 + pitch*float64(i)}
		c.line(palette.pen(s), at, point{at.x + legendLine, at.y})
		c.marks(palette.pen(s), point{at.x + legendLine/2, at.y})
		c.text(point{at.x + legendLine + 4, at.y + 3.5}, labelSize, "start", s.Name)
	}
	return c.finish()
}

// drawable returns the series without the points that the axes cannot show, and without those left empty.
func drawable(spec result.Plot) []result.Series {
	var series []result.Series
	for _, s := range spec.Series {
		kept := result.Series{Name: s.Name, Dashed: s.Dashed}
		for i := range min(len(s.X), len(s.Y)) {
			if fits(s.X[i], spec.X) && fits(s.Y[i], spec.Y) {
				kept.X, kept.Y = append(kept.X, s.X[i]), append(kept.Y, s.Y[i])
			}
		}
		if len(kept.X) > 0 {
			series = append(series, kept)
		}
	}
	return series
}

func drawAxes(c *canvas, x, y *axis) {
	grid, rule := pen{colour: "#e6e6e6", width: 0.5}, pen{colour: "#000000", width: 0.5}
	for _, tick := range x.ticks {
		at := x.at(tick.At)
		c.line(grid, point{at, y.from}, point{at, y.to})
		c.line(rule, point{at, y.from}, point{at, y.from + tickLength})
		c.text(point{at, y.from + tickLength + tickSize + 1}, tickSize, "middle", tick.Label)
	}
	for _, tick := range y.ticks {
		at := y.at(tick.At)
		c.line(grid, point{x.from, at}, point{x.to, at})
		c.line(rule, point{x.from, at}, point{x.from - tickLength, at})
		c.text(point{x.from - tickLength - 3, at + 3}, tickSize, "end", tick.Label)
	}
	c.line(rule, point{x.from, y.to}, point{x.from, y.from}, point{x.to, y.from})
	c.text(point{(x.from + x.to) / 2, plotHeight - 8}, labelSize, "middle", x.label)
	c.upright(point{13, (y.from + y.to) / 2}, labelSize, y.label)
}
