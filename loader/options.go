package loader

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"slices"
	"strconv"

	"github.com/rankseek/rankseek/loader/internal/dtype"
	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/say"
	"github.com/rankseek/rankseek/loader/internal/table"
)

// ByteTypes lists the values of Options.Bytes.
func ByteTypes() []string { return slices.Sorted(maps.Keys(dtype.Named)) }

// prepare checks the options, and fills in their defaults.
func (opt *Options) prepare() error {
	if opt.Stdin == nil {
		opt.Stdin = os.Stdin
	}
	if opt.NameOption == nil {
		opt.NameOption = nameField
	}
	if opt.openFile == nil {
		opt.openFile = func(path string) (input.Raw, error) { return os.Open(path) }
	}
	for _, choice := range []struct {
		option  say.Option
		value   string
		allowed []string
	}{
		{say.Format, opt.Format, Formats()},
		{say.Header, opt.Header, []string{"yes", "no"}},
		{say.Decimal, opt.Decimal, []string{".", ","}},
		{say.DateOrder, opt.DateOrder, []string{"dmy", "mdy"}},
		{say.IndexBase, opt.IndexBase, []string{"0", "1"}},
		{say.Orient, opt.Orient, []string{"records", "columns", "index"}},
		{say.Bytes, opt.Bytes, ByteTypes()},
	} {
		if choice.value != "" && !slices.Contains(choice.allowed, choice.value) {
			return fmt.Errorf("%v is %q; expected one of %q", choice.option, choice.value, choice.allowed)
		}
	}
	for _, a := range opt.ExpectAttributes {
		if !slices.Contains(table.Types, table.Type(a.Type)) {
			return fmt.Errorf("the attribute %s has the unknown type %q", say.Quote(a.Name), a.Type)
		}
	}
	if opt.Missing == FillMissing && opt.Fill-opt.Fill != 0 {
		return fmt.Errorf("cannot fill missing values with %v", opt.Fill)
	}
	return nil
}

// forFormats gives the options that a format acts on.
func (opt *Options) forFormats() input.Options {
	return input.Options{
		Dataset: opt.Dataset, IDColumn: opt.IDColumn, Encoding: opt.Encoding, Header: opt.Header,
		Decimal: opt.Decimal, DateOrder: opt.DateOrder, IndexBase: opt.IndexBase, Orient: opt.Orient,
		Bytes:   opt.Bytes,
		Columns: opt.Columns, Queries: opt.Queries, Table: opt.Table, IDs: input.IDKind(opt.IDs), Dim: opt.Dim,
	}
}

// ignored lists the options that are set, but that none of the parts acts on.
func (opt *Options) ignored(parts []*part) []string {
	var fields []string
	for option, set := range map[say.Option]bool{
		say.Dataset: opt.Dataset != "", say.Encoding: opt.Encoding != "", say.Header: opt.Header != "",
		say.Decimal: opt.Decimal != "", say.DateOrder: opt.DateOrder != "", say.IndexBase: opt.IndexBase != "",
		say.Orient: opt.Orient != "", say.IDs: opt.IDs != NoIDs,
	} {
		if set && !slices.ContainsFunc(parts, func(p *part) bool { return p.actsOn(option) }) {
			fields = append(fields, string(option))
		}
	}
	slices.Sort(fields)
	return fields
}

// nameField words an option as a Go program sets it.
func nameField(field, value string) string {
	constants := map[string]string{
		"Missing drop": "DropMissing", "Missing 0": "FillMissing", "IDs string": "StringIDs",
	}
	if value == "" {
		return "Options." + field
	}
	return "Options." + field + " = " + cmp.Or(constants[field+" "+value], strconv.Quote(value))
}

// spell words the options in a message. Every error and notice passes through it on its way out.
func (opt *Options) spell(message string) string {
	return say.Spell(message, func(field, value string) string {
		return cmp.Or(opt.NameOption(field, value), nameField(field, value))
	})
}

func (opt *Options) noticef(format string, args ...any) {
	if opt.Notice != nil {
		opt.Notice(opt.spell(fmt.Sprintf(format, args...)))
	}
}

func (opt *Options) spellError(err error) error {
	if err == nil {
		return nil
	}
	return &spelledError{opt.spell(err.Error()), err}
}

type spelledError struct {
	message string
	cause   error
}

func (e *spelledError) Error() string { return e.message }
func (e *spelledError) Unwrap() error { return e.cause }
