package loader

import (
	"bytes"
	"regexp"
	"slices"
)

// An amount with a unit, or an accountant's negative, makes its column numeric, so that reading
// it is an error and the column is not passed over as text.
var amountForm = regexp.MustCompile(`^(-?[$€£¥] ?-?[\d.,]+|\([\d.,]+\)|-?\d[\d.,]*(-| ?[%$€£¥]| [a-zA-Z]{1,3})|#[A-Z/0]+[!?])$`)

// classify tells what one cell holds.
func classify(cell []byte) kind {
	cell = trim(cell)
	if _, ok := canonicalInt(cell); ok && bytes.IndexByte(cell, '.') < 0 {
		return kindInt
	}
	if isNumber(cell) {
		return kindFloat
	}
	if _, ok := parseBool(cell); ok {
		return kindBool
	}
	switch {
	case isMissing(cell) || string(cell) == "[]":
		return kindEmpty
	case isDate(cell):
		return kindTime
	case isList(cell):
		return kindList
	}
	return kindText
}

// profile works out what each column of a sample holds, by majority: a bad cell among numbers
// must be an error later, not a reason to leave its column out.
func profile(names []string, sample []record) columnList {
	columns := make(columnList, len(names))
	for i, name := range names {
		c := &columns[i]
		c.name = name
		var votes [kindList + 1]int
		for _, r := range sample {
			k := classify(r.cell(i))
			if k == kindText && amountForm.Match(trim(r.cell(i))) {
				k = kindFloat
			}
			votes[k]++
		}
		votes[kindFloat] += votes[kindInt]
		c.kind, votes[kindEmpty] = kindEmpty, 0
		for _, k := range []kind{kindList, kindFloat, kindTime, kindBool, kindText} {
			if votes[k] > votes[c.kind] {
				c.kind = k
			}
		}
		if c.kind == kindFloat && votes[kindFloat] == votes[kindInt] {
			c.kind = kindInt
		}
		if c.kind == kindFloat && looksLikeCodes(sample, i) && (column{name: name, kind: kindInt}).idRank() >= 0 {
			c.kind = kindInt
		}
		if c.kind == kindInt || c.kind == kindText {
			var t tally
			for _, r := range sample {
				t.add(c, string(r.cell(i)))
			}
		}
	}
	return columns
}

// looksLikeCodes reports whether a column has no fractions, though it may have 007 or 7.0.
func looksLikeCodes(sample []record, i int) bool {
	for _, r := range sample {
		if bytes.ContainsAny(bytes.TrimSuffix(r.cell(i), []byte(".0")), ".,") {
			return false
		}
	}
	return true
}

var dateName = regexp.MustCompile(`(?i)date|day|time`)

// looksLikeSerialDates recognises dates that a spreadsheet saved as its count of days since 1900.
func looksLikeSerialDates(name string, sample []record, i int) bool {
	return dateName.MatchString(name) && !slices.ContainsFunc(sample, func(r record) bool {
		days, _ := plainNumber(r.cell(i))
		return days < 20_000 || days > 60_000
	})
}
