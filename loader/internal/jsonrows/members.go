package jsonrows

import (
	"bytes"
	"encoding/json"
	"fmt"
	"regexp"
	"unicode/utf8"

	"github.com/rankseek/rankseek/loader/internal/say"
)

// eachMember visits the members of an object, naming those of an inner object "outer.inner".
// A value comes as its JSON text.
func eachMember(object, prefix []byte, visit func(name, value []byte) error) error {
	malformed := func(at []byte) error { return fmt.Errorf("malformed JSON at %s", say.Quote(at)) }
	if object[len(object)-1] != '}' {
		return malformed(object[max(0, len(object)-20):])
	}
	for rest := bytes.TrimSpace(object[1 : len(object)-1]); len(rest) > 0; {
		key, afterKey := cutValue(rest)
		afterColon, colon := bytes.CutPrefix(afterKey, []byte{':'})
		value, afterValue := cutValue(bytes.TrimSpace(afterColon))
		next, comma := bytes.CutPrefix(afterValue, []byte{','})
		if len(key) == 0 || key[0] != '"' || !colon || len(value) == 0 || !comma && len(next) > 0 {
			return malformed(rest)
		}
		name, err := unquote(key)
		if err != nil {
			return err
		}
		if len(prefix) > 0 {
			name = append(prefix, name...) //nolint:gocritic // siblings reuse the space after the prefix
		}
		if value[0] == '{' && len(name) < 256 {
			err = eachMember(value, append(name[:len(name):len(name)], '.'), visit)
		} else {
			err = visit(name, value)
		}
		if err != nil {
			return err
		}
		rest = bytes.TrimSpace(next)
	}
	return nil
}

// cutValue splits text after its first value. The value is empty if it is not complete.
func cutValue(text []byte) (value, rest []byte) {
	if len(text) > 0 && text[0] != '"' && text[0] != '[' && text[0] != '{' {
		end := bytes.IndexAny(text, ", \t\r\n")
		if end < 0 {
			end = len(text)
		}
		return text[:end], bytes.TrimSpace(text[end:])
	}
	depth, inString := 0, false
	for i := 0; i < len(text); i++ {
		switch b := text[i]; {
		case !special[b]:
			continue
		case b == '\\':
			i++
		case b == '"':
			inString = !inString
		case inString:
		case b == '[' || b == '{':
			depth++
		case b == ']' || b == '}':
			depth--
		}
		if depth == 0 && !inString {
			return text[:i+1], bytes.TrimSpace(text[i+1:])
		}
	}
	return nil, nil
}

// unquote decodes a string. Bytes that are not UTF-8 are kept, for the caller to refuse.
func unquote(quoted []byte) ([]byte, error) {
	if bytes.IndexByte(quoted, '\\') < 0 || !utf8.Valid(quoted) {
		return quoted[1 : len(quoted)-1], nil
	}
	var text string
	if err := json.Unmarshal(quoted, &text); err != nil {
		return nil, fmt.Errorf("malformed JSON string %s: %w", say.Quote(quoted), err)
	}
	return []byte(text), nil
}

// eachItem visits the items of an array, as their JSON text.
func eachItem(array []byte, visit func(i int, item []byte) error) error {
	for i, rest := 0, bytes.TrimSpace(array[1:len(array)-1]); len(rest) > 0; i++ {
		item, after := cutValue(rest)
		next, comma := bytes.CutPrefix(after, []byte{','})
		if len(item) == 0 || !comma && len(next) > 0 {
			return fmt.Errorf("malformed JSON at %s", say.Quote(rest))
		}
		if err := visit(i, item); err != nil {
			return err
		}
		rest = bytes.TrimSpace(next)
	}
	return nil
}

// vectorStart matches the start of an array of numbers, or of one around that, as a batch of one is written.
var vectorStart = regexp.MustCompile(`^(\[\s*)+(null\s*,\s*)*[-\dNI]`)

func isNumber(first byte) bool { return first == '-' || first >= '0' && first <= '9' }
