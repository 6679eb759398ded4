// Package report turns results into tables and plots, as text, Markdown, SVG and one HTML page.
package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/rankseek/rankseek/bench/internal/result"
)

// Sections lays out the results: the overviews, then the details.
func Sections(r *result.Results) []result.Section { return append(Overviews(r), Details(r)...) }

// Overviews set the data sets side by side.
func Overviews(r *result.Results) []result.Section {
	var sections []result.Section
	if len(r.Sets) > 0 {
		sections = append(sections, overview(r.Sets))
	}
	if len(r.Races) > 0 {
		sections = append(sections, raceOverview(r.Races))
	}
	return sections
}

// Details has a section for each data set, and then those of the paper's experiments.
func Details(r *result.Results) []result.Section {
	var sections []result.Section
	for i := range r.Sets {
		sections = append(sections, setSection(&r.Sets[i]))
	}
	for i := range r.Races {
		sections = append(sections, raceSection(&r.Races[i]))
	}
	return append(sections, r.Sections...)
}

// A matrix is a table filled by the names of its rows and columns, which keep the order in which they first come.
type matrix struct{ result.Table }

func newMatrix(title, corner string) *matrix {
	return &matrix{result.Table{Title: title, Header: []string{corner}}}
}

func (m *matrix) set(row, column, text string) {
	c := slices.Index(m.Header[1:], column) + 1
	if c == 0 {
		c, m.Header = len(m.Header), append(m.Header, column)
	}
	r := slices.IndexFunc(m.Rows, func(cells []string) bool { return cells[0] == row })
	if r < 0 {
		r, m.Rows = len(m.Rows), append(m.Rows, []string{row})
	}
	for i := range m.Rows {
		for len(m.Rows[i]) < len(m.Header) {
			m.Rows[i] = append(m.Rows[i], absent)
		}
	}
	m.Rows[r][c] = text
}

const absent = "-"

// filled returns the tables that have rows.
func filled(matrices ...*matrix) []result.Table {
	var tables []result.Table
	for _, m := range matrices {
		if len(m.Rows) > 0 {
			tables = append(tables, m.Table)
		}
	}
	return tables
}

// number writes three significant digits, or all those before the point.
func number(x float64) string {
	if x <= 0 || math.IsInf(x, 0) || math.IsNaN(x) {
		return strconv.FormatFloat(x, 'g', 3, 64)
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', 2, 64), 64)
	return strconv.FormatFloat(x, 'f', max(2-int(math.Floor(math.Log10(rounded))), 0), 64)
}

func milliseconds(seconds float64) string { return number(1e3 * seconds) }

func megabytes(bytes int64) string {
	if bytes <= 0 {
		return absent
	}
	return number(float64(bytes) / 1e6)
}

// share rounds down, so that 1.00 means every one.
func share(x float64) string { return fmt.Sprintf("%.2f", math.Floor(100*x+1e-9)/100) }
