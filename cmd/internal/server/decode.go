package server

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"net/url"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

func (x *exchange) readJSON(into any) error {
	if names := slices.Sorted(maps.Keys(x.r.URL.Query())); len(names) > 0 {
		return badf("%.40q is in the URL: with a JSON body, every field goes in the body", names[0])
	}
	body, err := x.body()
	if err != nil {
		return err
	}
	if !utf8.Valid(body) { // the decoder would quietly change such an id
		return badf("the body is not UTF-8 JSON: an Arrow stream needs Content-Type: %s", arrowType)
	}
	if at := loneSurrogate(body); at >= 0 {
		return badf("the escape at byte %d is half of a surrogate pair, which UTF-8 cannot hold", at)
	}
	return decodeJSON(body, into)
}

// loneSurrogate finds an escape that the decoder would turn into U+FFFD, making two ids one. It returns -1 for none.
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

// decodeJSON reads one object strictly, since a misspelt field must not turn into an answer to another question.
func decodeJSON(data []byte, into any) error {
	d := json.NewDecoder(bytes.NewReader(data))
	d.DisallowUnknownFields()
	if err := d.Decode(into); err != nil {
		return explainJSON(err)
	}
	if len(bytes.TrimSpace(data[d.InputOffset():])) > 0 {
		return badf("the body goes on after its JSON object, at byte %d", d.InputOffset())
	}
	return nil
}

// explainJSON puts a decoder's error in the terms of the request rather than of Go's types.
func explainJSON(err error) error {
	var known *problem
	var wrongType *json.UnmarshalTypeError
	var syntax *json.SyntaxError
	switch {
	case errors.As(err, &known):
		return err
	case errors.Is(err, io.EOF):
		return badf("the body is empty: send a JSON object")
	case errors.Is(err, io.ErrUnexpectedEOF):
		return badf("the body ends in the middle of its JSON")
	case errors.As(err, &syntax):
		return badf("the body is not JSON (which has no NaN or Infinity), at byte %d: %v", syntax.Offset, err)
	case errors.As(err, &wrongType) && wrongType.Field == "":
		return badf("expected %s, not %.40s", describeType(wrongType.Type), wrongType.Value)
	case errors.As(err, &wrongType):
		field := wrongType.Field[strings.LastIndex(wrongType.Field, ".")+1:]
		return badf("%q must be %s, not %.40s", field, describeType(wrongType.Type), wrongType.Value)
	}
	return badf("%.120s", strings.TrimPrefix(err.Error(), "json: "))
}

func describeType(t reflect.Type) string {
	switch t.Kind() {
	case reflect.Int:
		return "an integer"
	case reflect.Float64:
		return "a finite number"
	case reflect.Bool:
		return "true or false"
	case reflect.String:
		return "a string"
	case reflect.Slice:
		return "a list"
	default:
		return "an object"
	}
}

func decodeFields(fields map[string]json.RawMessage, into any) error {
	data, err := json.Marshal(fields)
	if err != nil {
		return err
	}
	return decodeJSON(data, into)
}

// decodeURL reads the fields that accompany an Arrow body. A list repeats its name; numbers may also share one, with commas.
func decodeURL(query string, into any) error {
	values, err := url.ParseQuery(query)
	if err != nil {
		return badf("the URL's query is malformed: %v", err)
	}
	fields := map[string]json.RawMessage{}
	for name, texts := range values {
		joined := strings.Join(texts, ",")
		var value any = joined
		switch {
		case name == "only" || name == "exclude":
			value = texts
		case name == "id" || name == "snapshot":
		case joined == "True" || joined == "False": // as Python writes them
			value = joined == "True"
		case json.Valid([]byte(joined)):
			value = json.RawMessage(joined)
		case joined != "" && json.Valid([]byte("["+joined+"]")):
			value = json.RawMessage("[" + joined + "]")
		}
		if fields[name], err = json.Marshal(value); err != nil {
			return err
		}
	}
	return decodeFields(fields, into)
}

// A vector is a JSON list of numbers. Unlike a plain slice it refuses null, which is how JavaScript writes NaN and
// which would otherwise be read as 0.
type vector []float64

func (v *vector) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		return nil
	}
	if data[0] != '[' {
		return badf("a vector must be a list of numbers, not %.40s", data)
	}
	list := bytes.TrimSpace(data[1 : len(data)-1])
	if len(list) == 0 {
		return badf("a vector is empty")
	}
	values := make(vector, 0, bytes.Count(list, []byte{','})+1)
	for item := range bytes.SplitSeq(list, []byte{','}) {
		item = bytes.TrimSpace(item)
		value, err := strconv.ParseFloat(string(item), 64)
		if err != nil {
			return badf("column %d of a vector is %.40s, not a finite number", len(values), item)
		}
		values = append(values, value)
	}
	*v = values
	return nil
}

// oneOrMore is a JSON number, or a list of them.
type oneOrMore[T int | float64] []T

func (m *oneOrMore[T]) UnmarshalJSON(data []byte) error {
	switch {
	case string(data) == "null":
		return nil
	case data[0] != '[':
		*m = make([]T, 1)
		return json.Unmarshal(data, &(*m)[0])
	case bytes.Contains(data, []byte("null")):
		return badf("a list of ranks or quantiles holds null")
	}
	return json.Unmarshal(data, (*[]T)(m))
}
