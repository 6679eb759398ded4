package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/loader"
)

// inputFlags are the flags of every command that reads rows from a file.
type inputFlags struct {
	opt    loader.Options
	idType string
}

func (f *inputFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.opt.Dataset, "dataset", "",
		"`NAME` of the array in a file, or of the split in a directory (default train; for queries, test)")
	flags.StringVar(&f.opt.IDColumn, "id-column", "",
		"`COLUMN` of the input that holds the ids, or none to number the rows (default: detected)")
	flags.StringSliceVar(&f.opt.Columns, "columns", nil,
		"`COLUMNS` of the input that make up a row: names, patterns (emb_*) or positions (2-129)")
	flags.Var(missingFlag{&f.opt}, "missing",
		"what to do with a missing value: error, drop (the row) or a number to fill in")
	flags.StringVar(&f.opt.Encoding, "encoding", "",
		"`CHARSET` of text that is neither UTF-8 nor UTF-16, such as windows-1252")
	choice := func(value *string, name, usage string, allowed ...string) {
		flags.Var(choiceFlag{value, allowed}, name, usage+" (default: detected)")
	}
	choice(&f.idType, "id-type", "type of the input's ids", "int", "string")
	choice(&f.opt.Format, "input-format", "`FORMAT` of the input, such as csv, parquet or i8bin",
		loader.Formats()...)
	choice(&f.opt.Header, "header", "whether a CSV file names its columns", "yes", "no")
	choice(&f.opt.Decimal, "decimal", "decimal mark of a CSV file", ".", ",")
	choice(&f.opt.DateOrder, "date-order", "how to read a date such as 01/02/2024", "dmy", "mdy")
	choice(&f.opt.IndexBase, "index-base", "number of the first feature in svmlight text", "0", "1")
	choice(&f.opt.Orient, "orient", "a JSON object's members are one row's cells, columns, or rows by id",
		"records", "columns", "index")
	flags.Var(choiceFlag{&f.opt.Bytes, loader.ByteTypes()}, "bytes-as",
		"the vectors are raw bytes or base64, of this `TYPE`: "+strings.Join(loader.ByteTypes(), ", "))
}

// registerAttributes adds the flag of the commands that store what they read.
func (f *inputFlags) registerAttributes(cmd *cobra.Command, usage string) {
	cmd.Flags().StringSliceVar(&f.opt.Attributes, "attributes", nil,
		usage+": `NAMES` or patterns ('*'); NAME:TYPE sets a type, NEW=NAME renames")
}

// optionFlags gives the flag that sets each field of loader.Options.
var optionFlags = map[string]string{
	"Attributes": "attributes", "Bytes": "bytes-as", "Columns": "columns", "Dataset": "dataset",
	"DateOrder": "date-order", "Decimal": "decimal", "Encoding": "encoding", "Format": "input-format",
	"Header": "header", "IDColumn": "id-column", "IDs": "id-type", "IndexBase": "index-base",
	"Missing": "missing", "Orient": "orient",
}

// nameOption words an option of the loader as it is typed, if the command has it.
func nameOption(cmd *cobra.Command, field, value string) string {
	if field == "Attributes" && cmd.Flags().Lookup(optionFlags[field]) == nil {
		return ""
	}
	if strings.ContainsAny(value, " <>*") && !strings.ContainsAny(value, `'"`) {
		value = "'" + value + "'"
	}
	return strings.TrimSpace("--" + optionFlags[field] + " " + value)
}

// noteIgnored names the flags that were given, but mean nothing for the input.
func noteIgnored(cmd *cobra.Command, info loader.Info) {
	for _, field := range info.Ignored {
		switch name := optionFlags[field]; {
		case !cmd.Flags().Changed(name):
		case field == "IDs":
			notef(cmd, "--%s has no effect: no ids are read from the input", name)
		default:
			notef(cmd, "--%s has no effect on %s input", name, info.Format)
		}
	}
}

func (f *inputFlags) options(cmd *cobra.Command) loader.Options {
	opt := f.opt
	opt.IDs = map[string]loader.IDKind{"int": loader.IntIDs, "string": loader.StringIDs}[f.idType]
	opt.Stdin = cmd.InOrStdin()
	opt.Notice = func(text string) { notef(cmd, "%s", text) }
	opt.NameOption = func(field, value string) string { return nameOption(cmd, field, value) }
	return opt
}

// A choiceFlag takes one of a few words.
type choiceFlag struct {
	value   *string
	allowed []string
}

func (c choiceFlag) String() string { return *c.value }
func (c choiceFlag) Type() string   { return strings.Join(c.allowed, "|") }

func (c choiceFlag) Set(text string) error {
	if *c.value = strings.ToLower(text); !slices.Contains(c.allowed, *c.value) {
		return fmt.Errorf("expected one of: %s", strings.Join(c.allowed, " "))
	}
	return nil
}

// A missingFlag sets the policy for missing values.
type missingFlag struct{ opt *loader.Options }

func (m missingFlag) Type() string { return "POLICY" }

func (m missingFlag) String() string {
	switch m.opt.Missing {
	case loader.DropMissing:
		return "drop"
	case loader.FillMissing:
		return strconv.FormatFloat(m.opt.Fill, 'g', -1, 64)
	default:
		return "error"
	}
}

func (m missingFlag) Set(text string) error {
	switch fill, err := strconv.ParseFloat(text, 64); {
	case text == "error":
		m.opt.Missing = loader.RefuseMissing
	case text == "drop":
		m.opt.Missing = loader.DropMissing
	case err == nil && !math.IsNaN(fill) && !math.IsInf(fill, 0):
		m.opt.Missing, m.opt.Fill = loader.FillMissing, fill
	default:
		return errors.New("expected error, drop or a finite number")
	}
	return nil
}
