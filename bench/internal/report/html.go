package report

import (
	_ "embed"
	"html/template"
	"io"

	"github.com/rankseek/rankseek/bench/internal/result"
)

//go:embed report.html.tmpl
var pageTemplate string

// HTML writes the whole report as one page that needs no other file and runs no script.
func HTML(w io.Writer, r *result.Results) error {
	sections := Sections(r)
	palette := NewPalette(sections)
	page, err := template.New("report").Funcs(template.FuncMap{
		"plot": func(p result.Plot) template.HTML {
			return template.HTML(palette.SVG(p)) // the canvas escapes the plot's text
		},
		"values": PlotTable,
	}).Parse(pageTemplate)
	if err != nil {
		return err
	}
	return page.Execute(w, map[string]any{"Runs": r.Runs, "Sections": sections, "Grid": len(r.Sets) > 0})
}
