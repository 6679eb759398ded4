package server

import (
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/rankseek/rankseek/cmd/internal/operation"
)

// A field is something that a request may say: a key of a JSON object or, beside an Arrow body, a
// parameter of the URL.
type field struct {
	name, doc string
	kind      *kind
	required  bool
	inColumns bool // with an Arrow body, the columns stand for it
	absent    any  // the default, for the description
}

// The fields that several routes have.
var (
	snapshotField = field{name: "snapshot", kind: textKind,
		doc: "A token from an earlier answer: read the same state of the index."}
	quotedField = field{name: "ids_as_strings", kind: boolKind,
		doc: "Write integer ids as strings, for parsers that round numbers beyond 2^53."}
)

// fieldsOf gives the fields for some arguments of an operation.
func fieldsOf(arguments []operation.Argument) []field {
	fields := make([]field, len(arguments))
	for i, a := range arguments {
		doc := strings.ToUpper(a.Doc[:1]) + strings.ReplaceAll(a.Doc[1:], "`", "") + "."
		fields[i] = field{name: a.Name, doc: doc, kind: argumentKinds[a.Kind], absent: a.Default}
	}
	return fields
}

// spell writes a field's name in a message.
func spell(name string) string { return strconv.Quote(name) }

// findField returns the position of a field, or -1. Case does not matter, as it does not to Go's
// own JSON decoder.
func findField(fields []field, name string) int {
	return slices.IndexFunc(fields, func(f field) bool { return strings.EqualFold(f.name, name) })
}

func errUnknownField(fields []field, name string) error {
	names := make([]string, len(fields))
	for i, f := range fields {
		names[i] = f.name
	}
	return badf("unknown field %.40q: there are %s", name, strings.Join(names, ", "))
}

// readFields reads the route's fields: from a JSON body, or those that accompany an Arrow body.
func (x *exchange) readFields(fields []field) (operation.Args, error) {
	values, err := url.ParseQuery(x.r.URL.RawQuery)
	if err != nil {
		return nil, badf("the URL's query is malformed: %v", err)
	}
	if x.arrowBody {
		return x.readArrowFields(values, fields)
	}
	if len(values) > 0 {
		return nil, badf("%.40q is in the URL: with a JSON body, every field goes in the body",
			slices.Min(slices.Collect(maps.Keys(values))))
	}
	object, err := checkJSON(x.body)
	if err != nil {
		return nil, err
	}
	return x.decodeObject(object, fields)
}

// readArrowFields reads the URL, and the JSON object that the schema's metadata may have under
// "fields".
func (x *exchange) readArrowFields(values url.Values, fields []field) (operation.Args, error) {
	fields = slices.Clone(fields)
	for i := range fields {
		if fields[i].inColumns {
			fields[i].required, fields[i].kind = false, columnsKind
		}
	}
	args := operation.Args{}
	if text, given := arrowMetadata(x.body, x.server.config.Limits.Body)["fields"]; given {
		object, err := checkJSON([]byte(text))
		if err == nil {
			args, err = x.decodeObject(object, fields)
		}
		if err != nil {
			return nil, fmt.Errorf(`"fields" in the schema's metadata: %w`, err)
		}
	}
	return args, x.decodeURL(args, values, fields)
}

var errInColumns = errors.New("cannot go in the URL or the metadata: with an Arrow body, it comes from the columns")

var columnsKind = &kind{
	fromJSON: func(*exchange, rawJSON) (any, error) { return nil, errInColumns },
	fromURL:  func(*exchange, []string) (any, error) { return nil, errInColumns },
}

// decodeObject is strict, since a misspelt or repeated field must not turn into an answer to
// another question. A null is the same as no field.
func (x *exchange) decodeObject(object rawJSON, fields []field) (operation.Args, error) {
	if !object.isObject() {
		return nil, badf("expected an object, not %.40s", object)
	}
	args := operation.Args{}
	var seen uint64 // by position
	for name, value := range object.members() {
		i := findField(fields, name)
		switch {
		case i < 0:
			return nil, errUnknownField(fields, name)
		case seen&(1<<i) != 0:
			return nil, badf("%q is given twice", fields[i].name)
		}
		if seen |= 1 << i; value.isNull() {
			continue
		}
		f := &fields[i]
		var err error
		if args[f.name], err = f.kind.fromJSON(x, value); err != nil {
			return nil, blame(f.name, err)
		}
	}
	for _, f := range fields {
		if f.required && !args.Has(f.name) {
			return nil, badf("%q is missing", f.name)
		}
	}
	return args, nil
}

// decodeURL adds to args.
func (x *exchange) decodeURL(args operation.Args, values url.Values, fields []field) error {
	for _, name := range slices.Sorted(maps.Keys(values)) {
		i := findField(fields, name)
		if i < 0 {
			return errUnknownField(fields, name)
		}
		f := &fields[i]
		if args.Has(f.name) {
			return badf("%q is given twice", f.name)
		}
		if value, err := f.kind.fromURL(x, values[name]); err != nil {
			return blame(f.name, err)
		} else if value != nil {
			args[f.name] = value
		}
	}
	return nil
}

// warnOfFields tells a caller who sent fields to a route that has none.
func (x *exchange) warnOfFields() {
	if x.r.URL.RawQuery != "" {
		x.warnf("the URL's query is not used: this route has no fields")
	}
	if body, err := checkJSON(x.body); len(x.body) > 0 &&
		(err != nil || !body.isNull() && !isEmptyObject(body)) {
		x.warnf("the body is not used: this route has no fields")
	}
}

func isEmptyObject(v rawJSON) bool {
	for range v.items() {
		return false
	}
	return v.isObject()
}

// blame puts a field's name before what its kind found wrong with the value. A problem is a whole
// message already.
func blame(name string, err error) error {
	if isProblem(err) {
		return err
	}
	return operation.Blame(spell(name), err)
}
