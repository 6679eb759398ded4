package loader

import (
	"fmt"
	"math"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/parse"
	"github.com/rankseek/rankseek/loader/internal/say"
	"github.com/rankseek/rankseek/loader/internal/table"
)

// convert gives a value the attribute's type, if that loses nothing.
func (a *attribute) convert(value any, style *parse.Style) (any, error) {
	target := input.Attribute{Name: a.Name, Type: known(a.Type)}
	var text string
	switch v := value.(type) {
	case string:
		if err := a.checkText(v); err != nil || target.Type == table.String {
			return value, err
		}
		parsed, err := style.Attribute(&target, []byte(v))
		if err != nil || parsed == nil {
			return nil, err
		}
		return a.convert(parsed, style)
	case []string:
		if target.Type == table.StringList {
			return value, a.checkText(v...)
		}
		return a.convertItems(v, target)
	case []int64:
		if target.Type == table.Int64List {
			return value, nil
		}
		items := make([]string, len(v))
		for i, n := range v {
			items[i] = strconv.FormatInt(n, 10)
		}
		return a.convertItems(items, target)
	case time.Time:
		if target.Type == table.Timestamp {
			if v.Nanosecond()%1000 != 0 {
				a.cut++
			}
			return v.UTC().Truncate(time.Microsecond), nil
		}
		text = v.UTC().Format(time.RFC3339Nano)
	case float64:
		switch {
		case math.IsNaN(v):
			a.nans++
			return nil, nil
		case math.IsInf(v, 0) && target.Type != table.String:
			return nil, fmt.Errorf("the attribute %s is infinite", say.Quote(a.Name))
		case target.Type == table.Float64:
			return value, nil
		case v == math.Trunc(v) && math.Abs(v) < 1<<53: // pandas' integers, once they have had a gap
			text = strconv.FormatInt(int64(v), 10)
		default:
			text = strconv.FormatFloat(v, 'g', -1, 64)
		}
	case int64, bool:
		if _, isBool := v.(bool); isBool && target.Type == table.Boolean || !isBool && target.Type == table.Int64 {
			return value, nil
		}
		text = fmt.Sprint(v)
	case uint64:
		if text = strconv.FormatUint(v, 10); v > math.MaxInt64 && target.Type != table.String {
			return nil, &input.Misfit{Attribute: target, Value: text, Needs: table.String}
		}
	}
	return a.convert(text, style) // any other pair of types goes by way of text
}

func (a *attribute) convertItems(items []string, target input.Attribute) (any, error) {
	switch target.Type {
	case table.StringList:
		return items, nil
	case table.Int64List:
		numbers, ok := make([]int64, len(items)), true
		for i := 0; ok && i < len(items); i++ {
			numbers[i], ok = parse.CanonicalInt([]byte(items[i]))
		}
		if ok {
			return numbers, nil
		}
	}
	return nil, &input.Misfit{Attribute: target, Value: "[" + say.List(items) + "]", Needs: table.StringList}
}

func (a *attribute) checkText(texts ...string) error {
	for _, text := range texts {
		if !utf8.ValidString(text) {
			return fmt.Errorf("the attribute %s: %w",
				say.Quote(a.Name), input.CheckDecoded("its value", []byte(text)))
		}
	}
	return nil
}
