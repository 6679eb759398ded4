package main

import (
	"io"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// warnOfRepeats says which flags of a command line lost a value to a later one. That is no error,
// since scripts override their own defaults in this way.
func warnOfRepeats(cmd *cobra.Command, line []string) {
	again := pflag.NewFlagSet("", pflag.ContinueOnError)
	again.SetOutput(io.Discard)
	again.AddFlagSet(cmd.Flags())
	last := map[string]string{}
	// The line has been parsed once already, without an error. This time nothing is set.
	_ = again.ParseAll(line, func(flag *pflag.Flag, value string) error {
		if earlier, repeated := last[flag.Name]; repeated && earlier != value && !addsUp(flag.Value) {
			notef(cmd, "--%s is given more than once, and only the last counts", flag.Name)
		}
		last[flag.Name] = value
		return nil
	})
}

// addsUp reports whether every use of a flag counts.
func addsUp(value pflag.Value) bool {
	if own, ok := value.(interface{ addsUp() bool }); ok {
		return own.addsUp()
	}
	return strings.HasSuffix(value.Type(), "Slice") || strings.HasSuffix(value.Type(), "Array")
}
