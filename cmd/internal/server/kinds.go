package server

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/operation"
)

// A kind is a type of field: how its values are read, and how they are described. An error that is
// not a problem continues the field's name, as in "must be an integer".
type kind struct {
	fromJSON func(x *exchange, value rawJSON) (any, error)
	fromURL  func(x *exchange, texts []string) (any, error) // nil only where no Arrow body can leave it to the URL
	schema   *huma.Schema
}

var argumentKinds = map[operation.Kind]*kind{
	operation.Int: intKind,
	operation.Float: {one(jsonFloat), typed(operation.Float),
		&huma.Schema{Type: huma.TypeNumber, Nullable: true}},
	operation.Ints:     {several(jsonInt), typed(operation.Ints), oneOrList(integerSchema)},
	operation.Floats:   {several(jsonFloat), typed(operation.Floats), oneOrList(numberSchema)},
	operation.IDs:      {jsonFilterIDs, typed(operation.IDs), oneOrList(idSchema)},
	operation.WholeIDs: {jsonFilterIDs, typed(operation.WholeIDs), oneOrList(idSchema)},
	operation.IDList:   {jsonFilterIDs, typed(operation.IDList), listOf(idSchema)},
	operation.Text:     textKind,
	operation.Object: {
		func(x *exchange, v rawJSON) (any, error) { return x.parseParams(string(v)) },
		single((*exchange).parseParams), valuesSchema,
	},
}

var (
	intKind  = &kind{one(jsonInt), typed(operation.Int), integerSchema}
	boolKind = &kind{one(jsonBool), single(urlBool), &huma.Schema{Type: huma.TypeBoolean}}
	textKind = &kind{one(jsonText),
		single(func(_ *exchange, text string) (string, error) { return text, nil }), stringSchema}
	idKind     = &kind{one(jsonID), single(urlID), idSchema}
	vectorKind = &kind{fromJSON: one(jsonVector), schema: listOf(numberSchema)}
	// The rows to get or delete, which only the size of a body limits.
	rowIDsKind = &kind{fromJSON: jsonRowIDs, schema: listOf(idSchema)}
)

// listKind is a list that its route takes apart itself, an item at a time.
func listKind(item *huma.Schema) *kind {
	return &kind{schema: listOf(item), fromJSON: func(_ *exchange, v rawJSON) (any, error) {
		if !v.isList() {
			return nil, fmt.Errorf("must be a list, not %.40s", v)
		}
		return v, nil
	}}
}

func one[T any](decode func(*exchange, rawJSON) (T, error)) func(*exchange, rawJSON) (any, error) {
	return func(x *exchange, v rawJSON) (any, error) { return decode(x, v) }
}

// several decodes one value, or a list of them, into a slice.
func several[T any](decode func(*exchange, rawJSON) (T, error)) func(*exchange, rawJSON) (any, error) {
	return func(x *exchange, v rawJSON) (any, error) {
		values := make([]T, 0, v.count())
		for item := range v.oneOrMore() {
			value, err := decode(x, item)
			if err != nil {
				return nil, err
			}
			values = append(values, value)
		}
		return values, nil
	}
}

func jsonInt(_ *exchange, v rawJSON) (int, error) {
	value, err := strconv.Atoi(string(v))
	if err != nil {
		return 0, fmt.Errorf("must be an integer, not %.40s", v)
	}
	return value, nil
}

func jsonFloat(_ *exchange, v rawJSON) (float64, error) {
	value, err := strconv.ParseFloat(string(v), 64)
	if err != nil || math.IsInf(value, 0) {
		return 0, fmt.Errorf("must be a finite number, not %.40s", v)
	}
	return value, nil
}

func jsonBool(_ *exchange, v rawJSON) (bool, error) {
	if v[0] != 't' && v[0] != 'f' {
		return false, fmt.Errorf("must be true or false, not %.40s", v)
	}
	return v[0] == 't', nil
}

func jsonText(_ *exchange, v rawJSON) (string, error) {
	if !v.isString() {
		return "", fmt.Errorf("must be a string, not %.40s", v)
	}
	return v.text(), nil
}

func jsonID(x *exchange, v rawJSON) (ann.ID, error) {
	if v.isString() {
		return operation.AdoptID(ann.StringID(v.text()), x.info.StringIDs)
	}
	value, err := strconv.ParseInt(string(v), 10, 64)
	if err != nil {
		return ann.ID{}, operation.Mistake(fmt.Sprintf("id %.40s is neither a 64-bit integer nor a string", v))
	}
	return operation.AdoptID(ann.IntID(value), x.info.StringIDs)
}

// jsonFilterIDs counts the ids against the limit before it makes room for them.
func jsonFilterIDs(x *exchange, v rawJSON) (any, error) {
	if err := x.chargeIDs(v.count()); err != nil {
		return nil, err
	}
	return several(jsonID)(x, v)
}

func jsonRowIDs(x *exchange, v rawJSON) (any, error) {
	if err := x.takeBytes(v.count() * idBytes); err != nil {
		return nil, err
	}
	return several(jsonID)(x, v)
}

// parseParams counts the values as ids, before it makes room for them.
func (x *exchange) parseParams(text string) (map[string]any, error) {
	if err := x.chargeIDs(operation.Items(text)); err != nil {
		return nil, err
	}
	return operation.ParseObject(text)
}

// jsonVector refuses null, which is how JavaScript writes NaN.
func jsonVector(_ *exchange, v rawJSON) ([]float64, error) {
	if !v.isList() {
		return nil, badf("a vector must be a list of numbers, not %.40s", v)
	}
	values := make([]float64, 0, v.count())
	for item := range v.items() {
		value, err := strconv.ParseFloat(string(item), 64)
		if item.isList() {
			return nil, badf(`column %d of a vector is a list, not a number: many vectors go in "queries", or in "rows"`,
				len(values)+1)
		} else if err != nil {
			return nil, badf("column %d of a vector is %.40s, not a finite number", len(values)+1, item)
		}
		values = append(values, value)
	}
	if len(values) == 0 {
		return nil, badf("a vector is empty")
	}
	return values, nil
}

// typed reads a URL's parameter as an argument that was typed.
func typed(k operation.Kind) func(*exchange, []string) (any, error) {
	return func(x *exchange, texts []string) (any, error) {
		if len(texts) == 1 && texts[0] == "null" && !k.HoldsIDs() {
			return nil, nil
		}
		value, err := k.Parse(texts, x.info.StringIDs)
		if ids, ok := value.([]ann.ID); ok && err == nil {
			err = x.chargeIDs(len(ids))
			x.commaInID = x.commaInID || x.info.StringIDs && strings.Contains(strings.Join(texts, ""), ",")
		}
		return value, err
	}
}

func single[T any](parse func(*exchange, string) (T, error)) func(*exchange, []string) (any, error) {
	return func(x *exchange, texts []string) (any, error) {
		if len(texts) > 1 {
			return nil, fmt.Errorf("takes one value, and is given %d times", len(texts))
		}
		return parse(x, texts[0])
	}
}

func urlBool(_ *exchange, text string) (bool, error) {
	value, err := strconv.ParseBool(text) // which knows Python's True
	if err != nil {
		return false, fmt.Errorf("must be true or false, not %.40q", text)
	}
	return value, nil
}

func urlID(x *exchange, text string) (ann.ID, error) { return ann.ParseID(text, x.info.StringIDs) }
