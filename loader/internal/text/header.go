package text

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/parse"
	"github.com/rankseek/rankseek/loader/internal/say"
	"github.com/rankseek/rankseek/loader/internal/table"
)

// findHeader returns the index of the header, or -1, and that of the first row of data.
func findHeader(in *input.File, records []numberedRecord, l layout) (header, data int, err error) {
	// Above the data may stand titles, comments and sparse lines such as "Exported,2024-01-31,,".
	header, data = -1, -1
	for i, r := range records[:min(len(records), maxPreamble)] {
		fits := len(r.record) == l.width || len(r.record) == l.width-1 && len(r.record) > 1
		valued := (r.hasValue() || r.mostlyNaN()) && !r.isRemark(l.width)
		if valued && data < 0 {
			data = i
		}
		if valued && (header >= 0 || len(r.record) == l.width && 2*r.filled() > l.width) {
			break
		}
		if fits && !valued && !r.isRemark(0) && (2*r.filled() > l.width || len(r.record[0]) == 0) &&
			(header < 0 || r.filled() > records[header].filled()) {
			header = i
		}
	}
	switch {
	case header >= 0 && in.Options.Header == "no" && len(records[header].record) == l.width:
		return -1, header, nil
	case header >= 0 && in.Options.Header != "no":
		if below := records[header+1:]; len(below) > 0 && records[header].filled() < below[0].filled() &&
			namesPeriods(below) {
			header++ // the line above only groups the years
		}
		return header, header + 1, nil
	case data < 0:
		return 0, 0, fmt.Errorf("it has no numbers in its first %d lines", maxPreamble)
	case in.Options.Header == "yes":
		return data, data + 1, nil
	case in.Options.Header == "no":
		return -1, data, nil
	}
	numbered, err := isNumberedHeader(in, records[data:])
	if numbered {
		return data, data + 1, nil
	}
	if data > 0 && err == nil && l.delimiter != ' ' {
		if r := records[data-1]; r.filled() > 1 && !r.isRemark(0) {
			err = errNameCount(r, records[data].line, l.width)
		}
	}
	return -1, data, err
}

// mostlyNaN tells a row whose values are all missing or infinite from a header.
func (r record) mostlyNaN() bool {
	n := 0
	for _, cell := range r {
		if _, ok := parse.Plain(cell); ok || len(cell) > 0 && parse.IsMissing(cell) {
			n++
		}
	}
	return n > 0 && n >= r.filled()-1 && (n > 1 || len(r) <= 2)
}

// givesUnits reports whether a record under the header has only short words, such as kg or %,
// and has them only above numbers. A row with an id or a missing value is never taken for one.
func (r record) givesUnits(below record) bool {
	for i, cell := range r {
		if len(cell) > 0 && (len(cell) > 12 || digits(cell) > 1 || parse.Classify(cell) != table.Text ||
			!parse.IsNumber(below.cell(i))) {
			return false
		}
	}
	return len(r) > 1 && len(r) == len(below)
}

func errNameCount(header numberedRecord, line, width int) error {
	return fmt.Errorf("line %d has %d names, but line %d has %d cells; if the first is only a title, give %s",
		header.line, len(header.record), line, width, say.Header.To("no"))
}

// isNumberedHeader reports whether the first record names its columns by number, as pandas does: id,0,1,2.
func isNumberedHeader(in *input.File, records []numberedRecord) (bool, error) {
	first := records[0]
	run := first.countingRun()
	if table.RankName(string(first.record[0])) == table.PlainID && len(records) > 1 {
		return true, nil
	}
	if namesPeriods(records) {
		noticeNumberedHeader(in, first.line)
		return true, nil
	}
	if len(run) == 0 || len(records) < 2 {
		return false, nil
	}
	start := parse.Atoi(string(first.record[run[0]]))
	for i, cell := range first.record {
		below := parse.Classify(records[1].cell(i))
		if k := parse.Classify(cell); k == table.Text && (below == table.Int || below == table.Float) &&
			len(run) > 1 && (start == 0 || len(run) > 3) ||
			k != table.Int && (i == 0 || len(cell) > 0) && table.RankName(string(cell)) != table.NotID &&
				len(records[1].cell(i)) > 0 {
			return true, nil
		}
	}
	if len(run) < 2 || len(records[1].countingRun()) == len(run) {
		return false, nil
	}
	fractions := !slices.ContainsFunc(records[1:], func(r numberedRecord) bool {
		return slices.ContainsFunc(run, func(i int) bool { return parse.Classify(r.cell(i)) == table.Int })
	})
	switch {
	case fractions && (start == 0 || len(run) >= 4):
		noticeNumberedHeader(in, first.line)
		return true, nil
	case len(run) >= 5 && start <= 1:
		return false, fmt.Errorf("line %d may number the columns or be a row; choose with %s or %s",
			first.line, say.Header.To("yes"), say.Header.To("no"))
	case start == 0:
		in.Noticef("taking line %d as a row; %s reads it as the names of the columns",
			first.line, say.Header.To("yes"))
	}
	return false, nil
}

func noticeNumberedHeader(in *input.File, line int) {
	in.Noticef("taking line %d as the names of the columns; %s reads it as a row", line, say.Header.To("no"))
}

func isYear(cell []byte) bool {
	year := parse.Atoi(string(cell))
	return len(cell) == 4 && year >= 1800 && year < 2200
}

// namesPeriods reports whether the first record has only names, and years or dates above other
// values: country,2019,2020. Two years that do not follow each other could be a row by chance.
func namesPeriods(records []numberedRecord) bool {
	if len(records) < 2 {
		return false
	}
	first, periods, alike := records[0].record, 0, 0
	for i, cell := range first {
		switch k := parse.Classify(cell); {
		case !isValue(k):
			continue
		case k != table.Time && !isYear(cell):
			return false
		}
		periods++
		for _, r := range records[1:] {
			if isYear(r.cell(i)) || parse.Classify(r.cell(i)) == table.Time {
				alike++
			}
		}
	}
	sure := periods > 2 || periods == 2 && (first.filled() > 2 || len(first.countingRun()) == 2)
	return sure && 4*alike < periods*(len(records)-1)
}

// countingRun returns the places of a record's values if they are integers that count up by one.
func (r record) countingRun() []int {
	var run []int
	for i, cell := range r {
		switch k := parse.Classify(cell); {
		case k == table.Text || k == table.Empty:
		case k != table.Int || len(run) > 0 && parse.Atoi(string(cell)) != parse.Atoi(string(r[run[0]]))+len(run):
			return nil
		default:
			run = append(run, i)
		}
	}
	return run
}

// nameColumns takes the header. One that is a cell short fits only if the rows end with a
// delimiter, or start with a name or number of their own, as R writes them.
func (l *layout) nameColumns(header record) (fits bool) {
	for _, cell := range header {
		l.names = append(l.names, string(parse.Unguard(parse.Trim(cell))))
	}
	if len(l.names) == l.width-1 &&
		slices.ContainsFunc(l.sample, func(r parse.Record) bool { return len(r.Cell(l.width-1)) > 0 }) {
		first := parse.Profile([]string{""}, l.sample)[0]
		if first.Kind != table.Text && !first.Counts {
			return false
		}
		l.names = slices.Insert(l.names, 0, "")
	}
	if bare, ok := strings.CutPrefix(l.names[0], "#"); ok && bare != "" && table.RankName(bare) != table.NotID {
		l.names[0], l.aliases = bare, []string{l.names[0]} // "#id"
	}
	for len(l.names) < l.width {
		l.names = append(l.names, "")
	}
	l.names = l.names[:l.width]
	return true
}
