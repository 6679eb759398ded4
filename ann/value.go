package ann

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/rankseek/rankseek/internal/storage/column"
)

// This file turns what a caller gives for an attribute into the Go type of its column. Nothing is
// rounded or cut: a value that the column cannot hold is refused.

// errType says that a value is of another type altogether. The other errors read on from "which".
var errType = errors.New("is of another type")

// storedValue converts a value, which may be nil.
func storedValue(t column.Type, value any) (stored any, err error) {
	if value == nil {
		return nil, nil
	}
	switch t {
	case column.Int64:
		stored, err = converted(value, asInt)
	case column.Float64:
		stored, err = converted(value, asFloat)
	case column.Bool:
		stored, err = converted(value, asBool)
	case column.String:
		stored, err = converted(value, asString)
	case column.Timestamp:
		stored, err = converted(value, asTime)
	case column.Int64List:
		stored, err = asList(value, asInt, func(int64) int { return 8 })
	case column.StringList:
		stored, err = asList(value, asString, func(item string) int { return 8 + len(item) })
	}
	if errors.Is(err, errType) {
		return nil, fmt.Errorf("%s, but its type is %v", describe(value), t)
	} else if err != nil {
		return nil, fmt.Errorf("%s, which %w", describe(value), err)
	}
	return stored, nil
}

// converted returns the value itself if it has the right type, which saves an allocation a value.
func converted[T any](value any, as func(any) (T, error)) (any, error) {
	result, err := as(value)
	if _, same := value.(T); same {
		return value, err
	}
	return result, err
}

// describe shows a value in a message, briefly.
func describe(value any) string {
	switch v := reflect.ValueOf(value); {
	case value == nil:
		return "null"
	case v.Type() == reflect.TypeFor[json.Number]():
		return fmt.Sprintf("the number %.40s", value)
	case v.CanInt() || v.CanUint() || v.CanFloat():
		return fmt.Sprint("the number ", value)
	case v.Kind() == reflect.String:
		return fmt.Sprintf("the string %.40q", v.String())
	case v.Kind() == reflect.Bool:
		return fmt.Sprint("the value ", value)
	case v.Kind() == reflect.Slice:
		return "a list"
	case v.Kind() == reflect.Map:
		return "an object"
	}
	if moment, ok := value.(time.Time); ok {
		return "the time " + moment.Format(time.RFC3339Nano)
	}
	return fmt.Sprintf("a %T", value)
}

var errNotInt64 = errors.New("is not an integer of 64 bits")

func asInt(value any) (int64, error) {
	if number, ok := value.(json.Number); ok {
		return parseWhole(string(number))
	}
	switch v := reflect.ValueOf(value); {
	case v.CanInt():
		return v.Int(), nil
	case v.CanUint() && v.Uint() <= math.MaxInt64:
		return int64(v.Uint()), nil
	case v.CanUint():
		return 0, errNotInt64
	case !v.CanFloat():
		return 0, errType
	case v.Float() != math.Trunc(v.Float()):
		return 0, errNotInt64
	case math.Abs(v.Float()) >= 1<<53:
		return 0, errors.New("is a float so large that it may have been rounded: give an integer")
	default:
		return int64(v.Float()), nil
	}
}

// parseWhole reads a JSON number such as 12, 12.0 or 1.2e1 by its digits, without rounding it.
func parseWhole(number string) (int64, error) {
	mantissa, exponent, scaled := strings.Cut(strings.ToLower(number), "e")
	whole, fraction, _ := strings.Cut(mantissa, ".")
	zeros, err := -len(fraction), error(nil) // to append to the digits
	if scaled {
		var power int64
		power, err = strconv.ParseInt(exponent, 10, 8)
		zeros += int(power)
	}
	digits := whole + fraction
	for ; zeros < 0 && strings.HasSuffix(digits, "0") && len(strings.TrimPrefix(digits, "-")) > 1; zeros++ {
		digits = digits[:len(digits)-1]
	}
	value, digitsErr := strconv.ParseInt(digits+strings.Repeat("0", max(zeros, 0)), 10, 64)
	if err != nil || digitsErr != nil || zeros < 0 && value != 0 {
		return 0, errNotInt64
	}
	return value, nil
}

