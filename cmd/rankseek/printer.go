package main

import (
	"bufio"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/export"
	"github.com/rankseek/rankseek/cmd/internal/operation"
)

var formats = []string{"table", "jsonl", "csv"}

// tableLookahead is how many lines a table sees before it prints them. Its columns only ever widen.
const tableLookahead = 1000

// A printer streams lines of results in one of the formats. Errors of writing wait for flush.
type printer struct {
	out     *bufio.Writer
	format  string
	columns []operation.Column
	titles  []string // "query", then those of the columns
	started bool     // the header is out

	text   []byte // scratch
	cells  []string
	csv    *csv.Writer
	held   [][]string // table lines not printed yet
	widths []int
}

func newPrinter(w io.Writer, format string, columns []operation.Column) *printer {
	out := bufio.NewWriterSize(w, 64<<10)
	p := &printer{out: out, format: format, columns: columns, titles: []string{"query"}, csv: csv.NewWriter(out)}
	for _, c := range columns {
		p.titles = append(p.titles, c.Title())
	}
	p.widths = make([]int, len(p.titles))
	return p
}

// line prints one line of a query's result.
func (p *printer) line(query ann.ID, result *ann.Result, line int) {
	if p.format == "jsonl" {
		p.text = operation.AppendID(append(p.text[:0], `{"query":`...), query, false)
		for i := range p.columns {
			p.text = append(append(append(p.text, `,"`...), p.titles[1+i]...), `":`...)
			p.text = p.columns[i].AppendJSON(p.text, result, line, false)
		}
		_, _ = p.out.Write(append(p.text, "}\n"...))
		return
	}
	p.start()
	p.cells = append(p.cells[:0], formatID(query, p.format))
	for i := range p.columns {
		if c := &p.columns[i]; c.ID != nil {
			p.cells = append(p.cells, formatID(c.ID(result, line), p.format))
		} else {
			p.text = c.AppendJSON(p.text[:0], result, line, false)
			p.cells = append(p.cells, string(p.text))
		}
	}
	p.write(p.cells)
}

func (p *printer) start() {
	if !p.started && p.format != "jsonl" {
		p.write(p.titles)
	}
	p.started = true
}

func (p *printer) write(cells []string) {
	if p.format == "csv" {
		_ = p.csv.Write(cells) // p.out keeps the error
		return
	}
	for i, cell := range cells {
		p.widths[i] = max(p.widths[i], utf8.RuneCountInString(cell))
	}
	if p.held = append(p.held, slices.Clone(cells)); len(p.held) == tableLookahead {
		p.release()
	}
}

func (p *printer) release() {
	for _, cells := range p.held {
		last := len(cells) - 1
		for i, cell := range cells[:last] {
			fmt.Fprintf(p.out, "%-*s  ", p.widths[i], cell)
		}
		fmt.Fprintln(p.out, cells[last])
	}
	p.held = p.held[:0]
}

func (p *printer) flush() error {
	p.release()
	p.csv.Flush()
	return p.out.Flush()
}

// finish flushes, and gives an empty result its header.
func (p *printer) finish() error {
	p.start()
	return p.flush()
}

func formatID(id ann.ID, format string) string {
	if !id.IsString() {
		return id.String()
	}
	return formatText(id.String(), format)
}

// formatText keeps text as text in CSV or a table: it can neither run as a spreadsheet's formula nor drive a terminal.
func formatText(text, format string) string {
	if format == "csv" {
		return export.GuardFormula(text)
	}
	if quoted := strconv.Quote(text); text == "" || strings.TrimSpace(text) != text || quoted[1:len(quoted)-1] != text {
		return quoted
	}
	return text
}
