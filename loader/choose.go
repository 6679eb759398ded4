package loader

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// A plan says which columns of a table make a row.
type plan struct {
	id     int   // -1 if rows are numbered by position
	values []int // one list, or any number of scalars
	list   bool
}

// Names that mark an id, from the surest down. A weak one counts only if the sample has no repeats.
var idNames = []struct {
	pattern *regexp.Regexp
	weak    bool
}{
	{regexp.MustCompile(`(?i)^(_?ids?|pk|uuid)$`), false},
	{regexp.MustCompile(`(?i)^(word|token)$`), false},
	{regexp.MustCompile(`(?i:[_ .-]id$|^id[_ ]|^(doc|row|item|user|[gpqu]|gu)id$|^key$)|[a-z]I[dD]$`), true},
	{regexp.MustCompile(`(?i)^(|#|index|idx|row|row_?n(um|umber|r|o)|unnamed: ?0(\.\d)?|__index_level_\d+__)$`), true},
}

var (
	proseName    = regexp.MustCompile(`(?i)text|content|sentence|body|title|desc|comment|remark|note|label|class|categ|question|answer|passage|chunk|caption|prompt|query|document`)
	vectorName   = regexp.MustCompile(`(?i)emb|vec|^values$|^features$`)
	numberedName = regexp.MustCompile(`^(.*?)(\d{1,9})\D?$`)
)

// idRank is the place of a column's name in idNames, or -1.
func (c column) idRank() int {
	for rank, name := range idNames {
		// Fractions are measurements, whatever they are called; but "id" is the id even then.
		if name.pattern.MatchString(c.name) && (c.kind == kindInt || c.kind == kindText || rank == 0 && c.kind != kindList) {
			return rank
		}
	}
	return -1
}

// choose picks the id and the values among a table's columns, and says what it picked.
// named is false if the columns have only the names that positionName gives.
func (in *input) choose(columns columnList, named bool) (plan, error) {
	p, opt := plan{id: -1}, in.opt
	var err error
	if opt.IDColumn != "" && opt.IDColumn != noColumn {
		if p.id, err = columns.one(opt.IDColumn); err != nil {
			return p, fmt.Errorf("--id-column: %w", err)
		}
	}
	if len(opt.Columns) > 0 {
		if p.values, err = columns.pick(opt.Columns); err != nil {
			return p, fmt.Errorf("--columns: %w", err)
		}
	} else if named && len(opt.Expect) > 0 {
		if p.values, err = columns.pick(opt.Expect); err != nil && opt.Table && opt.Expect[0] != positionName(0) {
			return p, fmt.Errorf("it must have the index's columns: %w", err)
		}
	}
	detectID, detectValues := opt.IDColumn == "" && !opt.Queries, p.values == nil
	if detectID {
		if p.id, err = in.detectID(columns, p.values); err != nil {
			return p, err
		}
	}
	if detectValues {
		if p.values, err = in.detectValues(columns, p.id, named); err != nil {
			return p, err
		}
	}
	for _, i := range p.values {
		if p.list = columns[i].kind == kindList; p.list && len(p.values) > 1 {
			return p, fmt.Errorf("--columns: %s holds lists, so it must be the only one", quote(columns[i].name))
		}
	}
	if !p.list {
		in.info.Dim = len(p.values)
		if in.named = named; named {
			in.info.Columns = columns.names(p.values)
		}
	}
	if (detectID || detectValues) && (len(p.values) < len(columns) || opt.Table && named) {
		in.noticef("%s", p.describe(columns, opt))
	}
	if opt.Queries {
		p.id = -1
	}
	return p, nil
}

func (p plan) describe(columns columnList, opt Options) string {
	text := "values from " + columns.quoted(p.values)
	switch {
	case opt.Queries:
	case p.id >= 0:
		text += "; ids from " + quote(columns[p.id].name)
	default:
		text += "; ids are positions"
	}
	used := make([]bool, len(columns))
	for _, i := range p.values {
		used[i] = true
	}
	var others []int
	for i := range columns {
		if !used[i] && i != p.id {
			others = append(others, i)
		}
	}
	if len(others) > 0 {
		text += "; not using " + columns.quoted(others)
	}
	return text
}

