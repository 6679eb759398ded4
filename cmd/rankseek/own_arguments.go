package main

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/cmd/internal/operation"
	"github.com/rankseek/rankseek/loader"
)

// ownArguments reads each query's own arguments from the columns of a file that are named after
// them.
type ownArguments struct {
	op        *operation.Operation
	flags     operation.Args // those of the command line
	stringIDs bool
	comma     bool // is the file's decimal mark

	columns []*operation.Argument // for each attribute of the file; nil if a flag wins over it
	values  operation.Args        // of the latest query
}

// wanted returns the names to look for. A column that holds a query's values, or its label, is no
// argument.
func (o *ownArguments) wanted(opt loader.Options) (names []string) {
	taken := slices.Concat(opt.Expect, opt.Columns, []string{opt.IDColumn})
	if o.flags.Has("id") || o.flags.Has("ids") {
		taken = append(taken, "id")
	} else if strings.EqualFold(opt.IDColumn, "id") {
		taken = taken[:len(taken)-1]
	}
	for _, argument := range o.op.Takes() {
		isTaken := func(name string) bool { return strings.EqualFold(name, argument.Name) }
		if !argument.Shared && !slices.ContainsFunc(taken, isTaken) {
			names = append(names, argument.Name)
		}
	}
	return names
}

// bind learns which columns the file has, and checks that with the flags they give all that is
// needed.
func (o *ownArguments) bind(cmd *cobra.Command, path string, found []loader.Attribute) error {
	o.values = operation.Args{}
	var used []string
	for _, column := range found {
		argument, _ := o.op.Argument(column.Name)
		rivals := append(slices.Clone(o.op.Rivals(argument.Name)), argument.Name)
		if i := slices.IndexFunc(rivals, o.flags.Has); i >= 0 && !argument.AddsUp() {
			notef(cmd, "%s: the column %q is not used, since --%s is given", path, column.Name, rivals[i])
			o.columns = append(o.columns, nil)
			continue
		}
		o.columns, used = append(o.columns, &argument), append(used, argument.Name)
	}
	if used != nil {
		notef(cmd, "%s: each query has its own %s", path, strings.Join(used, ", "))
	}
	return asUsage(o.op.CheckOffered(o.flags, used, spellFlag))
}

// read returns the arguments in a row of the file. They are valid until the next call.
func (o *ownArguments) read(cells []any) (operation.Args, error) {
	clear(o.values)
	for i, argument := range o.columns {
		if argument == nil || cells[i] == nil {
			continue
		}
		cell := asList(cells[i], argument.Kind)
		if text, ok := cell.(string); ok && o.comma &&
			(argument.Kind == operation.Float || argument.Kind == operation.Floats) &&
			!strings.HasPrefix(text, "[") {
			cell = strings.Replace(text, ",", ".", 1)
		}
		var err error
		if o.values[argument.Name], err = argument.Kind.Convert(cell, o.stringIDs); err != nil {
			return nil, operation.Blame(`the column "`+argument.Name+`"`, err)
		}
	}
	return o.values, nil
}

// asList reads text that is a JSON list of ids, which is how a cell of CSV holds several.
func asList(cell any, kind operation.Kind) any {
	text, _ := cell.(string)
	var items []json.RawMessage
	if !kind.HoldsIDs() || !strings.HasPrefix(text, "[") || json.Unmarshal([]byte(text), &items) != nil {
		return cell
	}
	ids := make([]string, len(items))
	for i, item := range items {
		if item[0] != '"' || json.Unmarshal(item, &ids[i]) != nil {
			ids[i] = string(item)
		}
	}
	return ids
}
