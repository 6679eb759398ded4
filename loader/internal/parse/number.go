// Package parse reads the cells of text: numbers, dates and lists as people and programs write them,
// and whole records of such cells as rows. CSV and JSON share it.
package parse

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unsafe"

	"golang.org/x/text/unicode/norm"

	"github.com/rankseek/rankseek/loader/internal/say"
)

// Plain parses a number as programs write it. One beyond float64 is infinite.
func Plain(cell []byte) (float64, bool) {
	// ParseFloat keeps no reference to its argument; a copy would double the cost of reading text.
	value, err := strconv.ParseFloat(unsafe.String(unsafe.SliceData(cell), len(cell)), 64)
	return value, err == nil || errors.Is(err, strconv.ErrRange)
}

var missingWords = map[string]bool{
	"": true, "na": true, "n/a": true, "nan": true, "null": true, "none": true, "<na>": true, "nat": true,
	`\n`: true, "#n/a": true,
}

// IsMissing reports whether a cell is empty, or a word for that.
func IsMissing(cell []byte) bool {
	return len(cell) <= 4 && missingWords[strings.ToLower(string(cell))]
}

func parseBool(cell []byte) (value float64, ok bool) {
	if bytes.EqualFold(cell, []byte("true")) {
		return 1, true
	}
	return 0, bytes.EqualFold(cell, []byte("false"))
}

// CanonicalInt parses an integer that prints back as it was written, so "007" is not one. It also
// takes what a float prints as: "7.0" from a pandas column that once had a gap, "7.000e+00" from savetxt.
func CanonicalInt(cell []byte) (int64, bool) {
	if bytes.IndexByte(cell, '.') >= 0 {
		return wholeFloat(cell)
	}
	if len(cell) == 0 || len(cell) > 20 {
		return 0, false
	}
	value, err := strconv.ParseInt(string(cell), 10, 64)
	var printed [20]byte
	return value, err == nil && bytes.Equal(strconv.AppendInt(printed[:0], value, 10), cell)
}

var wholeForm = regexp.MustCompile(`^-?(?:(?:0|[1-9]\d*)\.0+|\d\.(\d+)[eE]\+?(\d\d?))$`)

func wholeFloat(cell []byte) (int64, bool) {
	value, ok := Plain(cell)
	if !ok || value != math.Trunc(value) || math.Abs(value) >= 1<<53 {
		return 0, false
	}
	m := wholeForm.FindSubmatch(cell)
	return int64(value), m != nil && len(m[1]) >= Atoi(string(m[2])) // 1.23e+08 has lost digits
}

// A NumberStyle reads numbers as people and spreadsheets write them. It learns the decimal mark
// from the first number that shows it, and refuses one like 1,234 until then.
type NumberStyle struct {
	Mark        byte // '.', ',' or 0 while unknown
	PreferPoint bool // 1.234 is a fraction unless a decimal comma has been seen
	scratch     []byte
}

var (
	errNotNumber = errors.New("is not a number")

	// By decimal mark: a sign, a whole part that may be grouped, a fraction and an exponent.
	numberForms = map[byte]*regexp.Regexp{
		'.': regexp.MustCompile(`^[-+]?(\d*|[1-9]\d{0,2}((,\d{3})+|( \d{3})+|('\d{3})+))(\.\d*)?([eE][-+]?\d+)?$`),
		',': regexp.MustCompile(`^[-+]?(\d*|[1-9]\d{0,2}((\.\d{3})+|( \d{3})+|('\d{3})+))(,\d*)?([eE][-+]?\d+)?$`),
	}
	typography = strings.NewReplacer("\u2212", "-", "\u2019", "'", "\xa0", " ")
)

func (s *NumberStyle) parse(cell []byte) (float64, error) {
	if s.Mark == '.' || bytes.IndexByte(cell, '.') < 0 {
		plain := cell
		if comma := bytes.IndexByte(cell, ','); s.Mark == ',' && comma >= 0 {
			s.scratch = append(s.scratch[:0], cell...)
			plain, s.scratch[comma] = s.scratch, '.'
		}
		if value, ok := Plain(plain); ok {
			return value, nil
		}
	}
	withPoint, pointOK := spelledNumber(cell, '.')
	withComma, commaOK := spelledNumber(cell, ',')
	switch {
	case !pointOK && !commaOK:
		return 0, errNotNumber
	case pointOK && commaOK && withPoint == withComma:
		return withPoint, nil
	case s.Mark != 0:
	case !pointOK:
		s.Mark = ','
	case !commaOK || s.PreferPoint && bytes.IndexByte(cell, '.') >= 0:
		s.Mark = '.'
	default:
		return 0, fmt.Errorf("may be %v or %v; choose with %s or %s",
			withPoint, withComma, say.Decimal.To("."), say.Decimal.To(","))
	}
	if s.Mark == '.' && pointOK {
		return withPoint, nil
	}
	if s.Mark == ',' && commaOK {
		return withComma, nil
	}
	return 0, fmt.Errorf("is not a number with the decimal mark %q, which the file uses", s.Mark)
}

// spelledNumber parses a number with the given decimal mark, and perhaps grouped or full-width digits.
func spelledNumber(cell []byte, mark byte) (float64, bool) {
	text := string(cell)
	if strings.ContainsFunc(text, func(r rune) bool { return r > '~' }) {
		text = typography.Replace(norm.NFKC.String(text))
	}
	if len(text) > 400 || !numberForms[mark].MatchString(text) {
		return 0, false
	}
	return Plain(bytes.Map(func(r rune) rune {
		switch r {
		case rune(mark):
			return '.'
		case '.', ',', ' ', '\'':
			return -1
		}
		return r
	}, []byte(text)))
}

// IsNumber reports whether a cell is a number in any style. Words such as "inf" do not count.
func IsNumber(cell []byte) bool {
	if value, ok := Plain(cell); ok {
		return value-value == 0 || bytes.ContainsAny(cell, "0123456789")
	}
	if len(cell) == 0 || cell[0] >= 'A' && cell[0] <= 'z' {
		return false
	}
	_, withComma := spelledNumber(cell, ',')
	if withComma {
		return true
	}
	_, withPoint := spelledNumber(cell, '.')
	return withPoint
}
