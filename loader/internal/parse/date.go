package parse

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/rankseek/rankseek/loader/internal/say"
)

// Seconds is the one conversion of an instant, so that every format gives the same bits.
func Seconds(t time.Time) float64 { return float64(t.Unix()) + float64(t.Nanosecond())/1e9 }

// A dateStyle reads dates and timestamps; those without a zone are UTC. It learns whether the day
// or the month comes first from the first date that shows it, and refuses 01/02/2024 until then.
type dateStyle struct {
	order string // "dmy", "mdy" or "" while unknown
}

var (
	errNotDate = errors.New("is not a date")

	// Three parts of a date; then hours, minutes, seconds, a fraction, AM or PM, and a zone.
	dateForm = regexp.MustCompile(`^(\d{1,4}|[A-Za-z]{3,9})([-/. ])(\d{1,2}|[A-Za-z]{3,9}),?[-/. ](\d{1,4})` +
		`(?:(?:T|,? )(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?([AaPp][Mm])? ?(?:Z|UTC|GMT|([-+])(\d\d):?(\d\d)?)?)?$`)
)

func isDate(cell []byte) bool {
	for _, order := range []string{"dmy", "mdy"} {
		if _, err := (&dateStyle{order}).parse(cell); err == nil {
			return true
		}
	}
	return false
}

func (s *dateStyle) parse(cell []byte) (time.Time, error) {
	if len(cell) < 8 || len(cell) > 64 {
		return time.Time{}, errNotDate
	}
	text := string(cell)
	if text[4] == '-' { // the usual forms, several times faster
		layout := time.DateOnly
		if len(text) > 10 {
			if layout = time.DateTime; text[10] == 'T' {
				layout = time.RFC3339
			}
		}
		if t, err := time.Parse(layout, text); err == nil {
			return t, nil
		}
	}
	m := dateForm.FindStringSubmatch(text)
	if m == nil {
		return time.Time{}, errNotDate
	}
	year, month, day, err := s.calendar(m[1], m[2], m[3], m[4])
	if err != nil {
		return time.Time{}, err
	}
	hour, minute, second, nanos := Atoi(m[5]), Atoi(m[6]), Atoi(m[7]), Atoi((m[8] + "000000000")[:9])
	if half := strings.ToLower(m[9]); half != "" && hour <= 12 {
		if hour %= 12; half == "pm" {
			hour += 12
		}
	}
	t := time.Date(year, time.Month(month), day, hour, minute, second, nanos, time.UTC)
	if t.Day() != day || int(t.Month()) != month || minute > 59 || second > 60 {
		return time.Time{}, errNotDate
	}
	offset := time.Duration(Atoi(m[11]))*time.Hour + time.Duration(Atoi(m[12]))*time.Minute
	if m[10] == "+" {
		offset = -offset
	}
	return t.Add(offset), nil
}

// calendar assigns the three parts of a date. The year must have four digits.
func (s *dateStyle) calendar(a, separator, b, c string) (year, month, day int, err error) {
	first, second := Atoi(a), Atoi(b)
	switch {
	case len(a) == 4 && first > 0:
		return first, max(second, monthNumber(b)), Atoi(c), nil
	case len(c) != 4:
		return 0, 0, 0, errNotDate
	case monthNumber(a) > 0:
		return Atoi(c), monthNumber(a), second, nil
	case monthNumber(b) > 0:
		return Atoi(c), monthNumber(b), first, nil
	case s.order != "" || first == second:
	case first > 12 || separator == ".":
		s.order = "dmy"
	case second > 12:
		s.order = "mdy"
	default:
		return 0, 0, 0, fmt.Errorf("may have the day or the month first; choose with %s or mdy",
			say.DateOrder.To("dmy"))
	}
	if s.order == "mdy" {
		return Atoi(c), first, second, nil
	}
	return Atoi(c), second, first, nil
}

// monthNumber gives the number of an English month's name or abbreviation, or 0.
func monthNumber(name string) int {
	for month := time.January; month <= time.December && len(name) >= 3; month++ {
		if full := month.String(); len(name) <= len(full) && strings.EqualFold(name, full[:len(name)]) {
			return int(month)
		}
	}
	return 0
}

// Atoi gives 0 for what is not a number.
func Atoi(text string) int {
	n, _ := strconv.Atoi(text)
	return n
}
