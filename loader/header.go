package loader

import (
	"fmt"
	"slices"
)

// findHeader returns the index of the header, or -1, and that of the first row of data.
func (in *input) findHeader(records []numberedRecord, l layout) (header, data int, err error) {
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
		if fits && !valued && !r.isRemark(0) && (2*r.filled() > l.width || len(r.record[0]) == 0) && (header < 0 || r.filled() > records[header].filled()) {
			header = i
		}
	}
	switch {
	case header >= 0 && in.opt.Header == "no" && len(records[header].record) == l.width:
		return -1, header, nil
	case header >= 0 && in.opt.Header != "no":
		return header, header + 1, nil
	case data < 0:
		return 0, 0, fmt.Errorf("it has no numbers in its first %d lines", maxPreamble)
	case in.opt.Header == "yes":
		return data, data + 1, nil
	case in.opt.Header == "no":
		return -1, data, nil
	}
	numbered, err := in.isNumberedHeader(records[data:])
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
		if _, ok := plainNumber(cell); ok || len(cell) > 0 && isMissing(cell) {
			n++
		}
	}
	return n > 0 && n >= r.filled()-1 && (n > 1 || len(r) <= 2)
}

// givesUnits reports whether a record under the header has only short words, such as kg or %,
// and has them only above numbers. A row with an id or a missing value is never taken for one.
func (r record) givesUnits(below record) bool {
	for i, cell := range r {
		if len(cell) > 0 && (len(cell) > 12 || digits(cell) > 1 || classify(cell) != kindText || !isNumber(below.cell(i))) {
			return false
		}
	}
	return len(r) > 1 && len(r) == len(below)
}

func errNameCount(header numberedRecord, line, width int) error {
	return fmt.Errorf("line %d has %d names, but line %d has %d cells; if the first is only a title, give --header no", header.line, len(header.record), line, width)
}

// isNumberedHeader reports whether the first record names its columns by number, as pandas does: id,0,1,2.
func (in *input) isNumberedHeader(records []numberedRecord) (bool, error) {
	first := records[0]
	run := first.countingRun()
	if idNames[0].pattern.Match(first.record[0]) && len(records) > 1 {
		return true, nil
	}
	if len(run) == 0 || len(records) < 2 {
		return false, nil
	}
	start := atoi(string(first.record[run[0]]))
	for i, cell := range first.record {
		below := classify(records[1].cell(i))
		if k := classify(cell); k == kindText && (below == kindInt || below == kindFloat) && len(run) > 1 && (start == 0 || len(run) > 3) ||
			k != kindInt && (i == 0 || len(cell) > 0) && (column{name: string(cell), kind: kindText}).idRank() >= 0 && len(records[1].cell(i)) > 0 {
			return true, nil
		}
	}
	if len(run) < 2 || len(records[1].countingRun()) == len(run) {
		return false, nil
	}
	fractions := !slices.ContainsFunc(records[1:], func(r numberedRecord) bool {
		return slices.ContainsFunc(run, func(i int) bool { return classify(r.cell(i)) == kindInt })
	})
	isYear := func(cell []byte) bool {
		return len(cell) == 4 && atoi(string(cell)) >= 1800 && atoi(string(cell)) < 2200
	}
	years := isYear(first.record[run[0]]) && !isYear(records[1].cell(run[0]))
	switch {
	case years || fractions && (start == 0 || len(run) >= 4):
		in.noticef("taking line %d as the names of the columns; --header no reads it as a row", first.line)
		return true, nil
	case len(run) >= 5 && start <= 1:
		return false, fmt.Errorf("line %d may number the columns or be a row; choose with --header yes or --header no", first.line)
	case start == 0:
		in.noticef("taking line %d as a row; --header yes reads it as the names of the columns", first.line)
	}
	return false, nil
}

// countingRun returns the places of a record's values if they are integers that count up by one.
func (r record) countingRun() []int {
	var run []int
	for i, cell := range r {
		switch k := classify(cell); {
		case k == kindText || k == kindEmpty:
		case k != kindInt || len(run) > 0 && atoi(string(cell)) != atoi(string(r[run[0]]))+len(run):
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
		l.names = append(l.names, string(unguard(trim(cell))))
	}
	if len(l.names) == l.width-1 && slices.ContainsFunc(l.sample, func(r record) bool { return len(r.cell(l.width-1)) > 0 }) {
		first := profile([]string{""}, l.sample)[0]
		if first.kind != kindText && !first.counts {
			return false
		}
		l.names = slices.Insert(l.names, 0, "")
	}
	for len(l.names) < l.width {
		l.names = append(l.names, "")
	}
	l.names = l.names[:l.width]
	return true
}
