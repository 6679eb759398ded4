package filter

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"time"
)

// lookUp returns the parameter at the current token.
func (p *parser) lookUp(name string) operand {
	o, seen := p.used[name]
	if seen {
		p.count(len(o.list), p.at)
		o.at = p.at
		return o
	}
	given, ok := p.params[name]
	if !ok {
		fail(p.at, "no parameter is named %.40q: those given are %s", name, listNames(slices.Sorted(maps.Keys(p.params))))
	}
	var encoded []byte
	convert := func(x any) value {
		v, err := valueOf(x)
		if err != nil {
			fail(p.at, "the parameter %.40q %v", name, err)
		}
		encoded = v.appendTo(encoded[:0])
		p.digest.Write(encoded)
		return v
	}
	o = operand{at: p.at}
	if list := reflect.ValueOf(given); list.Kind() == reflect.Slice || list.Kind() == reflect.Array {
		p.count(list.Len(), p.at)
		fmt.Fprintf(p.digest, "[%d]", list.Len())
		o.isList, o.list = true, make([]value, list.Len())
		for i := range o.list {
			o.list[i] = convert(list.Index(i).Interface())
		}
	} else {
		o.value = convert(given)
	}
	p.used[name] = o
	return o
}

func valueOf(x any) (value, error) {
	switch x := x.(type) {
	case nil:
		return value{}, errors.New(`holds a null, and a comparison with null is never true: write "is null"`)
	case time.Time:
		return timeValue(x), nil
	case json.Number:
		return parseNumber(string(x))
	}
	switch v := reflect.ValueOf(x); {
	case v.Kind() == reflect.Bool:
		return boolValue(v.Bool()), nil
	case v.Kind() == reflect.String:
		return value{kind: textKind, text: v.String()}, nil
	case v.CanInt():
		return value{kind: intKind, int: v.Int()}, nil
	case v.CanUint() && v.Uint() <= math.MaxInt64:
		return value{kind: intKind, int: int64(v.Uint())}, nil
	case v.CanUint():
		return value{}, errors.New("is beyond int64")
	case v.CanFloat() && math.IsNaN(v.Float()):
		return value{}, errors.New("holds a NaN, which compares with nothing")
	case v.CanFloat():
		return value{kind: floatKind, float: v.Float()}, nil
	}
	return value{}, fmt.Errorf("holds a %T: pass a number, a string, a bool, a time, or one list of those", x)
}

// appendTo encodes a value so that no two sequences of values look alike.
func (v value) appendTo(b []byte) []byte {
	b = binary.AppendVarint(append(b, byte(v.kind)), v.int)
	b = binary.AppendUvarint(binary.AppendUvarint(b, math.Float64bits(v.float)), uint64(len(v.text)))
	return append(b, v.text...)
}
