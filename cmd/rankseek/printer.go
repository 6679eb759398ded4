package main

import (
	"bufio"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/export"
)

var formats = []string{"table", "jsonl", "csv"}

// tableLookahead is how many lines a table sees before it prints them. Its columns only ever widen.
const tableLookahead = 1000

// A printer streams lines of results in one of the formats. Errors of writing wait for flush.
type printer struct {
	out     *bufio.Writer
	format  string
	columns []string
	started bool // the header is out

	csv    *csv.Writer
	cells  []string
	held   [][]string // table lines not printed yet
	widths []int
}

func newPrinter(w io.Writer, format string, columns []string) *printer {
	out := bufio.NewWriterSize(w, 64<<10)
	return &printer{out: out, format: format, columns: columns, csv: csv.NewWriter(out), widths: make([]int, len(columns))}
}

// line prints one value for each column: an int, a float64 or an ann.ID.
func (p *printer) line(values ...any) {
	p.start()
	p.cells = p.cells[:0]
	for _, value := range values {
		switch value := value.(type) {
		case int:
			p.cells = append(p.cells, strconv.Itoa(value))
		case float64:
			p.cells = append(p.cells, formatScore(value))
		case ann.ID:
			p.cells = append(p.cells, formatID(value, p.format))
		}
	}
	p.write(p.cells)
}

func (p *printer) start() {
	if !p.started && p.format != "jsonl" {
		p.write(p.columns)
	}
	p.started = true
}

func (p *printer) write(cells []string) {
	switch p.format {
	case "csv":
		_ = p.csv.Write(cells) // p.out keeps the error
	case "jsonl":
		opening := `{"`
		for i, cell := range cells {
			_, _ = p.out.WriteString(opening + p.columns[i] + `":` + cell)
			opening = `,"`
		}
		_, _ = p.out.WriteString("}\n")
	default:
		for i, cell := range cells {
			p.widths[i] = max(p.widths[i], utf8.RuneCountInString(cell))
		}
		if p.held = append(p.held, slices.Clone(cells)); len(p.held) == tableLookahead {
			p.release()
		}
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

// formatScore writes the shortest decimal that reads back as the same bits.
func formatScore(score float64) string {
	if size := math.Abs(score); size != 0 && (size < 1e-6 || size >= 1e21) {
		return strconv.FormatFloat(score, 'e', -1, 64)
	}
	return strconv.FormatFloat(score, 'f', -1, 64)
}

// formatID keeps a string id as text: it can neither run as a spreadsheet's formula nor drive a terminal.
func formatID(id ann.ID, format string) string {
	text := id.String()
	switch {
	case !id.IsString():
		return text
	case format == "jsonl":
		quoted, _ := json.Marshal(text) // a string always encodes
		return string(quoted)
	case format == "csv":
		return export.GuardFormula(text)
	}
	if quoted := strconv.Quote(text); text == "" || strings.TrimSpace(text) != text || quoted[1:len(quoted)-1] != text {
		return quoted
	}
	return text
}

var rowColumns = []string{"rank", "id", "score"}

func printRows(out *printer, query int, result *ann.Result) {
	for _, row := range result.Rows {
		out.line(query, row.Rank, row.ID, row.Score)
	}
}
