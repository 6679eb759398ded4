package main

import (
	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
)

func newEstimateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "estimate INDEX QUERY --rank I",
		Short: "Print a row near a rank, from the sample alone",
		Long: "Print a row near a rank, from the sample alone. Its score is exact; with the stated confidence,\n" +
			"its true rank is within rank_error of the one asked for.",
		Example: "  rankseek estimate words --like 42 --rank 500000",
	}
	request := ann.Request{Op: ann.OpEstimate}
	cmd.Flags().IntVar(&request.Rank, "rank", 0, "the wanted rank; -1 is the last row")
	return newQueryCommand(cmd, operation{
		columns: []string{"rank", "id", "score", "rank_error", "confidence"},
		request: func(cmd *cobra.Command) (ann.Request, error) { return request, needRank(cmd, "rank", request.Rank) },
		print: func(out *printer, query int, result *ann.Result) {
			e := result.Estimate
			out.line(query, e.Rank, e.ID, e.Score, e.RankError, e.Confidence)
		},
	})
}
