package report

import (
	"bufio"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/rankseek/rankseek/bench/internal/result"
)

// Text prints the sections' tables for a terminal. A section that has only plots gets a table of each.
func Text(w io.Writer, sections []result.Section) error {
	out := bufio.NewWriter(w)
	for _, s := range sections {
		tables := s.Tables
		if len(tables) == 0 {
			for _, p := range s.Plots {
				tables = append(tables, PlotTable(p))
			}
		}
		if len(tables) == 0 && s.Text == "" {
			continue
		}
		fmt.Fprintf(out, "== %s ==\n", printable(s.Title))
		if s.Text != "" {
			fmt.Fprintln(out, printable(s.Text))
		}
		for _, t := range tables {
			fmt.Fprintf(out, "\n%s\n", printable(t.Title))
			columns := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
			for _, row := range append([][]string{t.Header}, t.Rows...) {
				fmt.Fprintf(columns, "  %s\n", join(row, "\t", printable))
			}
			if err := columns.Flush(); err != nil {
				return err
			}
		}
		fmt.Fprintln(out)
	}
	return out.Flush()
}

// PlotTable lists a plot's values, a row for each series.
func PlotTable(p result.Plot) result.Table {
	m := newMatrix(p.Title+" ("+p.Y.Label+")", p.X.Label)
	for _, s := range p.Series {
		for i := range min(len(s.X), len(s.Y)) {
			column := fmt.Sprintf("%.7g", s.X[i])
			if at := slices.IndexFunc(p.X.Ticks, func(t result.Tick) bool { return t.At == s.X[i] }); at >= 0 {
				column = p.X.Ticks[at].Label
			}
			m.set(s.Name, column, number(s.Y[i]))
		}
	}
	return m.Table
}

// Markdown writes a table without its title.
func Markdown(t result.Table) string {
	escape := strings.NewReplacer(`\`, `\\`, "|", `\|`, "<", "&lt;", "*", `\*`, "`", "\\`", "[", `\[`)
	line := func(cells []string) string {
		return "| " + join(cells, " | ", func(s string) string { return escape.Replace(printable(s)) }) + " |\n"
	}
	text := line(t.Header) + strings.Repeat("|---", len(t.Header)) + "|\n"
	for _, row := range t.Rows {
		text += line(row)
	}
	return text
}

func join(cells []string, separator string, clean func(string) string) string {
	cleaned := make([]string, len(cells))
	for i, cell := range cells {
		cleaned[i] = clean(cell)
	}
	return strings.Join(cleaned, separator)
}

// printable keeps a file's name or a server's message from steering the terminal or breaking a row.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}
