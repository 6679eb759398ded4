package main

import (
	"encoding/csv"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/operation"
)

// spellFlag writes an argument's name in a message.
func spellFlag(name string) string {
	if name == "params" {
		return "--param"
	}
	return "--" + name
}

// An argumentFlag is the flag for an argument of an operation. It keeps what was typed, since ids
// can be read only once the index is open.
type argumentFlag struct {
	operation.Argument
	texts []string
}

// argumentFlags are the flags for all the arguments of a command.
type argumentFlags []*argumentFlag

func registerArguments(cmd *cobra.Command, arguments []operation.Argument) (flags argumentFlags) {
	for _, argument := range arguments {
		if argument.Kind == operation.Text || argument.Kind == operation.Object {
			continue // they are whereFlags
		}
		flag, usage := &argumentFlag{Argument: argument}, argument.Doc
		if argument.Kind == operation.IDList {
			usage += ": a `FILE` of them, one a line"
		}
		cmd.Flags().Var(flag, argument.Name, usage)
		flags = append(flags, flag)
	}
	return flags
}

func (f *argumentFlag) Type() string {
	switch f.Kind {
	case operation.Int:
		return "int"
	case operation.Float:
		return "float64"
	case operation.Ints:
		return "intSlice"
	case operation.Floats:
		return "float64Slice"
	default:
		return "string"
	}
}

func (f *argumentFlag) String() string {
	if f.texts == nil && f.Default != nil {
		return fmt.Sprint(f.Default)
	}
	return strings.Join(f.texts, ",")
}

// addsUp tells [warnOfRepeats] whether every use of the flag counts.
func (f *argumentFlag) addsUp() bool { return f.Kind.IsList() }

func (f *argumentFlag) Set(text string) (err error) {
	if !f.addsUp() {
		f.texts = nil
	}
	if f.Kind == operation.IDs && text != "" {
		texts, err := csv.NewReader(strings.NewReader(text)).Read()
		if err != nil {
			return fmt.Errorf("expected ids, separated and quoted as in CSV: %w", err)
		}
		f.texts = append(f.texts, texts...)
		return nil
	}
	if f.texts = append(f.texts, text); !f.Kind.HoldsIDs() {
		_, err = f.Kind.Parse(f.texts, false)
	}
	return err
}

// files returns the files that the flag names.
func (f *argumentFlag) files() []string {
	if f.Kind != operation.IDList {
		return nil
	}
	return f.texts
}

// typed returns the arguments that need no index. Those that hold ids are there, but empty.
func (flags argumentFlags) typed() operation.Args {
	args := operation.Args{}
	for _, f := range flags {
		if f.texts != nil && f.Kind.HoldsIDs() {
			args[f.Name] = []ann.ID{}
		} else if f.texts != nil {
			args[f.Name], _ = f.Kind.Parse(f.texts, false) // Set has checked it
		}
	}
	return args
}

// read returns all the arguments. Files of ids are read as input says.
func (flags argumentFlags) read(cmd *cobra.Command, input *inputFlags,
	stringIDs bool) (operation.Args, error) {
	args := flags.typed()
	for _, f := range flags {
		for _, path := range f.files() {
			ids, err := input.readIDs(cmd, path, stringIDs)
			if err != nil {
				return nil, err
			}
			args[f.Name] = append(args[f.Name].([]ann.ID), ids...)
		}
		if f.texts != nil && f.Kind.HoldsIDs() && f.files() == nil {
			var err error
			if args[f.Name], err = f.Kind.Parse(f.texts, stringIDs); err != nil {
				return nil, fmt.Errorf("--%s: %w", f.Name, err)
			}
		}
	}
	return args, nil
}

// checkFiles checks the names of the files of ids, and that at most one flag reads standard input.
// A command's other file, if any, is given by its flag and path.
func (flags argumentFlags) checkFiles(otherFlag, otherPath string) error {
	stdin := ""
	if otherPath == "-" {
		stdin = otherFlag
	}
	for _, f := range flags {
		for _, path := range f.files() {
			switch {
			case path == "":
				return usagef("--%s needs a file name", f.Name)
			case path == "-" && stdin != "":
				return usagef("--%s and --%s cannot both read standard input", stdin, f.Name)
			case path == "-":
				stdin = f.Name
			}
		}
	}
	return nil
}
