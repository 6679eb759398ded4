package parse

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/say"
	"github.com/rankseek/rankseek/loader/internal/table"
)

// A Style is how a file, or one column of it, writes numbers and dates. The zero value learns both.
type Style struct {
	numbers NumberStyle
	dates   dateStyle
}

// PlainStyle is that of text inside a binary format: a point is the decimal mark.
func PlainStyle(dateOrder string) Style { return Style{NumberStyle{Mark: '.'}, dateStyle{dateOrder}} }

func (s *Style) unsettled(kind table.Kind) bool {
	return s.numbers.Mark == 0 || kind == table.Time && s.dates.order == ""
}

// learn lets a later cell of the sample settle the style of an earlier one.
func (s *Style) learn(sample []Record, column int, kind table.Kind) {
	preferPoint := s.numbers.PreferPoint
	s.numbers.PreferPoint, s.numbers.scratch = false, nil
	for _, r := range sample {
		switch cell := Trim(r.Cell(column)); { // an error comes again when the row is read
		case !s.unsettled(kind):
		case kind == table.Time:
			_, _ = s.dates.parse(cell)
		case kind == table.Float:
			_, _ = s.numbers.parse(cell)
		}
	}
	s.numbers.PreferPoint = preferPoint
}

// ColumnType is the narrowest type that loses nothing of any cell in a column of a sample.
func ColumnType(sample []Record, column int, typeOf func(cell []byte) table.Type) table.Type {
	common, words, vast := table.Unknown, false, false
	for _, r := range sample {
		cell := r.Cell(column)
		t := typeOf(cell)
		if n, ok := CanonicalInt(cell); ok && !FitsFloat(n) {
			vast = true
		}
		words = words || t == table.Unknown && len(cell) > 0
		if next := table.Common(common, t); next != table.NoType || t == table.NoType {
			common = next
		} else if common != table.NoType {
			common = table.String // lists among other things
		}
	}
	if common == table.Float64 && vast || common == table.Unknown && words && !onlyNaN(sample, column) {
		return table.String // a float would round the integer; "NA" alone may be a country
	}
	return common
}

func onlyNaN(sample []Record, column int) bool { return commonKind(sample, column) == table.Float }

// FitsFloat reports whether a float64 holds an integer exactly.
func FitsFloat(n int64) bool { return float64(n) < 1<<63 && int64(float64(n)) == n }

// codeForm matches digits that would not come back from a number as they were: 007, +4930, or
// an integer beyond 64 bits.
var codeForm = regexp.MustCompile(`^([-+]?\d+|[-+]?0\d.*)$`)

// CellType is the narrowest type that loses nothing of a cell.
func CellType(cell []byte) table.Type {
	switch Classify(cell) {
	case table.Int:
		return table.Int64
	case table.Float:
		if !codeForm.Match(Trim(cell)) {
			return table.Float64
		}
	case table.Bool:
		return table.Boolean
	case table.Time:
		return table.Timestamp
	case table.Empty:
		if string(Trim(cell)) == "[]" {
			return table.AnyList
		}
		return table.Unknown
	case table.List:
		if _, ok := integerItems(Trim(cell)); ok {
			return table.Int64List
		} else if _, bracketed := ListBody(Trim(cell)); bracketed && bytes.IndexByte(cell, '.') >= 0 {
			return table.NoType
		}
	}
	if quotedItems.Match(cell) {
		if _, ok := items(cell); ok {
			return table.StringList
		}
	}
	return table.String
}

// Attribute reads a cell as a value of an attribute's type. Text stays as it is, so "NA" is null
// only where it cannot be a value. An attribute whose type is still open takes only strings.
func (s *Style) Attribute(a *input.Attribute, cell []byte) (any, error) {
	if a.Type == table.String && cell != nil {
		return string(cell), nil
	}
	bare := Trim(cell)
	if IsMissing(bare) {
		return nil, nil
	}
	switch a.Type {
	case table.Unknown:
		if CellType(cell) == table.String {
			a.Type = table.String
			return string(cell), nil
		}
	case table.Int64:
		if n, ok := CanonicalInt(bare); ok {
			return n, nil
		}
	case table.Float64:
		if n, err := strconv.ParseInt(string(bare), 10, 64); err == nil && !FitsFloat(n) {
			return nil, &input.Misfit{Attribute: *a, Value: say.Quote(cell), Needs: table.String}
		}
		if value, err := s.numbers.parse(bare); !errors.Is(err, errNotNumber) {
			return value, explain(a, cell, err)
		}
	case table.Boolean:
		if value, err := strconv.ParseBool(strings.ToLower(string(bare))); err == nil {
			return value, nil
		}
	case table.Timestamp:
		if t, err := s.dates.parse(bare); !errors.Is(err, errNotDate) {
			return t, explain(a, cell, err)
		}
	case table.Int64List:
		if list, ok := integerItems(bare); ok {
			return list, nil
		}
	case table.StringList, table.AnyList:
		if list, ok := items(bare); ok && (a.Type == table.StringList || len(list) == 0) {
			return list, nil
		}
	}
	needs := table.Common(a.Type, CellType(cell))
	if needs == table.NoType || needs == a.Type {
		needs = table.String
	}
	return nil, &input.Misfit{Attribute: *a, Value: say.Quote(cell), Needs: needs}
}

func explain(a *input.Attribute, cell []byte, err error) error {
	if err != nil {
		return fmt.Errorf("the attribute %s: %s %w", say.Quote(a.Name), say.Quote(cell), err)
	}
	return nil
}
