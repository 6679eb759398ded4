package main

import (
	"encoding/csv"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/operation"
)

// An attributeFlag says which attributes to print with each row.
type attributeFlag struct{ lists []string }

func (f *attributeFlag) register(cmd *cobra.Command, note string) {
	cmd.Flags().StringArrayVar(&f.lists, "attributes", nil,
		strings.TrimSpace("attributes to print with each row: `NAMES` or patterns (tag_*), with commas "+note))
}

// choose returns the attributes that the flag names or, without it, those of absent. It returns nil
// for none.
func (f *attributeFlag) choose(info ann.Info, absent []string) (*operation.Attributes, error) {
	var patterns []string
	if f.lists == nil {
		patterns = absent
	}
	for _, list := range f.lists {
		if operation.HasAttribute(info, list) { // a name may hold commas and quotes itself
			patterns = append(patterns, list)
		} else if list != "" {
			reader := csv.NewReader(strings.NewReader(list))
			reader.TrimLeadingSpace = true
			names, err := reader.Read()
			if err != nil {
				return nil, usagef("--attributes takes names, separated and quoted as in CSV: %v", err)
			}
			patterns = append(patterns, names...)
		}
	}
	if len(patterns) == 0 {
		return nil, nil
	}
	attributes, err := operation.ChooseAttributes(info, patterns)
	if err != nil {
		return nil, fmt.Errorf("--attributes: %w", err)
	}
	return attributes, nil
}

// attributeTitles heads a column for each attribute. One that would repeat a title becomes
// attributes.NAME.
func attributeTitles(attributes *operation.Attributes, prefix string, taken []string) (titles []string) {
	if attributes == nil {
		return nil
	}
	for _, a := range attributes.Chosen {
		title := prefix + a.Name
		if slices.Contains(taken, title) {
			title = prefix + "attributes." + a.Name
		}
		titles = append(titles, title)
	}
	return titles
}

// appendAttributeCells appends a row's attributes as cells of CSV or of a table.
func appendAttributeCells(cells []string, attributes *operation.Attributes,
	id ann.ID, format string) []string {
	if attributes == nil {
		return cells
	}
	for _, value := range attributes.Of(id) {
		cells = append(cells, formatValue(value, format))
	}
	return cells
}

func formatValue(value any, format string) string {
	switch value := value.(type) {
	case nil:
		if format == "csv" {
			return ""
		}
	case time.Time:
		return value.Format(time.RFC3339Nano)
	case string:
		if format == "table" && value == "null" {
			return `"null"`
		}
		return formatText(value, format)
	}
	// Numbers and JSON lists mean nothing to a spreadsheet, but a list's text may still hold marks
	// that reorder a line.
	text := string(operation.AppendValue(nil, value))
	if format == "table" && strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return strconv.Quote(text)
	}
	return text
}
