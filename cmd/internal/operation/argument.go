package operation

import (
	"fmt"
	"math"

	"github.com/rankseek/rankseek/ann"
)

// A Kind is the type of an argument.
type Kind uint8

// The kinds, each with the Go type of its values in [Args].
const (
	Int      Kind = iota // int
	Float                // float64
	Ints                 // []int: one or more
	Floats               // []float64: one or more
	IDs                  // []ann.ID: one or more. On the command line, commas part them as in CSV
	WholeIDs             // []ann.ID: the same, but a comma in a string id is always part of it
	IDList               // []ann.ID: any number. On the command line, a file of them
	Text                 // string
	Object               // map[string]any: values by name, as [ParseObject] gives them
)

// An Argument is a flag of a command and a field of a route.
type Argument struct {
	Name    string
	Kind    Kind
	Doc     string // a phrase; a word in backquotes stands for the value
	Default any    // nil if there is none to show
	Shared  bool   // it concerns all the queries, so one cannot have its own

	// set checks a value and puts it into a request. It returns what is wrong, as words to follow
	// the name.
	set func(r *ann.Request, value any) (complaint string)
}

// Args are the arguments that a caller gave, by name. One that is absent or null has no entry.
type Args map[string]any

// Has reports whether an argument was given.
func (a Args) Has(name string) bool { return a[name] != nil }

// Filled is Has, but not for a zero or an empty list of numbers. Clients that write every field of
// a struct send those beside the rival that they mean.
func (a Args) Filled(name string) bool {
	switch value := a[name].(type) {
	case int:
		return value != 0
	case float64:
		return value != 0
	case []int:
		return len(value) > 0
	case []float64:
		return len(value) > 0
	}
	return a.Has(name)
}

// Get returns an argument's value, or the zero value if it was not given.
func Get[T any](a Args, name string) T {
	value, _ := a[name].(T)
	return value
}

func argument[T any](name string, kind Kind, doc string, check func(T) string,
	set func(*ann.Request, T)) Argument {
	return Argument{Name: name, Kind: kind, Doc: doc, set: func(r *ann.Request, value any) string {
		set(r, value.(T))
		return check(value.(T))
	}}
}

func (a Argument) withDefault(value any) Argument {
	a.Default = value
	return a
}

// The arguments that several operations have.
var (
	lowest = argument("min", Float, "lowest score", isNumber,
		func(r *ann.Request, score float64) { r.Min = score }).withDefault(math.Inf(-1))
	highest = argument("max", Float, "highest score", isNumber,
		func(r *ann.Request, score float64) { r.Max = score }).withDefault(math.Inf(1))

	// subjectList is dealt out by the [Asker], as each query's "id".
	subjectList = Argument{
		Name: "ids", Kind: IDList, Shared: true, set: func(*ann.Request, any) string { return "" },
		Doc: "one id for each query, or any number for a lone query",
	}
)

// subjects are the known rows that a query asks about.
func subjects(kind Kind, doc string) Argument {
	return argument("id", kind, doc, func([]ann.ID) string { return "" },
		func(r *ann.Request, ids []ann.ID) { r.IDs = ids })
}

func offset(doc string) Argument {
	return argument("offset", Int, doc, isCount, func(r *ann.Request, rows int) { r.Offset = rows })
}

func limit(doc string) Argument {
	return argument("limit", Int, doc, isCount, func(r *ann.Request, rows int) { r.Limit = rows })
}

func oneRank(doc string) Argument {
	return argument("rank", Int, doc, isRank, func(r *ann.Request, rank int) { r.Rank = rank })
}

func endsInOrder(r *ann.Request, spell Spelling) error {
	if r.Min > r.Max {
		return mistakef("%s %g is above %s %g: both are scores, whichever end ranks first",
			spell("min"), r.Min, spell("max"), r.Max)
	}
	return nil
}

func unless(ok bool, complaint string) string {
	if ok {
		return ""
	}
	return complaint
}

func isRank(rank int) string {
	return unless(rank != 0, "cannot be 0: ranks start at 1, and -1 is the last row")
}

func isCount(n int) string      { return unless(n >= 0, "cannot be negative") }
func isPositive(n int) string   { return unless(n >= 1, "must be at least 1") }
func isNumber(x float64) string { return unless(!math.IsNaN(x), "cannot be NaN") }
func isShare(x float64) string  { return unless(x > 0 && x <= 1, "must be above 0 and at most 1") }

func isQuantile(p float64) string {
	if p >= 0 && p <= 1 {
		return ""
	}
	return fmt.Sprintf("%g is not between 0 and 1", p)
}

// all makes the check of one value into that of a list.
func all[T any](check func(T) string) func([]T) string {
	return func(values []T) string {
		for _, value := range values {
			if complaint := check(value); complaint != "" {
				return complaint
			}
		}
		return unless(len(values) > 0, "is empty")
	}
}
