package loader

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
)

// maxPreamble is how many records may stand above the header.
const maxPreamble = 50

// A layout is how a CSV file is arranged, as far as its first rows show.
type layout struct {
	delimiter byte
	width     int
	names     []string // nil without a header
	firstLine int      // of the data
	sample    []record // of the data
}

type numberedRecord struct {
	record
	line int
}

var separatorLine = regexp.MustCompile(`^"?sep=([,;|\t ])"?[\r\n]`)

// chooseDelimiter takes the delimiter that leaves the most digits inside well-formed values.
// That settles 0,5;1,25 for the semicolon, and a comma-separated file with "a;b" in a cell for the comma.
func chooseDelimiter(t *text, opt Options) byte {
	if m := separatorLine.FindSubmatch(t.sample); m != nil {
		return m[1][0]
	}
	if opt.Format == "tsv" {
		return '\t'
	}
	best, bestScore := byte(','), -1
	for _, delimiter := range []byte("\t;,| ") {
		if delimiter == ',' && opt.Decimal == "," && !bytes.Contains(t.sample, []byte(`",`)) {
			continue
		}
		records, _ := previewRecords(t, delimiter, 2*maxPreamble)
		score := 0
		for _, r := range records {
			for _, cell := range r.record {
				if k := classify(cell); k != kindText && k != kindEmpty {
					score += 4 * digits(cell)
				}
			}
			if len(r.record) > 1 && delimiter != ' ' || len(r.record) > 1 && r.hasValue() && r.isNumeric() {
				score++ // of two readings with the same values, prefer columns
			}
		}
		if score > bestScore {
			best, bestScore = delimiter, score
		}
	}
	return best
}

func (r record) isNumeric() bool {
	return !slices.ContainsFunc(r, func(cell []byte) bool { return !isNumber(cell) })
}

func digits(cell []byte) int {
	n := 0
	for _, b := range cell {
		if b >= '0' && b <= '9' {
			n++
		}
	}
	return n
}

// previewRecords returns the first records that are not blank, and the error that ended them early.
func previewRecords(t *text, delimiter byte, most int) ([]numberedRecord, error) {
	s := &splitter{lines: t.preview(), delimiter: delimiter}
	var records []numberedRecord
	for cells := 0; len(records) < most && (cells < sampleBytes/2 || len(records) < sampleLines); {
		r, err := s.next()
		if errors.Is(err, io.EOF) || errors.Is(err, errOpenQuote) && !t.whole && len(records) > 1 {
			break
		}
		if err != nil {
			return records, fmt.Errorf("line %d: %w", s.start, err)
		}
		if r.filled() > 0 && (s.start > 1 || !separatorLine.Match(t.sample)) {
			records, cells = append(records, numberedRecord{r.clone(), s.start}), cells+len(r)
		}
	}
	return records, nil
}

// commonWidth is the most frequent number of cells among those that some row of values has.
func commonWidth(records []numberedRecord) int {
	counts, valued := map[int]int{}, map[int]bool{}
	for _, r := range records {
		counts[len(r.record)]++
		valued[len(r.record)] = valued[len(r.record)] || !r.isRemark(len(r.record)) && r.hasValue()
	}
	width := 0
	for w, count := range counts {
		if valued[w] && (count > counts[width] || count == counts[width] && w > width) {
			width = w
		}
	}
	return width
}

func (in *input) findLayout(t *text) (layout, error) {
	l := layout{delimiter: chooseDelimiter(t, in.opt)}
	records, err := previewRecords(t, l.delimiter, sampleRows)
	if err != nil {
		return l, err
	}
	if len(records) == 0 {
		return l, errors.New("it is empty")
	}
	if l.width = commonWidth(records); l.width == 0 {
		if len(records) == 1 {
			return l, fmt.Errorf("it has no rows of numbers, only the line %s", quote(bytes.Join(records[0].record, []byte{l.delimiter})))
		}
		return l, errors.New("it is text, but its first lines hold no numbers")
	}
	header, data, err := in.findHeader(records, l)
	if err != nil {
		return l, err
	}
	if data == len(records) {
		return l, errors.New("it has a header and no rows")
	}
	above := data
	if header >= 0 {
		above = header
	}
	if i := slices.IndexFunc(records[:above], func(r numberedRecord) bool { return !r.isRemark(0) }); i >= 0 {
		in.noticef("skipping what stands above line %d, such as %s", records[above].line, quote(bytes.Join(records[i].record, []byte{l.delimiter})))
	}
	l.firstLine = records[data].line
	for i, r := range records[data:] {
		if !r.isRemark(l.width) && (i == 0 || data+i < len(records)-1 || !r.isTotal()) {
			l.sample = append(l.sample, r.record)
		}
	}
	if header >= 0 {
		l.nameColumns(records[header].record)
	}
	return l, nil
}

// findHeader returns the index of the header, or -1, and that of the first row of data.
func (in *input) findHeader(records []numberedRecord, l layout) (header, data int, err error) {
	// Above the data may stand titles, comments and sparse lines such as "Exported,2024-01-31,,".
	header, data = -1, -1
	for i, r := range records[:min(len(records), maxPreamble)] {
		fits := len(r.record) == l.width || len(r.record) == l.width-1 && len(r.record) > 1
		valued := r.hasValue() && !r.isRemark(l.width)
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
	case header >= 0 && in.opt.Header == "no":
		return -1, header, nil
	case header >= 0:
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
			err = fmt.Errorf("line %d has %d names, but line %d has %d cells; if it is only a title, give --header no", r.line, len(r.record), records[data].line, l.width)
		}
	}
	return -1, data, err
}

// isNumberedHeader reports whether the first record names its columns by number, as pandas does: id,0,1,2.
func (in *input) isNumberedHeader(records []numberedRecord) (bool, error) {
	first := records[0]
	run := first.countingRun()
	if len(run) == 0 || len(records) < 2 {
		return false, nil
	}
	for i, cell := range first.record {
		below := classify(records[1].cell(i))
		if k := classify(cell); k == kindText && (below == kindInt || below == kindFloat) && len(run) > 1 ||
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
	start := atoi(string(first.record[run[0]]))
	switch {
	case fractions && (start == 0 || len(run) >= 4):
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

func (l *layout) nameColumns(header record) {
	for _, cell := range header {
		l.names = append(l.names, string(unguard(trim(cell))))
	}
	if len(l.names) == l.width-1 && slices.ContainsFunc(l.sample, func(r record) bool { return len(r.cell(l.width-1)) > 0 }) {
		l.names = slices.Insert(l.names, 0, "") // R gives its column of row names no cell in the header
	}
	for len(l.names) < l.width {
		l.names = append(l.names, "")
	}
	l.names = l.names[:l.width]
}
