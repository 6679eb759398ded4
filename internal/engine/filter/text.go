package filter

// A textSet numbers some strings from 0.
type textSet struct {
	numbers map[string]int
	texts   []string
}

func newTextSet(values []value) *textSet {
	set := &textSet{numbers: make(map[string]int, len(values))}
	for _, v := range values {
		set.add(v.text)
	}
	return set
}

func (set *textSet) add(text string) {
	if _, seen := set.numbers[text]; !seen {
		set.numbers[text], set.texts = len(set.texts), append(set.texts, text)
	}
}

// find returns a string's number, or -1.
func (set *textSet) find(text []byte) int {
	if len(set.texts) == 1 { // far quicker than the map
		if string(text) == set.texts[0] {
			return 0
		}
	} else if number, ok := set.numbers[string(text)]; ok {
		return number
	}
	return -1
}

func (set *textSet) predicate(values []source) step {
	s := values[0]
	exact := eachRow(func(row int) bool { return set.find(s.Bytes(row)) >= 0 })
	return s.sketch().overSet(&s, exact, set.texts)
}

func textWhere(holds func(text []byte) bool) predicate {
	return func(values []source) step {
		s := values[0]
		return s.sketch().overTexts(&s, eachRow(func(row int) bool { return holds(s.Bytes(row)) }), holds)
	}
}
