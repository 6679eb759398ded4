package main

import (
	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"
)

func newCompactCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "compact INDEX",
		Short: "Rewrite an index without its deleted rows and log",
		Long: "Rewrite an index as one segment, without deleted rows or a log. Answers do not change, and other processes\n" +
			"can query meanwhile. Writes merge segments as needed, so this is only for the last of the speed and space.",
		Args: needArgs("INDEX"),
		RunE: func(cmd *cobra.Command, args []string) error {
			index, err := openToWrite(args[0])
			if err != nil {
				return err
			}
			defer index.Close()
			before := index.Info()
			if err := index.CompactWithProgress(cmd.Context(), newProgress(cmd)); err != nil {
				return err
			}
			after := index.Info()
			return finishWrite(cmd, index, "compacted to %s, from %s to %s",
				countOf(int64(after.Segments), "segment"), humanize.Bytes(uint64(before.Bytes)), humanize.Bytes(uint64(after.Bytes)))
		},
	}
}
