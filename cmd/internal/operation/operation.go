// Package operation describes each query operation once: its name, its arguments, the columns of
// its answer and its cost in rows. The command line makes its commands and flags from [All], and
// the server its routes, decoders, answers and OpenAPI description. So a new operation is one more
// entry in operations.go.
//
// An edge decodes what its caller sent into [Args], hands them to an [Asker] for the requests that
// ann answers, and writes each result through the operation's columns.
package operation

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rankseek/rankseek/ann"
)

// An Operation is a question that can be asked of a query's order.
type Operation struct {
	Name    string
	Summary string // what the answer is
	Details string // for a command's help
	Usage   string // its flags, as a usage line shows them
	Example string

	Arguments []Argument
	// Needs are groups of arguments, of each of which a query must have exactly one.
	Needs [][]string

	// Listed says that the answer has a line for each of a result's Rows. Otherwise it has one
	// line.
	Listed  bool
	Columns []Column // of a line
	Whole   []Column // of a listed answer as a whole

	base ann.Request // before any argument is set
	// agree checks what depends on several arguments. It may be given a request that still lacks
	// some.
	agree func(r *ann.Request, spell Spelling) error
	// cost is how many of the n rows of an order the engine may have to hold for a request. If nil,
	// it is 0.
	cost func(r *ann.Request, n int) int
}

// A Spelling writes an argument's name as the caller did, for messages: as a flag, say, or in
// quotes.
type Spelling func(name string) string

// Cost is how many rows a request may have to hold in memory, in an index of n rows. Limits and
// batches count these.
func Cost(r *ann.Request, n int) int {
	for _, op := range All {
		if op.cost != nil && (op.base.Op == r.Op || op.base.Op == ann.OpAt && r.Op == ann.OpQuantile) {
			return max(op.cost(r, n), 0)
		}
	}
	return 0
}

// Takes returns every argument of the operation: its own, then those that filter the rows.
func (op *Operation) Takes() []Argument { return slices.Concat(op.Arguments, FilterArguments) }

// Argument returns the operation's argument of a name, in any letter case.
func (op *Operation) Argument(name string) (Argument, bool) {
	for _, arguments := range [][]Argument{op.Arguments, FilterArguments} {
		if i := slices.IndexFunc(arguments,
			func(a Argument) bool { return strings.EqualFold(a.Name, name) }); i >= 0 {
			return arguments[i], true
		}
	}
	return Argument{}, false
}

// IsArgument reports whether any operation has an argument of a name.
func IsArgument(name string) bool {
	return slices.ContainsFunc(All, func(op *Operation) bool {
		_, takes := op.Argument(name)
		return takes
	})
}

// Lines returns the number of lines that a result has.
func (op *Operation) Lines(r *ann.Result) int {
	if op.Listed {
		return len(r.Rows)
	}
	return 1
}

// CheckGiven checks that exactly one argument of each needed group is given.
func (op *Operation) CheckGiven(given func(name string) bool, spell Spelling) error {
	for _, group := range op.Needs {
		if err := checkAlone(group, given, spell); err != nil {
			return err
		}
		if !slices.ContainsFunc(group, given) {
			return op.errMissing(group, spell)
		}
	}
	return nil
}

// CheckOffered is CheckGiven for a table of queries, whose columns may give what the shared
// arguments do not.
func (op *Operation) CheckOffered(shared Args, columns []string, spell Spelling) error {
	offered := func(name string) bool { return shared.Has(name) || slices.Contains(columns, name) }
	for _, group := range op.Needs {
		if !slices.ContainsFunc(group, offered) {
			return op.errMissing(group, spell)
		}
	}
	return nil
}

func (op *Operation) errMissing(group []string, spell Spelling) error {
	if len(group) == 1 {
		return mistakef("%s is missing: %s needs it", spell(group[0]), op.Name)
	}
	return mistakef("%s needs %s", op.Name, spellAll(group, " or ", spell))
}

func checkAlone(group []string, given func(name string) bool, spell Spelling) error {
	first := slices.IndexFunc(group, given)
	if first >= 0 && slices.ContainsFunc(group[first+1:], given) {
		return mistakef("%s cannot be used together: choose one", spellAll(group, " and ", spell))
	}
	return nil
}

func spellAll(names []string, joint string, spell Spelling) string {
	spelt := make([]string, len(names))
	for i, name := range names {
		spelt[i] = spell(name)
	}
	return strings.Join(spelt, joint)
}

// Check checks the values of the operation's own arguments, which needs no index. It lets some be
// missing, since each query may still bring them.
func (op *Operation) Check(args Args, spell Spelling) error {
	_, err := op.request(args, spell)
	return err
}

func (op *Operation) request(args Args, spell Spelling) (ann.Request, error) {
	for _, group := range op.Needs {
		if err := checkAlone(group, args.Filled, spell); err != nil {
			return ann.Request{}, err
		}
	}
	r := op.base
	for i := range op.Arguments {
		argument := &op.Arguments[i]
		value := args[argument.Name]
		if value == nil {
			value = argument.Default
		}
		if value == nil ||
			!args.Filled(argument.Name) && slices.ContainsFunc(op.Rivals(argument.Name), args.Filled) {
			continue
		}
		if complaint := argument.set(&r, value); complaint != "" {
			return r, mistakef("%s %s", spell(argument.Name), complaint)
		}
	}
	if op.agree != nil {
		return r, op.agree(&r, spell)
	}
	return r, nil
}

// Rivals returns the needed group that an argument is in, if any.
func (op *Operation) Rivals(name string) []string {
	for _, group := range op.Needs {
		if slices.Contains(group, name) {
			return group
		}
	}
	return nil
}

// A Mistake is an argument that is missing or wrong, whatever the index holds. It is an
// [ann.ErrInvalid].
type Mistake string

func (m Mistake) Error() string { return string(m) }
func (m Mistake) Unwrap() error { return ann.ErrInvalid }

func mistakef(format string, args ...any) error { return Mistake(fmt.Sprintf(format, args...)) }
