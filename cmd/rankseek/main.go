// Rankseek returns the exact i-th neighbour of a query, at any rank. This package holds the flags and the
// printing, one file per command; the work is done by the packages that it calls.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/internal/engine/kernel"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// The first signal lets a command clean up; a second one ends the process at once.
	context.AfterFunc(ctx, stop)
	watchParent(stop)
	os.Exit(execute(ctx, newRootCommand()))
}

// execute runs the command line and returns the exit status: 0, 1 for a failure, 2 for wrong usage.
func execute(ctx context.Context, root *cobra.Command) int {
	root.SetIn(interruptibleStdin(ctx))
	root.InitDefaultCompletionCmd()
	started := false
	watchStart(root, &started)
	cmd, err := root.ExecuteContextC(ctx)
	stderr := root.ErrOrStderr()
	endProgress()
	switch {
	case err == nil:
		return 0
	case !started || errors.As(err, new(usageError)):
		// Cobra spreads its suggestions over several lines.
		message := strings.Join(strings.Fields(err.Error()), " ")
		fmt.Fprintf(stderr, "rankseek: %s\nSee `%s --help`.\n", message, cmd.CommandPath())
		return 2
	case ctx.Err() != nil && errors.Is(err, context.Canceled):
		fmt.Fprintln(stderr, "rankseek: interrupted")
	case errors.Is(err, ann.ErrLogDamaged):
		fmt.Fprintf(stderr, "rankseek: %v\n%s\n", err, wayPastDamagedLog)
	default:
		fmt.Fprintf(stderr, "rankseek: %v\n", err)
	}
	return 1
}

// watchStart sets *started once a command begins its work. Every error before that is cobra's, about usage.
func watchStart(cmd *cobra.Command, started *bool) {
	if run := cmd.RunE; run != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			*started = true
			if err := kernel.Err(); err != nil {
				return err
			}
			warnOfRepeats(cmd, os.Args[1:])
			return run(cmd, args)
		}
	} else if cmd.HasParent() && cmd.Run == nil {
		// Left alone, a group of commands answers a mistyped subcommand with its help and status 0.
		cmd.Args = cobra.NoArgs
		cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	}
	for _, child := range cmd.Commands() {
		watchStart(child, started)
	}
}
