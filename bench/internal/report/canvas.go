package report

import (
	"fmt"
	"html"
	"strings"
	"unicode"
)

// A canvas writes SVG. Its origin is the top left corner.
type canvas struct{ strings.Builder }

type point struct{ x, y float64 }

type pen struct {
	colour string
	width  float64
	dashed bool
	mark   mark
}

// A mark is a path that starts at the point which it marks.
type mark struct {
	path   string
	filled bool
}

const (
	square   = "m-2.1-2.1h4.2v4.2h-4.2z"
	triangle = "m0-3 2.7 4.7h-5.4z"
)

var (
	disc  = mark{"m-2.7 0a2.7 2.7 0 1 0 5.4 0a2.7 2.7 0 1 0-5.4 0z", true}
	ring  = mark{"m-2.5 0a2.5 2.5 0 1 0 5 0a2.5 2.5 0 1 0-5 0z", false}
	cross = mark{"m-2.2-2.2 4.4 4.4m0-4.4-4.4 4.4", false}
	marks = []mark{{square, true}, {triangle, true}, ring, cross, {square, false}, {triangle, false}}
)

func newCanvas(width, height int) *canvas {
	c := &canvas{}
	fmt.Fprintf(c, `<svg xmlns="http://www.w3.org/2000/svg" width="%dpt" height="%dpt" viewBox="0 0 %[1]d %[2]d" `+
		`font-family="Liberation Sans,Arial,sans-serif" stroke-linejoin="round">`+"\n"+
		`<rect width="%[1]d" height="%[2]d" fill="#ffffff"/>`+"\n", width, height)
	return c
}

func (c *canvas) finish() string { return c.String() + "</svg>\n" }

func (c *canvas) line(p pen, points ...point) {
	c.WriteString(`<path d="M`)
	for _, at := range points {
		fmt.Fprintf(c, " %.1f %.1f", at.x, at.y)
	}
	fmt.Fprintf(c, `" fill="none" stroke="%s" stroke-width="%g"`, p.colour, p.width)
	if p.dashed {
		c.WriteString(` stroke-dasharray="4 3"`)
	}
	c.WriteString("/>\n")
}

func (c *canvas) marks(p pen, points ...point) {
	fill := "none"
	if p.mark.filled {
		fill = p.colour
	}
	c.WriteString(`<path d="`)
	for _, at := range points {
		fmt.Fprintf(c, "M%.1f %.1f%s", at.x, at.y, p.mark.path)
	}
	fmt.Fprintf(c, `" fill="%s" stroke="%s" stroke-width="0.6"/>`+"\n", fill, p.colour)
}

// text writes one line on a baseline through the point. Its anchor is "start", "middle" or "end".
func (c *canvas) text(at point, size int, anchor, text string) {
	if text != "" {
		fmt.Fprintf(c, `<text x="%.1f" y="%.1f" font-size="%d" text-anchor="%s">%s</text>`+"\n",
			at.x, at.y, size, anchor, html.EscapeString(printable(text)))
	}
}

// upright writes text from the bottom up, centred on the point.
func (c *canvas) upright(at point, size int, text string) {
	c.WriteString(`<g transform="rotate(-90)">`)
	c.text(point{-at.y, at.x}, size, "middle", text)
	c.WriteString("</g>\n")
}

// textWidth estimates how wide a sans-serif font sets the text. It leans to the wide side, and only sizes margins.
func textWidth(text string, size int) float64 {
	var ems float64
	for _, r := range text {
		switch {
		case strings.ContainsRune(" !'(),-./:;Ifijlrt|", r):
			ems += 0.31
		case strings.ContainsRune("%MWmw", r) || r > unicode.MaxLatin1:
			ems += 0.95
		case unicode.IsUpper(r):
			ems += 0.73
		default:
			ems += 0.56
		}
	}
	return ems * float64(size)
}
