// Package filter is the language of predicates on a row's id and attributes: the scalar part of Milvus's.
// docs/filters.md describes it for users.
//
// A filter passes through three forms, each immutable and safe for concurrent use:
//
//	Parse(text, params)  an *Expr     syntax and limits; a parameter becomes a value, never text
//	.Check(schema)       a *Program   names and types; constants become values of their column's type
//	.Bind(segment)       a *Test      the columns that it names, and no others
//
// A comparison with null is unknown, and a row is kept only where the whole filter is true. De Morgan's laws hold in
// that logic, so Check moves every "not" onto a single condition, where it means "not null, and the condition fails".
// From then on nothing tells unknown from false, and one bit a row is enough.
//
// [Test.Keep] works on 64 rows a word and one column at a time. Each condition is given the rows that are still
// undecided, and clears those that fail it. A column that is filtered often gets a sketch (sketch.go), which decides
// nearly every row from one byte.
package filter

import (
	"crypto/sha256"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// The limits of a filter.
const (
	MaxBytes        = 1 << 20 // of its text
	MaxDepth        = 64      // of parentheses and negations
	MaxConditions   = 1024
	MaxValues       = 1 << 20 // in all its lists, those of parameters included
	MaxPatternBytes = 4096    // of a pattern for like
)

// An Expr is a filter whose syntax is sound.
type Expr struct {
	text string
	root *node
	key  string
}

// Parse reads a filter. Each {name} in it takes the value of that parameter, which may be a number, a string, a bool,
// a time.Time, a json.Number, or a slice of those. Errors are of type *Error.
func Parse(text string, params map[string]any) (_ *Expr, err error) {
	if len(text) > MaxBytes {
		return nil, &Error{Message: fmt.Sprintf(
			"it is %d bytes long, and the limit is %d: pass long lists as parameters", len(text), MaxBytes)}
	}
	defer catch(text, &err)
	p := parser{lexer: lexer{source: text}, params: params, used: map[string]operand{}, digest: sha256.New()}
	fmt.Fprintf(p.digest, "%d:%s", len(text), text)
	root := p.filter()
	return &Expr{text: text, root: root, key: string(p.digest.Sum(nil))}, nil
}

// Key is the same for two filters only if they have the same text and parameters.
func (e *Expr) Key() string { return e.key }

// An Error says what is wrong with a filter, and where.
type Error struct {
	Position int // in characters, from 1; 0 if it concerns the whole filter
	Message  string
	Excerpt  string // the text around the position, on one printable line
}

func (e *Error) Error() string {
	if e.Position == 0 {
		return "filter: " + e.Message
	}
	return fmt.Sprintf("filter, character %d: %s (near: %s)", e.Position, e.Message, e.Excerpt)
}

// A failure unwinds the parser or the checker, which both recurse, as far as catch.
type failure struct {
	at      int // a byte of the text, or nowhere
	message string
}

const nowhere = -1

func fail(at int, format string, args ...any) { panic(failure{at, fmt.Sprintf(format, args...)}) }

func catch(text string, err *error) {
	switch f := recover().(type) {
	case nil:
	case failure:
		located := &Error{Message: f.message}
		if f.at != nowhere {
			const around = 20 // bytes
			located.Position = utf8.RuneCountInString(text[:f.at]) + 1
			excerpt := strings.ToValidUTF8(text[max(f.at-around, 0):min(f.at+around, len(text))], "")
			printable := strings.FieldsFunc(excerpt, func(r rune) bool { return !unicode.IsPrint(r) })
			located.Excerpt = strings.Join(printable, " ")
		}
		*err = located
	default:
		panic(f)
	}
}
