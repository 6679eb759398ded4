package operation

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/rankseek/rankseek/ann"
)

// AppendFloat appends the shortest decimal that reads back as the same bits.
func AppendFloat(dst []byte, x float64) []byte {
	if size := math.Abs(x); size != 0 && (size < 1e-6 || size >= 1e21) {
		return strconv.AppendFloat(dst, x, 'e', -1, 64)
	}
	return strconv.AppendFloat(dst, x, 'f', -1, 64)
}

// AppendID appends an id as JSON.
func AppendID(dst []byte, id ann.ID, quoted bool) []byte {
	if quoted || id.IsString() {
		return AppendString(dst, id.String())
	}
	return strconv.AppendInt(dst, id.Int(), 10)
}

// AppendString appends text as JSON. It escapes every control character: JSON allows some that a
// terminal obeys.
func AppendString(dst []byte, text string) []byte {
	quoted, _ := json.Marshal(text) // a string always encodes
	for _, r := range string(quoted) {
		if unicode.IsControl(r) {
			dst = fmt.Appendf(dst, `\u%04x`, r)
		} else {
			dst = utf8.AppendRune(dst, r)
		}
	}
	return dst
}

// AppendValue appends an attribute's value as JSON. A timestamp is a string, as in RFC 3339.
func AppendValue(dst []byte, value any) []byte {
	switch value := value.(type) {
	case int64:
		return strconv.AppendInt(dst, value, 10)
	case float64:
		return AppendFloat(dst, value)
	case bool:
		return strconv.AppendBool(dst, value)
	case string:
		return AppendString(dst, value)
	case time.Time:
		return append(value.AppendFormat(append(dst, '"'), time.RFC3339Nano), '"')
	case []int64:
		return appendList(dst, value, func(dst []byte, x int64) []byte {
			return strconv.AppendInt(dst, x, 10)
		})
	case []string:
		return appendList(dst, value, AppendString)
	}
	return append(dst, "null"...)
}

// AppendVector appends a stored row's values as JSON. They are exact even for a reader that keeps
// them as float64.
func AppendVector(dst []byte, r ann.Record) []byte {
	if r.Vector == nil {
		return appendList(dst, r.Values, AppendFloat)
	}
	return appendList(dst, r.Vector, func(dst []byte, x float32) []byte {
		return AppendFloat(dst, float64(x))
	})
}

func appendList[T any](dst []byte, items []T, appendItem func([]byte, T) []byte) []byte {
	dst = append(dst, '[')
	for i, item := range items {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = appendItem(dst, item)
	}
	return append(dst, ']')
}

// Items is at least the number of values in some JSON. It lets a caller refuse a long list before
// it is parsed.
func Items(text string) int { return strings.Count(text, ",") + 1 }

// ParseObject reads values by name from a JSON object, in the form that ann takes for params and
// attributes: a number keeps all its digits. Its errors are for [Blame].
func ParseObject(text string) (map[string]any, error) {
	errNotObject := fmt.Errorf("must be a JSON object, not %.40q", text)
	d := json.NewDecoder(strings.NewReader(text))
	d.UseNumber()
	if opening, _ := d.Token(); opening != json.Delim('{') {
		return nil, errNotObject
	}
	values := map[string]any{}
	for d.More() {
		key, _ := d.Token()
		name, isName := key.(string)
		var value any
		if !isName || d.Decode(&value) != nil {
			return nil, errNotObject
		}
		if _, repeated := values[name]; repeated {
			return nil, fmt.Errorf("has %.60q twice", name)
		}
		values[name] = value
	}
	closing, _ := d.Token()
	if _, err := d.Token(); closing != json.Delim('}') || !errors.Is(err, io.EOF) {
		return nil, errNotObject
	}
	return values, nil
}
