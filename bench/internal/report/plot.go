package report

import (
	"image/color"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/rankseek/rankseek/bench/internal/result"
)

const (
	plotWidth  = 560 // points
	plotHeight = 320
)

var (
	colours = []color.RGBA{
		{0x22, 0x22, 0x22, 0xff}, {0x00, 0x72, 0xb2, 0xff}, {0x00, 0x9e, 0x73, 0xff}, {0x56, 0xb4, 0xe9, 0xff},
		{0xe6, 0x9f, 0x00, 0xff}, {0x7b, 0x3f, 0xb5, 0xff}, {0xcc, 0x79, 0xa7, 0xff}, {0x8c, 0x56, 0x2b, 0xff},
		{0x8a, 0x8a, 0x8a, 0xff}, {0x8f, 0xa8, 0x1c, 0xff}, {0x1a, 0x33, 0x80, 0xff}, {0x0b, 0x5d, 0x3b, 0xff},
	}
	ownColour = color.RGBA{0xd6, 0x27, 0x28, 0xff}
	shapes    = []draw.GlyphDrawer{
		draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.RingGlyph{}, draw.CrossGlyph{}, draw.SquareGlyph{}, draw.TriangleGlyph{},
	}
)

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

// SVG draws a plot, with its legend on the right.
func (palette Palette) SVG(spec result.Plot) (string, error) {
	p, legend := plot.New(), plot.NewLegend()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = printable(spec.Title), printable(spec.X.Label), printable(spec.Y.Label)
	sans := func(size font.Length) font.Font {
		return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
	}
	p.Title.TextStyle.Font, p.Title.Padding = sans(12), 6
	p.X.Label.TextStyle.Font, p.Y.Label.TextStyle.Font = sans(10), sans(10)
	p.X.Tick.Label.Font, p.Y.Tick.Label.Font, legend.TextStyle.Font = sans(9), sans(9), sans(10)
	legend.Top, legend.Left, legend.Padding, legend.YOffs, legend.ThumbnailWidth = true, true, 4, -22, 26
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{0xe6}, color.Gray{0xe6}
	p.Add(grid)

	var drawn []plot.Plotter
	var legendWidth vg.Length
	for _, s := range spec.Series {
		var points plotter.XYs
		for i := range min(len(s.X), len(s.Y)) {
			if drawable(s.X[i], spec.X) && drawable(s.Y[i], spec.Y) {
				points = append(points, plotter.XY{X: s.X[i], Y: s.Y[i]})
			}
		}
		if len(points) == 0 {
			continue
		}
		line, marks, err := plotter.NewLinePoints(points)
		if err != nil {
			return "", err
		}
		i := palette[s.Name]
		line.Color, line.Width, marks.Shape, marks.Radius = colours[i%len(colours)], 1.2, shapes[i%len(shapes)], 2.5
		if s.Name == "rankseek" {
			line.Color, line.Width, marks.Shape, marks.Radius = ownColour, 2.6, draw.CircleGlyph{}, 3
		}
		if marks.Color = line.Color; s.Dashed {
			line.Dashes = []vg.Length{4, 3}
		}
		legend.Add(printable(s.Name), line, marks)
		legendWidth = max(legendWidth, min(legend.TextStyle.Width(s.Name)+44, plotWidth/2))
		drawn = append(drawn, marks, line)
	}
	slices.Reverse(drawn) // the first series lies on top
	p.Add(drawn...)
	scale(&p.X, spec.X)
	if !spec.Y.Log {
		p.Y.Min = min(p.Y.Min, 0)
	}
	scale(&p.Y, spec.Y)

	canvas := vgsvg.New(plotWidth, plotHeight)
	whole := draw.New(canvas)
	whole.FillPolygon(color.White, []vg.Point{{}, {X: plotWidth}, {X: plotWidth, Y: plotHeight}, {Y: plotHeight}})
	p.Draw(draw.Crop(whole, 4, -legendWidth-4, 4, -4))
	legend.Draw(draw.Crop(whole, plotWidth-legendWidth+6, 0, 0, 0))
	var svg strings.Builder
	if _, err := canvas.WriteTo(&svg); err != nil {
		return "", err
	}
	// The XML prologue has no place inside a page, and most machines lack the font but have its twin.
	_, image, _ := strings.Cut(svg.String(), "<svg")
	return "<svg" + strings.ReplaceAll(image, "font-family:Liberation Sans", "font-family:Liberation Sans,Arial,sans-serif"), nil
}

func drawable(x float64, axis result.Axis) bool {
	return math.Abs(x) < 1e100 && (!axis.Log || x > 1e-100)
}

// scale sets an axis whose range the data has filled in.
func scale(axis *plot.Axis, spec result.Axis) {
	if !(axis.Min <= axis.Max) {
		axis.Min, axis.Max = 1, 10
	}
	ticks := spec.Ticks
	if spec.Log {
		margin := max(math.Pow(axis.Max/axis.Min, 0.02), 1.1)
		axis.Scale, axis.Min, axis.Max = plot.LogScale{}, axis.Min/margin, axis.Max*margin
		if len(ticks) == 0 {
			ticks = logTicks(axis.Min, axis.Max)
		}
	}
	if len(ticks) == 0 {
		return
	}
	var marks plot.ConstantTicks
	for _, tick := range ticks {
		if tick.At >= axis.Min && tick.At <= axis.Max {
			marks = append(marks, plot.Tick{Value: tick.At, Label: printable(tick.Label)})
		}
	}
	// Of two labels too close to be read, the later gives way.
	slices.SortFunc(marks, func(a, b plot.Tick) int { return int(math.Copysign(1, a.Value-b.Value)) })
	last := math.Inf(-1)
	for i, mark := range marks {
		if at := axis.Scale.Normalize(axis.Min, axis.Max, mark.Value); at-last > 0.05 {
			last = at
		} else {
			marks[i].Label = ""
		}
	}
	axis.Tick.Marker = marks
}

// logTicks marks the powers of ten, and 2 and 5 times them on a short axis.
func logTicks(least, most float64) []result.Tick {
	steps := []string{"1"}
	switch {
	case most/least < 4:
		steps = []string{"1", "1.2", "1.5", "2", "2.5", "3", "4", "5", "6", "7", "8"}
	case most/least < 300:
		steps = []string{"1", "2", "5"}
	}
	var ticks []result.Tick
	for power := int(math.Floor(math.Log10(least))); float64(power) <= math.Log10(most); power++ {
		for _, step := range steps {
			at, _ := strconv.ParseFloat(step+"e"+strconv.Itoa(power), 64)
			ticks = append(ticks, result.Tick{At: at, Label: strconv.FormatFloat(at, 'g', 8, 64)})
		}
	}
	return ticks
}
