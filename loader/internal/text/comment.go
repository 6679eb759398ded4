package text

import (
	"bytes"
	"slices"
	"strings"

	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/parse"
	"github.com/rankseek/rankseek/loader/internal/say"
	"github.com/rankseek/rankseek/loader/internal/table"
)

// uncommentHeader looks for a header that is written as a comment, as numpy's savetxt does: "# id,a,b"
// right above the first row. If there is one it strips the # from that record and returns its index;
// otherwise -1. The columns can still be chosen by the names of their positions.
func uncommentHeader(in *input.File, records []numberedRecord, l *layout) int {
	// The first full line is a row or a plain header. A title is not full.
	data := slices.IndexFunc(records, func(r numberedRecord) bool {
		return !r.isRemark(l.width) && len(r.record) == l.width &&
			(r.filled() == l.width || 2*r.filled() > l.width && r.hasValue())
	})
	if data < 1 || in.Options.Header == "no" || !records[data].hasValue() && !records[data].mostlyNaN() {
		return -1
	}
	comment := &records[data-1]
	names := slices.Clone(comment.record)
	if names[0] = parse.Trim(bytes.TrimLeft(names[0], "#")); len(names[0]) == 0 && l.delimiter == ' ' {
		names = names[1:]
	}
	if len(names) == 1 && l.width > 1 { // savetxt leaves the header's own separator to its caller
		names = bytes.FieldsFunc(names[0], func(r rune) bool { return strings.ContainsRune(" ,;\t", r) })
	}
	if !bytes.HasPrefix(comment.record[0], []byte{'#'}) || !comment.isRemark(l.width) ||
		len(names) != l.width || names.hasValue() && len(names.countingRun()) < 2 {
		return -1
	}
	spaced := len(comment.record) != l.width || l.delimiter == ' '
	if in.Options.Header != "yes" && !names.couldBeNames(spaced) {
		if l.width > 1 {
			in.Noticef("line %d is a comment with a word for each column; %s takes them as the columns' names",
				comment.line, say.Header.To("yes"))
		}
		return -1
	}
	if in.Options.Header != "yes" {
		in.Noticef("taking the comment on line %d as the names of the columns; %s does not",
			comment.line, say.Header.To("no"))
	}
	comment.record = names
	for i := range names {
		l.aliases = append(l.aliases, table.PositionName(i))
	}
	return data - 1
}

// couldBeNames tells names from a remark that happens to fall into as many parts as there are
// columns. That happens easily where spaces separate the parts, so there it takes more to be sure.
func (r record) couldBeNames(spaced bool) bool {
	terse, phrases := 0, 0
	for _, cell := range r {
		if bytes.ContainsAny(cell, "=:") {
			return false
		}
		if rank := table.RankName(string(cell)); len(cell) > 0 && rank != table.NotID &&
			(rank != table.WordID || !spaced) {
			return true
		}
		if len(cell) == 1 || digits(cell) > 0 || bytes.IndexByte(cell, '_') >= 0 {
			terse++
		}
		if bytes.IndexByte(cell, ' ') >= 0 {
			phrases++
		}
	}
	if spaced || len(r) == 1 {
		return 2*terse > len(r)
	}
	return phrases == 0 || len(r) > 3 && 2*phrases <= len(r)
}
