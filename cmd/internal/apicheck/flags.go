package apicheck

import (
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// Commands returns the facts of a command line: its commands, and each flag's name, type and default.
func Commands(cmd *cobra.Command) []string {
	var f facts
	subject := "cli " + cmd.CommandPath()
	f.add(subject)
	cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
		// A flag with a list of choices names them as its type. Each is a fact of its own.
		for kind := range strings.SplitSeq(flag.Value.Type(), "|") {
			f.add(subject, "--"+flag.Name, kind)
		}
		if flag.Shorthand != "" {
			f.add(subject, "--"+flag.Name, "is also", "-"+flag.Shorthand)
		}
		if value := flag.DefValue; value != "" && value != "[]" && value != "0" && value != "false" {
			f.add(subject, "--"+flag.Name, "default", value)
		}
		if flag.Annotations[cobra.BashCompOneRequiredFlag] != nil {
			f.add(subject + requires + "--" + flag.Name)
		}
	})
	for _, child := range cmd.Commands() {
		f = append(f, Commands(child)...)
	}
	return f.sorted()
}
