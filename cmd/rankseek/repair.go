package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
)

// wayPastDamagedLog follows the error of any command that meets such a log.
const wayPastDamagedLog = "See `rankseek repair --help`."

func newRepairCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "repair INDEX",
		Short: "Go on without the damaged end of an index's log",
		Long: "Go on without the damaged end of an index's log. The writes before the damage are kept. Those from there on\n" +
			"are lost, though they were acknowledged, so send them again. The damaged log is set aside, not removed.",
		Args: needArgs("INDEX"),
		RunE: func(cmd *cobra.Command, args []string) error {
			repair, err := ann.RepairLog(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			report := "the log is sound, so nothing was changed"
			if repair.Repaired {
				report = fmt.Sprintf("kept %s of the log and dropped %s",
					countOf(int64(repair.KeptRecords), "record"), countOf(repair.DroppedBytes, "byte"))
			}
			if repair.SavedAs != "" {
				report += "; the damaged log is saved as " + repair.SavedAs
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), report)
			return err
		},
	}
}
