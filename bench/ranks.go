package bench

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var paperGrid = []string{"10", "n/8192", "n/512", "n/128", "n/32", "n/8", "n/2", "3n/4"}

// A rank is a place in the order, with the name that the user gave it.
type rank struct {
	at    int
	label string
}

var rankSyntax = regexp.MustCompile(`^(?:([1-9]\d{0,17})|([1-9]\d{0,8})?n(?:/([1-9]\d{0,8})|/2\^(\d{1,2}))?)$`)

// parseRank reads 10, n, n/128, n/2^7 or 3n/4 for a set of n rows. A fraction is rounded down, to 1 at least.
func parseRank(text string, n int) (int, error) {
	m := rankSyntax.FindStringSubmatch(strings.TrimSpace(text))
	if m == nil {
		return 0, optionf("cannot read the rank %q: write it like 10, n/128 or 3n/4", text)
	}
	number := func(digits, absent string) int64 {
		value, _ := strconv.ParseInt(cmp.Or(digits, absent), 10, 64)
		return value
	}
	value := number(m[1], "0")
	if value == 0 {
		value = max(number(m[2], "1")*int64(n)/number(m[3], "1")>>number(m[4], "0"), 1)
	}
	return int(min(value, math.MaxInt32)), nil
}

func checkRanks(texts []string) error {
	for _, text := range texts {
		if _, err := parseRank(text, 1); err != nil {
			return err
		}
	}
	return nil
}

// resolveRanks returns the distinct ranks in ascending order. Of two names for one rank the later is kept.
// The grid's 10 is left out of a smaller set; any other rank beyond n is an error.
func resolveRanks(texts []string, n int) ([]rank, error) {
	var ranks []rank
	for _, text := range slices.Backward(texts) {
		at, err := parseRank(text, n)
		switch {
		case err != nil:
			return nil, err
		case at <= n:
			ranks = append(ranks, rank{at, strings.TrimSpace(text)})
		case !slices.Equal(texts, paperGrid):
			return nil, fmt.Errorf("rank %s is beyond the %d rows", text, n)
		}
	}
	slices.SortStableFunc(ranks, func(a, b rank) int { return cmp.Compare(a.at, b.at) })
	return slices.CompactFunc(ranks, func(a, b rank) bool { return a.at == b.at }), nil
}
