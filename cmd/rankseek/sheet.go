package main

import (
	"bufio"
	"encoding/csv"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/export"
)

var formats = []string{"table", "jsonl", "csv"}

const (
	// tableLookahead is how many lines a table sees before it prints them. Its columns only ever
	// widen.
	tableLookahead = 1000
	// widestColumn is the most that a table pads to, so that one long text does not widen every
	// line.
	widestColumn = 120
)

// A sheet streams lines in one of the formats. Errors of writing wait for flush.
type sheet struct {
	out    *bufio.Writer
	format string
	titles []string // nil once they are out

	csv    *csv.Writer
	held   [][]string // table lines not printed yet
	widths []int
}

func newSheet(w io.Writer, format string, titles []string) *sheet {
	out := bufio.NewWriterSize(w, 64<<10)
	s := &sheet{out: out, format: format, csv: csv.NewWriter(out), widths: make([]int, len(titles))}
	if format != "jsonl" {
		for _, title := range titles {
			s.titles = append(s.titles, formatText(title, format))
		}
	}
	return s
}

// json prints a line of jsonl.
func (s *sheet) json(line []byte) {
	_, _ = s.out.Write(line)
	_ = s.out.WriteByte('\n')
}

// cells prints a line of CSV or of a table.
func (s *sheet) cells(cells []string) {
	s.start()
	if s.format == "csv" {
		_ = s.csv.Write(cells) // s.out keeps the error
		return
	}
	for i, cell := range cells {
		s.widths[i] = max(s.widths[i], min(utf8.RuneCountInString(cell), widestColumn))
	}
	if s.held = append(s.held, slices.Clone(cells)); len(s.held) == tableLookahead {
		s.release()
	}
}

func (s *sheet) start() {
	if titles := s.titles; titles != nil {
		s.titles = nil
		s.cells(titles)
	}
}

func (s *sheet) release() {
	for _, cells := range s.held {
		last := len(cells) - 1
		for i, cell := range cells[:last] {
			_, _ = s.out.WriteString(cell)
			_, _ = s.out.WriteString(strings.Repeat(" ", 2+max(s.widths[i]-utf8.RuneCountInString(cell), 0)))
		}
		_, _ = s.out.WriteString(cells[last] + "\n")
	}
	s.held = s.held[:0]
}

func (s *sheet) flush() error {
	s.release()
	s.csv.Flush()
	return s.out.Flush()
}

// finish flushes, and gives an empty result its header.
func (s *sheet) finish() error {
	s.start()
	return s.flush()
}

func formatID(id ann.ID, format string) string {
	if !id.IsString() {
		return id.String()
	}
	return formatText(id.String(), format)
}

// formatText keeps text as text in CSV or a table: it can neither run as a spreadsheet's formula
// nor drive a terminal.
func formatText(text, format string) string {
	if format == "csv" {
		return export.GuardFormula(text)
	}
	if quoted := strconv.Quote(text); text == "" || strings.TrimSpace(text) != text ||
		quoted[1:len(quoted)-1] != text {
		return quoted
	}
	return text
}
