package main

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/rankseek/rankseek/ann"
)

// parseVector reads numbers separated by commas or by spaces, with or without the brackets of JSON and NumPy.
func parseVector(text string) ([]float64, error) {
	text = strings.TrimSpace(text)
	if strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]") {
		text = text[1 : len(text)-1]
	}
	fields := strings.Fields(text)
	if strings.Contains(text, ",") {
		fields = strings.Split(text, ",")
	}
	if len(fields) == 0 {
		return nil, usagef("--vector is empty: give numbers, as in 1,2,3")
	}
	values := make([]float64, len(fields))
	for column, field := range fields {
		var err error
		values[column], err = strconv.ParseFloat(strings.TrimSpace(field), 64)
		if errors.Is(err, strconv.ErrRange) {
			return nil, fmt.Errorf("the query has %.40s in column %d, which is beyond float64", field, column+1)
		} else if err != nil {
			return nil, usagef("--vector has %.40q in column %d, which is not a number", field, column+1)
		}
	}
	return values, nil
}

// parseWeights reads lists of NAME=WEIGHT into a vector. A name may hold commas and equals signs, as in pow(x,2)=3.
func parseWeights(lists []string, info ann.Info) ([]float64, error) {
	if info.Metric != ann.Linear || len(info.Columns) == 0 {
		return nil, errors.New("--weights needs an index built from named columns with --metric linear: use --vector")
	}
	weights, given := make([]float64, info.Dim), make([]bool, info.Dim)
	for _, list := range lists {
		var pending []string // pieces that do not end in a weight yet
		for piece := range strings.SplitSeq(list, ",") {
			pending = append(pending, piece)
			name, weight, ok := cutWeight(strings.Join(pending, ","))
			if !ok {
				continue
			}
			pending = nil
			column, err := findColumn(info.Columns, name)
			if err != nil {
				return nil, err
			}
			if given[column] {
				return nil, usagef("--weights names %q twice", name)
			}
			weights[column], given[column] = weight, true
		}
		if pending != nil {
			return nil, usagef("--weights has %.60q, which is not NAME=NUMBER", strings.Join(pending, ","))
		}
	}
	return weights, nil
}

func cutWeight(text string) (name string, weight float64, ok bool) {
	i := strings.LastIndexByte(text, '=')
	if i < 0 {
		return "", 0, false
	}
	weight, err := strconv.ParseFloat(strings.TrimSpace(text[i+1:]), 64)
	return strings.TrimSpace(text[:i]), weight, err == nil
}

// findColumn looks a name up as it is, then without regard to spaces, so that x*y finds the term "x * y".
func findColumn(columns []string, name string) (int, error) {
	if i := slices.Index(columns, name); i >= 0 {
		return i, nil
	}
	squeeze := func(s string) string { return strings.Join(strings.Fields(s), "") }
	if i := slices.IndexFunc(columns, func(c string) bool { return squeeze(c) == squeeze(name) }); i >= 0 {
		return i, nil
	}
	return 0, fmt.Errorf("the index has no column or term %.60q: it has %.400s", name, strings.Join(columns, ", "))
}
