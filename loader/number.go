package loader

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
)

// plainNumber parses a number as programs write it. One beyond float64 is infinite.
func plainNumber(cell []byte) (float64, bool) {
	// ParseFloat keeps no reference to its argument; a copy would double the cost of reading text.
	value, err := strconv.ParseFloat(unsafe.String(unsafe.SliceData(cell), len(cell)), 64)
	return value, err == nil || errors.Is(err, strconv.ErrRange)
}

var missingWords = map[string]bool{"": true, "na": true, "n/a": true, "nan": true, "null": true, "none": true, "<na>": true, "nat": true, `\n`: true, "#n/a": true}

func isMissing(cell []byte) bool {
	return len(cell) <= 4 && missingWords[strings.ToLower(string(cell))]
}

func parseBool(cell []byte) (value float64, ok bool) {
	if bytes.EqualFold(cell, []byte("true")) {
		return 1, true
	}
	return 0, bytes.EqualFold(cell, []byte("false"))
}

// canonicalInt parses an integer that prints back as it was written, so "007" is not one.
// It also takes "7.0", which is how pandas writes a column that once had a gap.
func canonicalInt(cell []byte) (int64, bool) {
	digits, pointed := bytes.CutSuffix(cell, []byte(".0"))
	if len(digits) == 0 || len(digits) > 20 {
		return 0, false
	}
	value, err := strconv.ParseInt(string(digits), 10, 64)
	var printed [20]byte
	exact := !pointed || value < 1<<53 && value > -1<<53
	return value, err == nil && exact && bytes.Equal(strconv.AppendInt(printed[:0], value, 10), digits)
}

// A numberStyle reads numbers as people and spreadsheets write them. It learns the decimal mark
// from the first number that shows it, and refuses one like 1,234 until then.
type numberStyle struct {
	mark        byte // '.', ',' or 0 while unknown
	preferPoint bool // 1.234 is a fraction unless a decimal comma has been seen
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

func (s *numberStyle) parse(cell []byte) (float64, error) {
	if s.mark == '.' || bytes.IndexByte(cell, '.') < 0 {
		plain := cell
		if comma := bytes.IndexByte(cell, ','); s.mark == ',' && comma >= 0 {
			s.scratch = append(s.scratch[:0], cell...)
			plain, s.scratch[comma] = s.scratch, '.'
		}
		if value, ok := plainNumber(plain); ok {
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
	case s.mark != 0:
	case !pointOK:
		s.mark = ','
	case !commaOK || s.preferPoint && bytes.IndexByte(cell, '.') >= 0:
		s.mark = '.'
	default:
		return 0, fmt.Errorf("may be %v or %v; choose with --decimal . or --decimal ,", withPoint, withComma)
	}
	if s.mark == '.' && pointOK {
		return withPoint, nil
	}
	if s.mark == ',' && commaOK {
		return withComma, nil
	}
	return 0, fmt.Errorf("is not a number with the decimal mark %q, which the file uses", s.mark)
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
	return plainNumber(bytes.Map(func(r rune) rune {
		switch r {
		case rune(mark):
			return '.'
		case '.', ',', ' ', '\'':
			return -1
		}
		return r
	}, []byte(text)))
}

// isNumber reports whether a cell is a number in any style. Words such as "inf" do not count.
func isNumber(cell []byte) bool {
	if value, ok := plainNumber(cell); ok {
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

// listBody strips the brackets of a list as JSON, Python, numpy or PostgreSQL print it.
func listBody(cell []byte) (body []byte, bracketed bool) {
	for len(cell) >= 2 {
		open := strings.IndexByte("[{(", cell[0])
		if open < 0 || cell[len(cell)-1] != "]})"[open] {
			break
		}
		cell, bracketed = trim(cell[1:len(cell)-1]), true
	}
	return cell, bracketed
}

var listSeparators = [256]bool{',': true, ';': true, ' ': true, '\t': true, '\n': true, '\r': true}

// parseList appends the numbers of a list to dst. A missing one is NaN.
func parseList(dst []float64, cell []byte) ([]float64, error) {
	body, _ := listBody(cell)
	commas, others := 0, 0 // separators since the last number, and which kinds lay between numbers
	for at := 0; at < len(body); {
		if b := body[at]; listSeparators[b] {
			if at++; b == ',' || b == ';' {
				commas++
			}
			if commas > 1 || commas == 1 && len(dst) == 0 {
				return dst, fmt.Errorf("has nothing for its value %d", len(dst)+1)
			}
			continue
		}
		start := at
		for at < len(body) && !listSeparators[body[at]] {
			at++
		}
		if len(dst) > 0 {
			if others |= 1 << separatorKind(body[:start]); others&(others-1) != 0 {
				return dst, errors.New("mixes separators, as decimal commas would; write its numbers with points")
			}
		}
		value, ok := plainNumber(body[start:at])
		if !ok {
			var err error
			if value, err = listItem(body[start:at]); err != nil {
				return dst, err
			}
		}
		if len(dst) == MaxDim {
			return dst, errListTooLong
		}
		dst, commas = append(dst, value), 0
	}
	return dst, nil
}

var errListTooLong = fmt.Errorf("has more values than the limit of %d", MaxDim)

// separatorKind tells whether text ends, apart from white space, with a comma, a semicolon or neither.
func separatorKind(text []byte) int {
	for i := len(text) - 1; i >= 0 && listSeparators[text[i]]; i-- {
		switch text[i] {
		case ',':
			return 1
		case ';':
			return 2
		}
	}
	return 0
}

var numpyScalar = regexp.MustCompile(`^np\.\w+\((.*)\)$`)

func listItem(item []byte) (float64, error) {
	bare := numpyScalar.ReplaceAll(bytes.Trim(item, `"'`), []byte("$1"))
	if value, ok := plainNumber(bytes.ReplaceAll(bare, []byte("\u2212"), []byte("-"))); ok {
		return value, nil
	}
	if isMissing(bare) {
		return math.NaN(), nil
	}
	if string(item) == "..." {
		return 0, errors.New(`was shortened with "..." when numpy printed it; write the lists whole, as from tolist()`)
	}
	return 0, fmt.Errorf("holds %s, which is not a number", quote(item))
}

// isList reports whether a cell is meant as a list of numbers, even if some of them are bad.
// Without brackets it takes three numbers and a fraction to tell a list from other text.
func isList(cell []byte) bool {
	body, bracketed := listBody(cell)
	values, err := parseList(nil, cell)
	if !bracketed {
		return err == nil && len(values) >= 3 && bytes.IndexByte(body, '.') >= 0
	}
	if cell[0] == '[' {
		return len(values) > 0 && bytes.IndexByte(body, '[') < 0
	}
	return err == nil && len(values) > 1 // (5) is an accountant's -5
}
