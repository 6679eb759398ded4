package loader

import (
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// noColumn, as Options.IDColumn, numbers the rows by position.
const noColumn = "none"

// A kind is what a column holds.
type kind int

const (
	kindOther kind = iota
	kindEmpty      // nothing, in every row seen
	kindInt
	kindFloat
	kindBool
	kindTime
	kindText
	kindList // of numbers
)

// A column is what is known of one column of a table, from its schema and its first rows.
type column struct {
	name string
	kind kind

	// For columns of integers or text, which may hold ids:
	rows, distinct int  // in the sample
	counts         bool // each value there is one more than the last
}

// A tally works out a column's rows, distinct and counts.
type tally struct {
	seen map[string]bool
	last int64
}

func (t *tally) add(c *column, value string) {
	if t.seen == nil {
		t.seen, c.counts = map[string]bool{}, true
	}
	number, err := strconv.ParseInt(value, 10, 64)
	c.counts = c.counts && err == nil && (c.rows == 0 || number == t.last+1)
	t.seen[value], t.last = true, number
	c.rows, c.distinct = c.rows+1, len(t.seen)
}

type columnList []column

// foldName drops the case and the spacing of a name.
func foldName(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || r == '_' || r == '-' || unicode.Is(unicode.Cf, r) {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFKC.String(name))
}

func (l columnList) where(keep func(column) bool) []int {
	var found []int
	for i, c := range l {
		if keep(c) {
			found = append(found, i)
		}
	}
	return found
}

func (l columnList) names(indices []int) []string {
	names := make([]string, len(indices))
	for i, index := range indices {
		names[i] = l[index].name
	}
	return names
}

func (l columnList) quoted(indices []int) string { return quoteList(l.names(indices)) }

func (l columnList) all() string { return l.quoted(l.where(func(column) bool { return true })) }

// A columnFinder resolves what a user typed to columns.
type columnFinder struct {
	columnList
	exact, folded map[string][]int
}

func (l columnList) finder() columnFinder {
	f := columnFinder{l, map[string][]int{}, map[string][]int{}}
	for i, c := range l {
		f.exact[c.name] = append(f.exact[c.name], i)
		f.folded[foldName(c.name)] = append(f.folded[foldName(c.name)], i)
	}
	return f
}

// find tries a name as it is, then folded, then as positions, then as a pattern.
func (f columnFinder) find(name string) ([]int, error) {
	for _, found := range [][]int{f.exact[name], f.folded[foldName(name)]} {
		if len(found) > 1 {
			return nil, fmt.Errorf("columns %d and %d are both called %s; give a position", found[0]+1, found[1]+1, quote(name))
		}
		// Folding drops the hyphen, but "2-4" is a range even if a column is called "24".
		if _, _, isRange := parseRange(name); len(found) == 1 && (!isRange || f.exact[name] != nil) {
			return found, nil
		}
	}
	var found []int
	if first, last, ok := parseRange(name); ok && last <= len(f.columnList) {
		for i := first; i <= last; i++ {
			found = append(found, i-1)
		}
	} else if strings.ContainsAny(name, "*?") {
		found = f.where(func(c column) bool {
			matched, _ := path.Match(strings.ToLower(name), strings.ToLower(c.name))
			return matched
		})
	}
	if found == nil {
		return nil, fmt.Errorf("there is no column %s among %s", quote(name), f.all())
	}
	return found, nil
}

func parseRange(text string) (first, last int, ok bool) {
	from, to, isRange := strings.Cut(strings.TrimSpace(text), "-")
	if !isRange {
		to = from
	}
	first, err1 := strconv.Atoi(from)
	last, err2 := strconv.Atoi(to)
	return first, last, err1 == nil && err2 == nil && first >= 1 && first <= last
}

// pick resolves Options.Columns.
func (l columnList) pick(names []string) ([]int, error) {
	finder, taken := l.finder(), make([]bool, len(l))
	var picked []int
	for _, name := range names {
		found, err := finder.find(name)
		if err != nil {
			return nil, err
		}
		for _, i := range found {
			if taken[i] {
				return nil, fmt.Errorf("the column %s is named twice", quote(l[i].name))
			}
			taken[i] = true
		}
		picked = append(picked, found...)
	}
	return picked, nil
}

// one resolves a name that must mean a single column.
func (l columnList) one(name string) (int, error) {
	found, err := l.finder().find(name)
	if err != nil {
		return -1, err
	}
	if len(found) > 1 {
		return -1, fmt.Errorf("%s means several columns: %s", quote(name), l.quoted(found))
	}
	return found[0], nil
}

// quote shows a user's text in a message: escaped, and shortened if long.
func quote[T string | []byte](text T) string {
	const most = 60
	if len(text) > most {
		return strconv.Quote(strings.ToValidUTF8(string(text[:most]), "")) + "..."
	}
	return strconv.Quote(string(text))
}

// quoteList shows names in a message, leaving out the middle of a long list.
func quoteList(names []string) string {
	const most = 12
	var shown []string
	for _, name := range names[:min(len(names), most)] {
		shown = append(shown, quote(name))
	}
	if len(names) > most {
		shown = slices.Concat(shown[:most/2], []string{"...", fmt.Sprintf("%s (%d in all)", quote(names[len(names)-1]), len(names))})
	}
	return strings.Join(shown, ", ")
}