// detectID returns the column that plainly holds the ids, or -1. Those taken as values do not compete.
func (in *input) detectID(columns columnList, taken []int) (int, error) {
	byRank := make([][]int, len(idNames))
	for i, c := range columns {
		if rank := c.idRank(); rank >= 0 && !slices.Contains(taken, i) && (!idNames[rank].weak || !in.repeats(c)) {
			byRank[rank] = append(byRank[rank], i)
		}
	}
	for _, found := range byRank {
		if len(found) == 1 {
			return found[0], nil
		}
		if len(found) > 1 {
			return -1, fmt.Errorf("the ids could be in %s; choose with --id-column, or give --id-column none", columns.quoted(found))
		}
	}
	texts := columns.where(func(c column) bool { return c.kind == kindText && !proseName.MatchString(c.name) })
	if len(texts) == 1 && !in.repeats(columns[texts[0]]) && !slices.Contains(taken, texts[0]) && (!in.opt.Table || texts[0] == 0) {
		return texts[0], nil
	}
	return -1, nil
}

// repeats reports whether a column's values recur too much to be ids. Beside vectors, a few
// repeats are more likely a fault in the ids, which must be reported, than a sign of a category.
func (in *input) repeats(c column) bool {
	if in.opt.Table {
		return c.distinct < c.rows
	}
	return c.rows > 1 && 3*c.distinct <= 2*c.rows
}

func (in *input) detectValues(columns columnList, id int, named bool) ([]int, error) {
	var lists, scalars, withEmpty []int
	for i, c := range columns {
		switch {
		case i == id || c.idRank() >= 0:
		case c.kind == kindList:
			lists = append(lists, i)
		case c.kind == kindInt, c.kind == kindFloat, in.opt.Table && (c.kind == kindTime || c.kind == kindBool):
			scalars, withEmpty = append(scalars, i), append(withEmpty, i)
		case c.kind == kindEmpty:
			withEmpty = append(withEmpty, i)
		}
	}
	switch {
	case len(lists) == 0 && len(scalars) == 0:
		return nil, fmt.Errorf("found no column of numbers, or of lists of numbers, among %s", columns.all())
	case in.opt.Table && len(scalars) > 0 && named:
		return scalars, nil
	case len(lists) == 1:
		return lists, nil
	case len(lists) > 1:
		likely := slices.DeleteFunc(slices.Clone(lists), func(i int) bool { return !vectorName.MatchString(columns[i].name) })
		if len(likely) != 1 {
			return nil, fmt.Errorf("the vectors could be in %s; choose with --columns", columns.quoted(lists))
		}
		return likely, nil
	case !named:
		scalars = withEmpty
	default:
		if family := numberedFamily(columns, withEmpty); family != nil {
			return family, nil
		}
	}
	if id < 0 && in.opt.IDColumn == "" {
		return scalars, in.checkHiddenID(columns, scalars)
	}
	return scalars, nil
}

// numberedFamily returns the columns that are numbered like e0, e1, e2, in the order of their
// numbers, if they make up most of the candidates.
func numberedFamily(columns columnList, candidates []int) []int {
	families, numbers := map[string][]int{}, map[int]int{}
	for _, i := range candidates {
		if m := numberedName.FindStringSubmatch(strings.ToLower(columns[i].name)); m != nil {
			families[m[1]], numbers[i] = append(families[m[1]], i), atoi(m[2])
		}
	}
	for _, family := range families {
		if len(family) >= 2 && 2*len(family) > len(candidates) {
			slices.SortStableFunc(family, func(a, b int) int { return cmp.Compare(numbers[a], numbers[b]) })
			return family
		}
	}
	return nil
}

// checkHiddenID looks for ids under a name that does not give them away, or under none: distinct
// integers beside fractions, or a first column that counts the rows.
func (in *input) checkHiddenID(columns columnList, values []int) error {
	integers := slices.DeleteFunc(slices.Clone(values), func(i int) bool { return columns[i].kind != kindInt })
	if len(integers) == 0 || len(values) < 2 {
		return nil
	}
	suspect := integers[0]
	c := columns[suspect]
	alone := len(integers) == 1 && c.distinct == c.rows && c.rows >= 2
	counts := suspect == values[0] && c.counts && c.rows >= 3
	if !alone && !counts || in.opt.Table && !counts {
		return nil
	}
	doubt := fmt.Sprintf("column %d (%s) may hold ids", suspect+1, quote(c.name))
	// A few rows or columns typed by hand often look like this by chance; queries have their dimension checked.
	if len(values) <= 2 || c.rows < 5 && len(values) < 8 || in.opt.Queries || in.opt.Table {
		in.noticef("%s but is read as a value; --id-column %d takes it as the id", doubt, suspect+1)
		return nil
	}
	return fmt.Errorf("%s; --id-column %d takes it as the id, and --id-column none as a value", doubt, suspect+1)
}
