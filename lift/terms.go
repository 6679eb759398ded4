package lift

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
)

// Terms derives extra columns from a table's own, so that a score which is not linear in the table's columns is
// linear in the longer row. It is immutable and safe for concurrent use.
type Terms struct {
	names    []string // the columns, then the terms
	formulas []formula
}

// namedTerm matches NAME=EXPR, but not a comparison.
var namedTerm = regexp.MustCompile(`(?s)^([\pL_][\pL\pN_]*)\s*=([^=].*)$`)

// ParseTerms compiles expressions over the named columns.
//
// An expression has numbers, columns, + - * / %, powers (^ or **), brackets, the constants pi and e, and functions
// such as log, exp, sqrt, abs, pow, min and max. All arithmetic is in float64. A column whose name is not a plain word
// goes in quotes or backquotes: log("air time"). A term is named by its text, unless it is written NAME=EXPR; a later
// term may use that name as a column.
func ParseTerms(columns, exprs []string) (*Terms, error) {
	t := &Terms{names: slices.Clone(columns)}
	for _, text := range exprs {
		text = strings.TrimSpace(text)
		name, source := text, text
		if match := namedTerm.FindStringSubmatch(text); match != nil {
			name, source = match[1], match[2]
		}
		f, err := parseFormula(source, t.names)
		if err != nil {
			return nil, fmt.Errorf("term %.80q: %w", text, err)
		}
		if slices.Contains(t.names, name) {
			return nil, fmt.Errorf("term %.80q: there is already a column or term named %.80q", text, name)
		}
		t.names = append(t.names, name)
		t.formulas = append(t.formulas, f)
	}
	return t, nil
}

// Names returns the names of the columns, then those of the terms.
func (t *Terms) Names() []string { return slices.Clone(t.names) }

// Expand appends the row, then each term's value, to dst, and returns the longer slice. Pass buffer[:0] to reuse a
// buffer. A term that is NaN or infinite for this row is an error, and dst comes back at its old length.
func (t *Terms) Expand(dst, row []float64) ([]float64, error) {
	if want := len(t.names) - len(t.formulas); len(row) != want {
		return dst, fmt.Errorf("the row has %d values, but there are %d columns", len(row), want)
	}
	start := len(dst)
	dst = append(dst, row...)
	for k, f := range t.formulas {
		value := f.eval(dst[start:])
		if math.IsNaN(value) || math.IsInf(value, 0) {
			return dst[:start], fmt.Errorf("term %q is %v%s", t.names[len(row)+k], value, t.inputs(f, dst[start:]))
		}
		dst = append(dst, value)
	}
	return dst, nil
}

// inputs describes the values that a formula read from a row.
func (t *Terms) inputs(f formula, row []float64) string {
	var text strings.Builder
	separator := " where "
	for _, j := range f.reads {
		fmt.Fprintf(&text, "%s%s = %v", separator, t.names[j], row[j])
		separator = ", "
	}
	return text.String()
}
