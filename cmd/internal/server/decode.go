package server

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"iter"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"
)

// A body is checked once to be JSON, and then taken apart in place. Decoding it into structs would
// let a repeated key win unnoticed, read a null in a vector as 0, and allocate a list before its
// length could be held against a limit.

// rawJSON is one valid JSON value, with no space around it.
type rawJSON []byte

// checkJSON returns the one value that a body holds.
func checkJSON(body []byte) (rawJSON, error) {
	if !utf8.Valid(body) { // the decoder would quietly change such an id
		return nil, badf("the body is not UTF-8 JSON: an Arrow stream needs Content-Type: %s", arrowType)
	}
	if at := loneSurrogate(body); at >= 0 {
		return nil, badf("the escape at byte %d is half of a surrogate pair, which UTF-8 cannot hold", at)
	}
	if json.Valid(body) {
		return bytes.TrimSpace(body), nil
	}
	d := json.NewDecoder(bytes.NewReader(body))
	var syntax *json.SyntaxError
	switch err := d.Decode(new(json.RawMessage)); {
	case errors.Is(err, io.EOF):
		return nil, badf("the body is empty: send a JSON object")
	case errors.As(err, &syntax):
		return nil, badf("the body is not JSON (which has no NaN or Infinity), at byte %d: %v",
			syntax.Offset, err)
	case err != nil:
		return nil, badf("the body ends in the middle of its JSON")
	}
	return nil, badf("the body goes on after its JSON object, at byte %d", d.InputOffset())
}

// loneSurrogate finds an escape that the decoder would turn into U+FFFD, making two ids one. It
// returns -1 for none.
func loneSurrogate(data []byte) int {
	unit := func(at int) rune {
		if at+6 > len(data) || data[at] != '\\' || data[at+1] != 'u' {
			return 0
		}
		value, _ := strconv.ParseUint(string(data[at+2:at+6]), 16, 16) // the decoder reports bad digits
		return rune(value)
	}
	for at := 0; at < len(data); at += 2 {
		next := bytes.IndexByte(data[at:], '\\')
		if next < 0 {
			break
		}
		if at += next; utf16.IsSurrogate(unit(at)) {
			if utf16.DecodeRune(unit(at), unit(at+6)) == utf8.RuneError {
				return at
			}
			at += 6
		}
	}
	return -1
}

func (v rawJSON) isNull() bool   { return v[0] == 'n' }
func (v rawJSON) isString() bool { return v[0] == '"' }
func (v rawJSON) isList() bool   { return v[0] == '[' }
func (v rawJSON) isObject() bool { return v[0] == '{' }

// text returns the value of a string.
func (v rawJSON) text() string {
	if bytes.IndexByte(v, '\\') < 0 {
		return string(v[1 : len(v)-1])
	}
	var text string
	_ = json.Unmarshal(v, &text) // it is valid
	return text
}

// items yields the items of a list, or the keys and values of an object in turn.
func (v rawJSON) items() iter.Seq[rawJSON] {
	return func(yield func(rawJSON) bool) {
		start, depth := 1, 0
		for i := 1; i < len(v); i++ {
			switch v[i] {
			case '"':
				for i++; v[i] != '"'; i++ {
					if v[i] == '\\' {
						i++
					}
				}
			case '[', '{':
				depth++
			case ']', '}':
				if depth--; depth >= 0 {
					continue
				}
				fallthrough
			case ',', ':':
				if depth > 0 {
					continue
				}
				if item := bytes.TrimSpace(v[start:i]); len(item) > 0 && !yield(item) {
					return
				}
				start = i + 1
			}
		}
	}
}

// members yields the keys and values of an object, repeated keys included.
func (v rawJSON) members() iter.Seq2[string, rawJSON] {
	return func(yield func(string, rawJSON) bool) {
		var key rawJSON
		for item := range v.items() {
			if key == nil {
				key = item
			} else if yield(key.text(), item) {
				key = nil
			} else {
				return
			}
		}
	}
}

// oneOrMore yields the items of a list, and any other value as it is.
func (v rawJSON) oneOrMore() iter.Seq[rawJSON] {
	if v.isList() {
		return v.items()
	}
	return func(yield func(rawJSON) bool) { yield(v) }
}

// count returns the number of values that oneOrMore yields.
func (v rawJSON) count() (n int) {
	for range v.oneOrMore() {
		n++
	}
	return n
}
