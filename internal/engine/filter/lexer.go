package filter

import (
	"errors"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

type tokenKind uint8

const (
	endToken    tokenKind = iota
	symbolToken           // an operator, a bracket or a keyword, in the one spelling that the parser knows
	nameToken
	paramToken
	valueToken
)

type token struct {
	kind  tokenKind
	text  string // a symbol or a name
	value value
	at    int // its first byte
}

// A lexer reads one token at a time, so that a filter past a limit is refused without reading the rest.
type lexer struct {
	source string
	next   int // the first byte after the token
	token
}

var keywords = map[string]bool{"and": true, "or": true, "not": true, "in": true, "like": true, "is": true, "null": true}

// symbols lists each spelling before its prefixes. One that other languages have comes with the way out.
var symbols = []struct{ spelling, means, advice string }{
	{"===", "", `write "=="`}, {"!==", "", `write "!="`}, {"<>", "", `write "!="`},
	{"=<", "", `write "<="`}, {"=>", "", `write ">="`}, {"=~", "", "match text with like"},
	{"==", "==", ""}, {"!=", "!=", ""}, {"<=", "<=", ""}, {">=", ">=", ""}, {"<", "<", ""}, {">", ">", ""},
	{"&&", "and", ""}, {"||", "or", ""}, {"!", "not", ""},
	{"=", "", `write "=="`}, {"&", "", `write "and"`}, {"|", "", `write "or"`}, {"~", "", `write "not"`},
	{"(", "(", ""}, {")", ")", ""}, {"[", "[", ""}, {"]", "]", ""}, {",", ",", ""},
	{"+", "", noArithmetic}, {"-", "", noArithmetic + ", and a name with a hyphen goes in `backquotes`"},
	{"*", "", noArithmetic}, {"/", "", noArithmetic}, {"%", "", noArithmetic},
}

const noArithmetic = "filters have no arithmetic"

// advance moves to the next token.
func (l *lexer) advance() {
	rest := strings.TrimLeftFunc(l.source[l.next:], func(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' })
	afterOperand := l.kind >= nameToken
	l.token = token{at: len(l.source) - len(rest)}
	size := 0
	switch first, _ := utf8.DecodeRuneInString(rest); {
	case rest == "":
	case first == '"' || first == '\'':
		size = l.quoted(rest)
	case first == '`':
		size = l.backquoted(rest)
	case first == '{':
		size = l.param(rest)
	case startsNumber(rest) || !afterOperand && (first == '-' || first == '+') && startsNumber(rest[1:]):
		size = l.number(rest)
	case isWordRune(first):
		size = l.word(rest)
	default:
		size = l.symbol(rest, first)
	}
	l.next = l.at + size
}

func isWordRune(r rune) bool {
	return r == '_' || unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark)
}

func wordAt(text string) string { return text[:len(text)-len(strings.TrimLeftFunc(text, isWordRune))] }

func isDigit(b byte) bool { return '0' <= b && b <= '9' }

func startsNumber(text string) bool {
	text = strings.TrimPrefix(text, ".")
	return text != "" && isDigit(text[0])
}

func (l *lexer) word(rest string) int {
	word := wordAt(rest)
	switch lower := strings.ToLower(word); {
	case keywords[lower]:
		l.kind, l.text = symbolToken, lower
	case lower == "true" || lower == "false":
		l.kind, l.value = valueToken, boolValue(lower == "true")
	default:
		l.kind, l.text = nameToken, word
	}
	return len(word)
}

func (l *lexer) symbol(rest string, first rune) int {
	for _, s := range symbols {
		if !strings.HasPrefix(rest, s.spelling) {
			continue
		}
		if s.advice != "" {
			fail(l.at, "%q is not an operator: %s", s.spelling, s.advice)
		}
		l.kind, l.text = symbolToken, s.means
		return len(s.spelling)
	}
	if unicode.Is(unicode.Quotation_Mark, first) {
		fail(l.at, `%q is a typographic quote: write a plain " or '`, first)
	}
	fail(l.at, "%q has no meaning here: text goes in quotes, and a name that holds it in `backquotes`", first)
	return 0
}

func (l *lexer) number(rest string) int {
	size := 1
	for ; size < len(rest); size++ {
		b := rest[size]
		exponentSign := (b == '-' || b == '+') && rest[size-1]|0x20 == 'e'
		if b != '.' && !exponentSign && (b >= utf8.RuneSelf || !isWordRune(rune(b))) {
			break
		}
	}
	text := rest[:size]
	if size == len("2024") && len(rest) >= len("2024-05-01") && rest[4] == '-' && rest[7] == '-' {
		fail(l.at, "a date goes in quotes")
	}
	v, err := parseNumber(text)
	if err != nil {
		fail(l.at, "%.40s %v", text, err)
	}
	l.kind, l.value = valueToken, v
	return size
}

// parseNumber never rounds a number that is written as an integer.
func parseNumber(text string) (value, error) {
	digits := strings.TrimLeft(text, "+-")
	if len(digits) > 1 && digits[0] == '0' && strings.Trim(digits, "0123456789_") == "" {
		return value{}, errors.New("has a leading zero, which Milvus reads as octal: drop the zero, or put text in quotes")
	}
	n, err := strconv.ParseInt(text, 0, 64)
	if err == nil {
		return value{kind: intKind, int: n}, nil
	}
	if errors.Is(err, strconv.ErrRange) && !strings.ContainsAny(text, ".eE") {
		return value{}, errors.New("is beyond int64: write it as a float, like 1e19")
	}
	switch x, err := strconv.ParseFloat(text, 64); {
	case errors.Is(err, strconv.ErrRange):
		return value{}, errors.New("is beyond float64")
	case err != nil || x != x:
		return value{}, errors.New("is not a number: text goes in quotes, and such a name in `backquotes`")
	default:
		return value{kind: floatKind, float: x}, nil
	}
}

func (l *lexer) quoted(rest string) int {
	var text []byte
	for i := 1; i < len(rest); {
		switch {
		case rest[i] == rest[0]:
			l.kind, l.value = valueToken, value{kind: textKind, text: string(text)}
			return i + 1
		case rest[i] != '\\' || i+1 == len(rest):
			text, i = append(text, rest[i]), i+1
		case rest[i+1] == '"' || rest[i+1] == '\'':
			text, i = append(text, rest[i+1]), i+2
		default:
			r, isRune, tail, err := strconv.UnquoteChar(rest[i:], 0)
			if err != nil {
				fail(l.at+i, `this is not an escape such as \n or \u00e9: write a backslash as \\`)
			}
			if i = len(rest) - len(tail); isRune {
				text = utf8.AppendRune(text, r)
			} else {
				text = append(text, byte(r))
			}
		}
	}
	fail(l.at, "this text has no closing %c", rest[0])
	return 0
}

// backquoted reads a name, in which two backquotes stand for one.
func (l *lexer) backquoted(rest string) int {
	for i := 1; i < len(rest); i++ {
		if strings.HasPrefix(rest[i:], "``") {
			i++
		} else if rest[i] == '`' {
			l.kind, l.text = nameToken, strings.ReplaceAll(rest[1:i], "``", "`")
			return i + 1
		}
	}
	fail(l.at, "this name has no closing `")
	return 0
}

func (l *lexer) param(rest string) int {
	name := wordAt(rest[1:])
	if name == "" || !strings.HasPrefix(rest[1+len(name):], "}") {
		fail(l.at, "write a parameter as {name}, with letters, digits and underscores, and a list as [1, 2]")
	}
	l.kind, l.text = paramToken, name
	return len(name) + 2
}

// spell writes a name as a filter must.
func spell(name string) string {
	lower := strings.ToLower(name)
	if name == "" || wordAt(name) != name || isDigit(name[0]) || keywords[lower] || lower == "true" || lower == "false" {
		quoted := strconv.Quote(strings.ReplaceAll(name, "`", "``")) // a control character must not reach a terminal
		return "`" + quoted[1:len(quoted)-1] + "`"
	}
	return name
}