func asFloat(value any) (float64, error) {
	var float float64
	number, isText := value.(json.Number)
	integer := "" // the value's digits, if it was given as an integer
	switch v := reflect.ValueOf(value); {
	case isText:
		var err error
		if float, err = number.Float64(); err != nil {
			return 0, errors.New("is not a float64")
		}
		// JSON writers print a large float without a point, and with only the digits that it needs.
		shortest := strconv.FormatFloat(float, 'f', -1, 64)
		if !strings.ContainsAny(string(number), ".eE") && string(number) != shortest {
			integer = string(number)
		}
	case v.CanFloat():
		float = v.Float()
	case v.CanInt():
		float, integer = float64(v.Int()), strconv.FormatInt(v.Int(), 10)
	case v.CanUint():
		float, integer = float64(v.Uint()), strconv.FormatUint(v.Uint(), 10)
	default:
		return 0, errType
	}
	if math.IsNaN(float) || math.IsInf(float, 0) {
		return 0, errors.New("is not finite: give null for a value that is missing")
	}
	if integer != "" && math.Abs(float) >= 1<<53 && integer != strconv.FormatFloat(float, 'f', 0, 64) {
		return 0, errors.New("a float64 cannot hold exactly")
	}
	return float, nil
}

func asBool(value any) (bool, error) {
	if v := reflect.ValueOf(value); v.Kind() == reflect.Bool {
		return v.Bool(), nil
	}
	return false, errType
}

func asString(value any) (string, error) {
	_, isNumber := value.(json.Number)
	switch v := reflect.ValueOf(value); {
	case isNumber || v.Kind() != reflect.String:
		return "", errType
	case v.Len() > MaxAttributeBytes:
		return "", errTooLong(v.Len())
	case !utf8.ValidString(v.String()):
		return "", errors.New("is not UTF-8")
	default:
		return v.String(), nil
	}
}

func errTooLong(bytes int) error {
	return fmt.Errorf("has %d bytes, and the limit is %d", bytes, MaxAttributeBytes)
}

func asTime(value any) (moment time.Time, err error) {
	switch v := value.(type) {
	case time.Time:
		moment = v
	case string:
		if moment, err = time.Parse(time.DateOnly, v); err != nil {
			moment, err = time.Parse(time.RFC3339, v)
		}
		if err != nil {
			return moment, errors.New("is not a time such as 2024-05-01 or 2024-05-01T12:30:00Z")
		}
	default:
		return moment, errType
	}
	if year := moment.UTC().Year(); year < 1 || year > 9999 {
		return moment, errors.New("is outside the years 1 to 9999")
	}
	if moment.Nanosecond()%1000 != 0 {
		return moment, errors.New("is finer than a microsecond: truncate it")
	}
	return moment, nil
}

// asList converts a slice of any type. A nil slice is an empty list.
func asList[T any](value any, as func(any) (T, error), size func(T) int) ([]T, error) {
	given := reflect.ValueOf(value)
	if given.Kind() != reflect.Slice {
		return nil, errType
	}
	list, bytes := make([]T, given.Len()), 0
	for i := range list {
		var err error
		item := given.Index(i).Interface()
		if list[i], err = as(item); item == nil {
			return nil, fmt.Errorf("has null as item %d: only a whole list may be null", i+1)
		} else if err != nil {
			return nil, fmt.Errorf("has %s as item %d, which %s", describe(item), i+1, err.Error())
		}
		bytes += size(list[i])
	}
	if bytes > MaxAttributeBytes {
		return nil, errTooLong(bytes)
	}
	return list, nil
}
