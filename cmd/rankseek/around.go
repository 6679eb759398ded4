package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
)

func newAroundCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "around INDEX QUERY --rank I (--kappa K | --eps E)",
		Short:   "Print the rows centred on a rank",
		Long:    "Print the rows centred on a rank: its conformal set. Near either end the window slides inwards.",
		Example: "  rankseek around words --like 42 --rank 500000 --kappa 11",
	}
	request := ann.Request{Op: ann.OpAround}
	cmd.Flags().IntVar(&request.Rank, "rank", 0, "the rank in the centre; -1 is the last row")
	cmd.Flags().IntVar(&request.Kappa, "kappa", 0, "rows to print")
	cmd.Flags().Float64Var(&request.Eps, "eps", 0, "the share of all rows to print, rounded up")
	return newQueryCommand(cmd, operation{
		columns: rowColumns,
		request: func(cmd *cobra.Command) (ann.Request, error) {
			err := cmp.Or(needRank(cmd, "rank", request.Rank), needOneFlag(cmd, "kappa", "eps"))
			if err == nil && request.Kappa < 1 && !(request.Eps > 0 && request.Eps <= 1) {
				err = usagef("--kappa must be at least 1, or --eps above 0 and at most 1")
			}
			return request, err
		},
		print: printRows,
	})
}
