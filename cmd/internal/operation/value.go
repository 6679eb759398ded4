package operation

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"strconv"
	"strings"

	"github.com/rankseek/rankseek/ann"
)

// IsList reports whether a value of the kind may have several items.
func (k Kind) IsList() bool { return k == Ints || k == Floats || k.HoldsIDs() }

// HoldsIDs reports whether the kind's values are ids, which can be read only once the index is
// known.
func (k Kind) HoldsIDs() bool { return k == IDs || k == WholeIDs || k == IDList }

// Parse reads a value that was typed, as in a URL or a flag. A list may come in several texts.
// Numbers may also share a text, parted by commas, but a string id is always a whole text: it may
// hold commas itself.
func (k Kind) Parse(texts []string, stringIDs bool) (any, error) {
	switch {
	case len(texts) > 1 && !k.IsList():
		return nil, fmt.Errorf("takes one value, and is given %d times", len(texts))
	case k == Text:
		return texts[0], nil
	case k == Object:
		return ParseObject(texts[0])
	case k == Int:
		return parseInt(texts[0])
	case k == Float:
		return parseFloat(texts[0])
	case k == Ints:
		return convertAll(splitNumbers(texts), parseInt)
	case k == Floats:
		return convertAll(splitNumbers(texts), parseFloat)
	case !stringIDs:
		texts = splitNumbers(texts)
	}
	return convertAll(texts, func(text string) (ann.ID, error) {
		return AdoptID(ann.StringID(text), stringIDs)
	})
}

func splitNumbers(texts []string) (items []string) {
	for _, text := range texts {
		if strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]") {
			if text = text[1 : len(text)-1]; strings.TrimSpace(text) == "" {
				continue
			}
		}
		for item := range strings.SplitSeq(text, ",") {
			items = append(items, strings.TrimSpace(item))
		}
	}
	return items
}

func parseInt(text string) (int, error) {
	// Decimal comes first, so that 010 is ten. Go's syntax adds 1_000_000, and data frames write
	// 2.0.
	digits := strings.TrimSuffix(strings.TrimSpace(text), ".0")
	for _, base := range []int{10, 0} {
		if value, err := strconv.ParseInt(digits, base, 0); err == nil {
			return int(value), nil
		}
	}
	return 0, fmt.Errorf("must be an integer, not %.40q", text)
}

func parseFloat(text string) (float64, error) {
	value, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil {
		return 0, fmt.Errorf("must be a number, not %.40q", text)
	}
	return value, nil
}

// Convert reads a cell of a table of queries: an int64, float64 or string, a slice of one of those,
// an empty []any, or a map.
func (k Kind) Convert(cell any, stringIDs bool) (any, error) {
	switch cell := cell.(type) {
	case string:
		// In a table, 1,500 and 0,5 may each be one number.
		if k.IsList() && (!k.HoldsIDs() || !stringIDs) &&
			strings.Contains(cell, ",") && !strings.HasPrefix(cell, "[") {
			return nil, fmt.Errorf("has %.40q: write a list in brackets, and a number without commas", cell)
		}
		return k.Parse([]string{cell}, stringIDs)
	case int64:
		return convertNumbers(k, []int64{cell}, stringIDs)
	case float64:
		return convertNumbers(k, []float64{cell}, stringIDs)
	case map[string]any:
		if k == Object {
			// The rows of a table all have the same names, so a null stands for one that a row does
			// not use.
			maps.DeleteFunc(cell, func(_ string, value any) bool { return value == nil })
			return cell, nil
		}
	}
	if k.IsList() {
		switch cell := cell.(type) {
		case []any:
			if len(cell) == 0 {
				return k.Parse(nil, stringIDs)
			}
		case []string:
			return k.Parse(cell, stringIDs)
		case []int64:
			return convertNumbers(k, cell, stringIDs)
		case []float64:
			return convertNumbers(k, cell, stringIDs)
		}
	}
	return nil, fmt.Errorf("cannot be %.40s", fmt.Sprint(cell))
}

func convertNumbers[T int64 | float64](k Kind, numbers []T, stringIDs bool) (any, error) {
	// Data frames turn a column of integers into floats once it has a null.
	whole := func(x T) (int, error) {
		if f, isFloat := any(x).(float64); isFloat && (f != math.Trunc(f) || math.Abs(f) >= 1<<53) {
			return 0, fmt.Errorf("must be an integer, not the float %v", f)
		}
		return int(x), nil
	}
	switch k {
	case Int:
		return whole(numbers[0])
	case Float:
		return float64(numbers[0]), nil
	case Ints:
		return convertAll(numbers, whole)
	case Floats:
		return convertAll(numbers, func(x T) (float64, error) { return float64(x), nil })
	case IDs, WholeIDs, IDList:
		return convertAll(numbers, func(x T) (ann.ID, error) {
			if _, err := whole(x); err != nil {
				return ann.ID{}, err
			}
			return AdoptID(ann.IntID(int64(x)), stringIDs)
		})
	}
	return nil, errors.New("cannot be a number")
}

func convertAll[A, B any](items []A, convert func(A) (B, error)) ([]B, error) {
	converted := make([]B, len(items))
	for i, item := range items {
		var err error
		if converted[i], err = convert(item); err != nil {
			return nil, err
		}
	}
	return converted, nil
}

// AdoptID gives an id the kind that an index has. An integer may come as a string, which every
// writer can keep exact.
func AdoptID(id ann.ID, stringIDs bool) (ann.ID, error) {
	switch {
	case id.IsString() == stringIDs:
		return id, nil
	case stringIDs:
		return id, mistakef("id %v is a number, and the ids of this index are strings: quote it", id)
	}
	return ann.ParseID(id.String(), false)
}

// Blame puts the name of an argument before what [Kind.Parse] or [Kind.Convert] found wrong with
// its value.
func Blame(name string, err error) error {
	if errors.Is(err, ann.ErrInvalid) { // a whole sentence, about one id
		return mistakef("%s: %v", name, err)
	}
	return mistakef("%s %v", name, err)
}
