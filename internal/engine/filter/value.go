package filter

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/rankseek/rankseek/internal/quickselect"
)

type valueKind uint8

const (
	intKind valueKind = iota + 1
	floatKind
	textKind
	boolKind
	timeKind
)

// A value is a constant of a filter.
type value struct {
	kind  valueKind
	int   int64   // also a bool, as 0 or 1, and a time's whole microseconds since 1970
	float float64 // also what is left of a time, in microseconds
	text  string
}

func boolValue(b bool) value {
	if b {
		return value{kind: boolKind, int: 1}
	}
	return value{kind: boolKind}
}

func timeValue(t time.Time) value {
	const far = 1 << 42 // seconds: beyond any stored year, and within int64 as microseconds
	seconds := min(max(t.Unix(), -far), far)
	return value{kind: timeKind, int: 1e6*seconds + int64(t.Nanosecond()/1000), float: float64(t.Nanosecond()%1000) / 1000}
}

// parseTime reads RFC 3339, also with a space for the T, or a leading part of it. Without a zone it means UTC.
func parseTime(text string, at int) value {
	for _, clock := range []string{"T15:04:05", " 15:04:05", "T15:04", " 15:04", ""} {
		for _, zone := range []string{"Z07:00", ""} {
			if t, err := time.Parse(time.DateOnly+clock+zone, text); err == nil {
				return timeValue(t)
			}
		}
	}
	fail(at, `%.40q is not a timestamp: write it like "2024-05-01" or "2024-05-01T12:30:00+02:00"`, text)
	return value{}
}

// String describes a value for an error.
func (v value) String() string {
	switch v.kind {
	case intKind:
		return "the number " + strconv.FormatInt(v.int, 10)
	case floatKind:
		return "the number " + strconv.FormatFloat(v.float, 'g', -1, 64)
	case textKind:
		return fmt.Sprintf("the string %.40q", v.text)
	case boolKind:
		return "the bool " + strconv.FormatBool(v.int == 1)
	default:
		return "a timestamp"
	}
}

func (v value) isNumber() bool { return v.kind == intKind || v.kind == floatKind }

// compare orders two numbers, or two values of one kind.
func (v value) compare(w value) int {
	switch {
	case v.kind == intKind && w.kind == floatKind:
		return compareIntFloat(v.int, w.float)
	case v.kind == floatKind && w.kind == intKind:
		return -compareIntFloat(w.int, v.float)
	}
	return cmp.Or(cmp.Compare(v.int, w.int), cmp.Compare(v.float, w.float), cmp.Compare(v.text, w.text))
}

// compareIntFloat is exact, where converting either to the other's type would round.
func compareIntFloat(n int64, x float64) int {
	if rounded := float64(n); rounded != x { // rounding never carries n past a float
		return order(rounded, x)
	}
	whole, side := nearestInt(x)
	return cmp.Or(cmp.Compare(n, whole), side)
}

// order is cmp.Compare without a branch.
func order[T int64 | float64](a, b T) int { return quickselect.Bit(a > b) - quickselect.Bit(a < b) }

// nearestInt returns an int64 with no other between it and x, and whether it is below x (-1), equal or above.
func nearestInt(x float64) (n int64, side int) {
	switch {
	case x >= 1<<63:
		return math.MaxInt64, -1
	case x < -1<<63:
		return math.MinInt64, 1
	}
	n = int64(x) // from 2^53 on x is whole, so n converts back exactly
	return n, cmp.Compare(float64(n), x)
}

// floatKey maps floats to integers in the same order. Both zeros become 0.
func floatKey(x float64) int64 { return keyOfBits(int64(math.Float64bits(x)), -1) }

// keyOfBits turns sign and magnitude into two's complement if isFloat is -1, and changes nothing if it is 0.
func keyOfBits(bits, isFloat int64) int64 {
	negative := bits >> 63 & isFloat
	return (bits ^ int64(uint64(negative)>>1)) - negative
}

// nearestKey is nearestInt for the keys of a column of floats, or of integers or timestamps.
func (v value) nearestKey(ofFloats bool) (key int64, side int) {
	switch {
	case ofFloats && v.kind == floatKind:
		return floatKey(v.float), 0
	case ofFloats:
		return floatKey(float64(v.int)), -compareIntFloat(v.int, float64(v.int))
	case v.kind == floatKind:
		return nearestInt(v.float)
	}
	return v.int, cmp.Compare(0, v.float)
}
