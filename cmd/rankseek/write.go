package main

import (
	"fmt"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
)

// openToWrite opens an index as its writer, so that a second writer fails before it reads any input.
func openToWrite(dir string) (*ann.Index, error) {
	index, err := ann.Open(dir)
	if err != nil {
		return nil, err
	}
	if err := index.Lock(); err != nil {
		index.Close()
		return nil, err
	}
	debug.SetMemoryLimit(min(index.Info().MemoryBudget, debug.SetMemoryLimit(-1)))
	return index, nil
}

// finishWrite reports a change that is durable, and then lets the merges that it made due run to their end.
func finishWrite(cmd *cobra.Command, index *ann.Index, format string, args ...any) error {
	endProgress()
	if _, err := fmt.Fprintf(cmd.OutOrStdout(), "%s; the index has %s\n", fmt.Sprintf(format, args...), countOf(int64(index.Len()), "row")); err != nil {
		return err
	}
	newProgress(cmd)("merging segments", 0, 0)
	if err := index.Settle(cmd.Context()); err != nil {
		notef(cmd, "the change is saved, but merging segments is left to the next write: %v", err)
	}
	return index.Close()
}

func countOf(n int64, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
