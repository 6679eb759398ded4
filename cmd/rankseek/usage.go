package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
)

// A usageError is a mistake on the command line. It ends the process with status 2.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// asUsage makes an error, if there is one, a usageError.
func asUsage(err error) error {
	if err == nil {
		return nil
	}
	return usageError{err}
}

// needArgs checks the positional arguments against their names. A last name that ends in "..." may repeat.
func needArgs(names ...string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		repeats := len(names) > 0 && strings.HasSuffix(names[len(names)-1], "...")
		switch {
		case len(args) < len(names):
			return usagef("%s needs %s", cmd.Name(), strings.TrimSuffix(names[len(args)], "..."))
		case len(args) > len(names) && !repeats:
			return usagef("unexpected argument %q", args[len(names)])
		}
		return nil
	}
}

// needOneFlag checks that exactly one of the named flags was given.
func needOneFlag(cmd *cobra.Command, names ...string) error {
	var given []string
	for _, name := range names {
		if cmd.Flags().Changed(name) {
			given = append(given, name)
		}
	}
	switch len(given) {
	case 0:
		return usagef("%s needs --%s", cmd.Name(), strings.Join(names, " or --"))
	case 1:
		return nil
	}
	return usagef("--%s cannot be used together: choose one", strings.Join(given, " and --"))
}

// completeWith offers the values of a flag to the shell's completion.
func completeWith(cmd *cobra.Command, flag string, values ...string) {
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp)))
}
