package parse

import (
	"bytes"
	"encoding/json"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"
)

func integerItems(cell []byte) ([]int64, bool) {
	texts, ok := items(cell)
	if len(texts) == 1 && !quotedItems.Match(cell) {
		texts = strings.Fields(texts[0]) // as numpy prints them
	}
	list := make([]int64, len(texts))
	for i := 0; ok && i < len(texts); i++ {
		list[i], ok = CanonicalInt([]byte(texts[i]))
		ok = ok && !strings.Contains(texts[i], ".")
	}
	return list, ok
}

var quotedItems = regexp.MustCompile(`^\[\s*["']`)

// items splits a list as JSON, Python, numpy, DuckDB or PostgreSQL write it. A list with a null or
// another list in it is not one.
func items(cell []byte) ([]string, bool) {
	between := func(open, shut byte) bool { return len(cell) >= 2 && cell[0] == open && cell[len(cell)-1] == shut }
	if !between('[', ']') && !between('{', '}') {
		return nil, false
	}
	list := []string{}
	for rest := bytes.TrimSpace(cell[1 : len(cell)-1]); len(rest) > 0; {
		item, after, ok := cutItem(rest)
		if !ok {
			return nil, false
		}
		list = append(list, item)
		rest = bytes.TrimSpace(bytes.TrimPrefix(bytes.TrimSpace(after), []byte{','}))
	}
	return list, true
}

func cutItem(text []byte) (item string, rest []byte, ok bool) {
	quote := text[0]
	if quote != '"' && quote != '\'' {
		bare, _, _ := bytes.Cut(text, []byte{','})
		item = string(bytes.TrimSpace(bare))
		null := item == "" || item == "None" || strings.EqualFold(item, "null")
		return item, text[len(bare):], !null && !strings.ContainsAny(item, "[]{}")
	}
	end := 1
	for ; end < len(text) && text[end] != quote; end++ {
		if text[end] == '\\' {
			end++
		}
	}
	if end >= len(text) {
		return "", nil, false
	}
	body, rest := string(text[1:end]), text[end+1:]
	if !strings.Contains(body, `\`) || !utf8.ValidString(body) { // the loader refuses the latter
		return body, rest, true
	}
	if quote == '"' && json.Unmarshal(text[:end+1], &item) == nil {
		return item, rest, true
	}
	var unescaped []rune // Python's escapes, in which \xa0 is a character
	for body != "" {
		r, _, tail, err := strconv.UnquoteChar(body, quote)
		if err != nil {
			return "", nil, false
		}
		unescaped, body = append(unescaped, r), tail
	}
	return string(unescaped), rest, true
}
