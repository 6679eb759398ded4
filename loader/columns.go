package loader

import (
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/rankseek/rankseek/loader/internal/parse"
	"github.com/rankseek/rankseek/loader/internal/say"
	"github.com/rankseek/rankseek/loader/internal/table"
)

type columnList []table.Column

// positionColumns describes n columns that have no names.
func positionColumns(n int) columnList {
	columns := make(columnList, n)
	for i := range columns {
		columns[i].Name = table.PositionName(i)
	}
	return columns
}

func (l columnList) where(keep func(table.Column) bool) []int {
	var found []int
	for i, c := range l {
		if keep(c) {
			found = append(found, i)
		}
	}
	return found
}

// among returns those of some columns that keep accepts.
func (l columnList) among(indices []int, keep func(table.Column) bool) []int {
	return slices.DeleteFunc(slices.Clone(indices), func(i int) bool { return !keep(l[i]) })
}

func (l columnList) namesOf(indices []int) []string {
	names := make([]string, len(indices))
	for i, index := range indices {
		names[i] = l[index].Name
	}
	return names
}

func (l columnList) names() []string {
	return l.namesOf(l.where(func(c table.Column) bool { return !c.Hidden }))
}

func (l columnList) quoted(indices []int) string { return say.List(l.namesOf(indices)) }

// A columnFinder resolves what a user typed to columns.
type columnFinder struct {
	columnList
	// The columns by their names; by those folded; by their aliases; and by what follows the last point.
	exact, folded, aliases, leaves map[string][]int
}

func (l columnList) finder() columnFinder {
	f := columnFinder{l, map[string][]int{}, map[string][]int{}, map[string][]int{}, map[string][]int{}}
	for i, c := range l {
		folded := table.Fold(c.Name)
		f.exact[c.Name] = append(f.exact[c.Name], i)
		f.folded[folded] = append(f.folded[folded], i)
		if c.Alias != "" {
			f.aliases[table.Fold(c.Alias)] = append(f.aliases[table.Fold(c.Alias)], i)
		}
		if point := strings.LastIndexByte(folded, '.'); point >= 0 && !c.Hidden &&
			parse.Atoi(folded[point+1:]) == 0 {
			f.leaves[folded[point+1:]] = append(f.leaves[folded[point+1:]], i)
		}
	}
	return f
}

// byName returns the column that a name means, or -1. "data[].embedding" is "data.embedding".
func (f columnFinder) byName(name string) (int, error) {
	folded := table.Fold(name)
	path := strings.ReplaceAll(folded, "[]", "")
	tries := [][]int{f.exact[name], f.folded[folded], f.folded[path], f.aliases[path], f.leaves[folded]}
	// Folding drops the hyphen, but "2-4" is a range even if a column is called "24".
	if _, _, isRange := parseRange(name); isRange {
		tries = tries[:1]
	}
	for _, found := range tries {
		if len(found) > 1 {
			return -1, fmt.Errorf("columns %d and %d are both called %s; give a position or the whole name",
				found[0]+1, found[1]+1, say.Quote(name))
		}
		if len(found) == 1 {
			return found[0], nil
		}
	}
	return -1, nil
}

// several returns the columns that positions or a pattern mean.
func (f columnFinder) several(name string) (found []int) {
	if first, last, ok := parseRange(name); ok && last <= len(f.columnList) {
		for i := first; i <= last; i++ {
			found = append(found, i-1)
		}
	} else if isPattern(name) {
		found = f.where(func(c table.Column) bool {
			return !c.Hidden && (matches(name, c.Name) || c.Alias != "" && matches(name, c.Alias))
		})
	}
	return found
}

func isPattern(name string) bool { return strings.ContainsAny(name, "*?") }

// matches compares a name with a pattern, in which * also stands for slashes.
func matches(pattern, name string) bool {
	plain := func(text string) string { return strings.ReplaceAll(strings.ToLower(text), "/", "\x00") }
	matched, _ := path.Match(plain(pattern), plain(name)) // a malformed pattern matches nothing
	return matched
}

// find tries a name, then positions, then a pattern.
func (f columnFinder) find(name string) ([]int, error) {
	if i, err := f.byName(name); err != nil || i >= 0 {
		return []int{i}, err
	}
	if found := f.several(name); found != nil {
		return found, nil
	}
	return nil, errNoColumn(name, f.names())
}

func errNoColumn(name string, names []string) error {
	return fmt.Errorf("there is no column %s among %s", say.Quote(name), say.List(names))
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
func (f columnFinder) pick(names []string) ([]int, error) {
	taken := make([]bool, len(f.columnList))
	var picked []int
	for _, name := range names {
		found, err := f.find(name)
		if err != nil {
			return nil, err
		}
		for _, i := range found {
			if taken[i] {
				return nil, fmt.Errorf("the column %s is named twice", say.Quote(f.columnList[i].Name))
			}
			taken[i] = true
		}
		picked = append(picked, found...)
	}
	return picked, nil
}

// one resolves a name that must mean a single column.
func (f columnFinder) one(name string) (int, error) {
	found, err := f.find(name)
	if err != nil {
		return -1, err
	}
	if len(found) > 1 {
		return -1, fmt.Errorf("%s means several columns: %s", say.Quote(name), f.quoted(found))
	}
	return found[0], nil
}
