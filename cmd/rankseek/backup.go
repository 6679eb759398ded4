package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
)

func newBackupCommand() *cobra.Command {
	var output string
	var options ann.BackupOptions
	cmd := &cobra.Command{
		Use:   "backup INDEX -o DIR",
		Short: "Copy one consistent state of an index, while another process writes",
		Long: "Copy one consistent state of an index, while another process writes. Every byte is checked as it is copied,\n" +
			"and the copy appears only when it is complete. It is an index itself: to restore, back it up onto the old path.",
		Example: "  rankseek backup words -o backups/monday\n  rankseek backup backups/monday -o words --force",
		Args:    needArgs("INDEX"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if output == "" {
				return usagef("backup needs -o DIR, the directory to make")
			}
			index, err := ann.Open(args[0])
			if err != nil {
				return err
			}
			defer index.Close()
			options.Progress = newProgress(cmd)
			err = index.Backup(cmd.Context(), output, options)
			if endProgress(); errors.Is(err, ann.ErrExists) && !options.Overwrite {
				return fmt.Errorf("%s exists: choose another path, or pass --force to replace an index there", output)
			} else if err != nil {
				return err
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "copied %s to %s\n",
				countOf(int64(index.Len()), "row"), output)
			return err
		},
	}
	cmd.Flags().StringVarP(&output, "output", "o", "", "the `DIR` to make")
	cmd.Flags().BoolVar(&options.Overwrite, "force", false, "replace an index that is there")
	return cmd
}
