// Package apicheck states the project's promises (Go API, flags and HTTP API) as lines of text, one fact a line,
// and finds the changes that would break a caller.
//
// Most facts are offers, which may be added but not taken away. A fact of the form "SUBJECT requires WHAT" is a
// demand on callers, which may be taken away but not added to a subject that was there before.
package apicheck

import (
	"slices"
	"strings"
)

const requires = " requires "

// Breaks describes each change from the baseline that would break a caller.
func Breaks(baseline, current []string) []string {
	var breaks []string
	for _, fact := range baseline {
		if !strings.Contains(fact, requires) && !slices.Contains(current, fact) {
			breaks = append(breaks, "removed or changed: "+fact)
		}
	}
	for _, fact := range current {
		subject, _, isDemand := strings.Cut(fact, requires)
		if isDemand && slices.Contains(baseline, subject) && !slices.Contains(baseline, fact) {
			breaks = append(breaks, "newly demanded: "+fact)
		}
	}
	return breaks
}

// facts collects lines.
type facts []string

func (f *facts) add(words ...string) { *f = append(*f, strings.Join(words, " ")) }

func (f facts) sorted() []string {
	slices.Sort(f)
	return slices.Compact(f)
}
