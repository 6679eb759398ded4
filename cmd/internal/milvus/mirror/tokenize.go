package mirror

import (
	"regexp"
	"strconv"
	"strings"
)

// maxExpression is the longest expression that the mirror reads. It is the limit of [ann.Where].
const maxExpression = 1 << 20

var lexeme = regexp.MustCompile(`^(?:[A-Za-z_]\w*|\{[A-Za-z_]\w*\}|-?\d(?:[eE][+-]|[\w.])*|[<>=!]=|&&|\|\||[<>!(),\[\]]|` +
	`"(?:[^"\\\r\n]|\\[\\"'nrt])*"|'(?:[^'\\\r\n]|\\[\\"'nrt])*')`)

// A leading zero makes a number octal, and a letter hexadecimal or binary.
var decimal = regexp.MustCompile(`^-?(0|[1-9]\d*)((\.\d+)?([eE][+-]?\d+)?)$`)

var unescaper = strings.NewReplacer(`\\`, `\`, `\"`, `"`, `\'`, `'`, `\n`, "\n", `\r`, "\r", `\t`, "\t")

var booleans = map[string]bool{"true": true, "True": true, "TRUE": true, "false": false, "False": false, "FALSE": false}

// tokenize splits an expression. A list of values becomes one token, and a {placeholder} its value.
func tokenize(expr string, templates map[string]any) (tokens []token, ok bool) {
	if len(expr) > maxExpression {
		return nil, false
	}
	opened := -1 // where the list that is being read began
	for {
		if expr = strings.TrimLeft(expr, " \t\r\n"); expr == "" {
			return tokens, true
		}
		text := lexeme.FindString(expr)
		next, ok := readToken(text, templates)
		if !ok {
			return nil, false
		}
		expr, tokens = expr[len(text):], append(tokens, next)
		switch {
		case next.kind == '[':
			opened = len(tokens) - 1
		case next.kind == ']' && opened >= 0:
			list, ok := readList(tokens[opened+1 : len(tokens)-1])
			if !ok {
				return nil, false
			}
			tokens, opened = append(tokens[:opened], list), -1
		}
	}
}

func readToken(text string, templates map[string]any) (token, bool) {
	lower := strings.ToLower(text)
	if kind, ok := words[lower]; ok && (text == lower || text == strings.ToUpper(text)) {
		return token{kind: kind, text: lower}, true
	}
	if value, ok := booleans[text]; ok {
		return token{kind: valueToken, value: value}, true
	}
	switch {
	case text == "":
		return token{}, false
	case text[0] == '"' || text[0] == '\'':
		// Old servers keep the backslash before the other kind of quote.
		other := map[byte]string{'"': `\'`, '\'': `\"`}[text[0]]
		return token{kind: valueToken, value: unescaper.Replace(text[1 : len(text)-1])}, !strings.Contains(text, other)
	case text[0] == '{':
		value := templates[text[1:len(text)-1]]
		if _, isList := value.([]any); isList {
			return token{kind: listToken, value: value}, true
		}
		return token{kind: valueToken, value: value}, value != nil
	case text[0] == '-' || text[0] >= '0' && text[0] <= '9':
		return readNumber(text)
	}
	return token{kind: fieldToken, text: text}, true
}

func readNumber(text string) (token, bool) {
	parts := decimal.FindStringSubmatch(text)
	if parts == nil {
		return token{}, false
	}
	if parts[2] == "" {
		value, err := strconv.ParseInt(text, 10, 64)
		return token{kind: valueToken, value: value}, err == nil
	}
	value, err := strconv.ParseFloat(text, 64)
	return token{kind: valueToken, value: value}, err == nil
}

// readList joins values that commas separate.
func readList(tokens []token) (token, bool) {
	var items []any
	for i, item := range tokens {
		if i%2 == 0 && item.kind == valueToken {
			items = append(items, item.value)
		} else if i%2 == 0 || item.kind != ',' {
			return token{}, false
		}
	}
	return token{kind: listToken, value: items}, true
}
