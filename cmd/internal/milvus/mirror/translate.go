package mirror

import (
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/milvus-io/milvus-proto/go-api/v2/schemapb"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
)

// rankseek's filter language is a part of Milvus's, but the same text can mean something else. The key is always "id",
// a field may be held under another name, and Milvus rounds the 0.1 of `price > 0.1` to float32 if the field is one.
// So an expression is cut at each "and" and "or", and each piece must be one of a few shapes, on one field:
//
//	not (price > 0.1 or tag in [1, 2])   has the shapes   n(fcv   and   fiL)
//
// and becomes  not (`price` > {p0} or `tag` in {p1}), with p0 = float32(0.1). [ann.Where] then checks the brackets.
// Whatever is not understood, or is read differently by different servers, is left to Milvus.

// The letters of a shape.
const (
	fieldToken   = 'f'
	valueToken   = 'v'
	listToken    = 'L'
	compareToken = 'c' // <, <=, >, >=
	equalToken   = 'e' // ==, !=
	jointToken   = '&'
)

var words = map[string]byte{
	"and": jointToken, "&&": jointToken, "or": jointToken, "||": jointToken, "not": 'n', "!": 'n',
	"<": compareToken, "<=": compareToken, ">": compareToken, ">=": compareToken, "==": equalToken, "!=": equalToken,
	"in": 'i', "like": 'k', "is": 's', "null": '0', "(": '(', ")": ')', ",": ',', "[": '[', "]": ']',
	"array_contains": 'A', "array_contains_any": 'B', "array_contains_all": 'B',
}

// shapes gives the conditions that each type of attribute can be in. Milvus binds "not" more tightly than a comparison.
var shapes = func() map[ann.AttributeType]*regexp.Regexp {
	const equality, order, containing = `fev|vef|fn?iL|fsn?0`, `|fcv|vcf|vcfcv`, `n*(A\(f,v\)|B\(f,L\))|fsn?0`
	shape := func(conditions string) *regexp.Regexp { return regexp.MustCompile(`^(n*\()*(` + conditions + `)\)*$`) }
	return map[ann.AttributeType]*regexp.Regexp{
		ann.AttrBool:       shape(equality),
		ann.AttrInt64:      shape(equality + order),
		ann.AttrFloat64:    shape(equality + order),
		ann.AttrString:     shape(equality + order + `|fkv`),
		ann.AttrInt64List:  shape(containing),
		ann.AttrStringList: shape(containing),
	}
}()

type token struct {
	kind  byte
	text  string
	value any // bool, int64, float64, string, or a []any of them
}

// translate returns the filter that keeps the rows which Milvus would for a selection's expression, if it can.
func translate(source remote.Source, rows remote.Selection) (*ann.Filter, bool) {
	text, params, ok := rewrite(source, rows)
	if !ok {
		return nil, false
	}
	filter, err := ann.Where(text, params)
	return filter, err == nil
}

func rewrite(source remote.Source, rows remote.Selection) (text string, params map[string]any, ok bool) {
	tokens, ok := tokenize(rows.Expr, rows.Values())
	if !ok {
		return "", nil, false
	}
	params = map[string]any{}
	start := 0
	for end := range len(tokens) + 1 {
		if end < len(tokens) && tokens[end].kind != jointToken {
			continue
		}
		if !rewriteCondition(source, tokens[start:end], params) {
			return "", nil, false
		}
		start = end + 1
	}
	texts := make([]string, len(tokens))
	for i, token := range tokens {
		texts[i] = token.text
	}
	return strings.Join(texts, " "), params, true
}

// rewriteCondition gives the field its attribute's name, and moves each value to params in that field's type.
func rewriteCondition(source remote.Source, tokens []token, params map[string]any) bool {
	var attribute remote.Attribute
	shape := make([]byte, len(tokens))
	for i, token := range tokens {
		if shape[i] = token.kind; token.kind != fieldToken {
			continue
		}
		if attribute, _ = source.Attribute(token.text); token.text == source.Key.Name {
			if attribute.Name, attribute.Type = "id", ann.AttrInt64; source.Key.IsString {
				attribute.Type = ann.AttrString
			}
		}
		tokens[i].text = "`" + attribute.Name + "`"
	}
	if allowed := shapes[attribute.Type]; allowed == nil || !allowed.Match(shape) {
		return false
	}
	for i, token := range tokens {
		if token.kind != valueToken && token.kind != listToken {
			continue
		}
		value, ok := cast(token.value, attribute)
		if pattern, _ := value.(string); i > 0 && tokens[i-1].kind == 'k' && strings.ContainsAny(pattern, `_\`) {
			return false // only newer servers give these a meaning
		}
		list, isList := value.([]any)
		if !ok || isList && len(list) == 0 {
			return false
		}
		// Milvus Lite does not round to float32, and finds that a null is not in a list.
		if source.IsLite() && (attribute.Field.Type == schemapb.DataType_Float || isList && attribute.Field.Nullable) {
			return false
		}
		name := "p" + strconv.Itoa(len(params))
		params[name], tokens[i].text = value, "{"+name+"}"
	}
	return true
}

func cast(value any, to remote.Attribute) (any, bool) {
	switch value := value.(type) {
	case []any:
		items := make([]any, len(value))
		for i, item := range value {
			var ok bool
			if items[i], ok = cast(item, to); !ok {
				return nil, false
			}
		}
		return items, true
	case bool:
		return value, to.Type == ann.AttrBool
	case string:
		return value, to.Type == ann.AttrString || to.Type == ann.AttrStringList
	case int64:
		if to.Type == ann.AttrFloat64 {
			return cast(float64(value), to)
		}
		return value, to.Type == ann.AttrInt64 || to.Type == ann.AttrInt64List
	case float64:
		if to.Field.Type == schemapb.DataType_Float {
			value = float64(float32(value))
		}
		return value, to.Type == ann.AttrFloat64 && math.Abs(value) <= math.MaxFloat64
	}
	return nil, false
}
