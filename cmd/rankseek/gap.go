package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
)

func newGapCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "gap INDEX QUERY --from I --to J",
		Short:   "Print the widest score gap between neighbours in a window",
		Example: "  rankseek gap words --like 42 --from 2 --to 1000",
	}
	request := ann.Request{Op: ann.OpGap}
	cmd.Flags().IntVar(&request.From, "from", 0, "the window's first rank")
	cmd.Flags().IntVar(&request.To, "to", 0, "the window's last rank; -1 is the last row")
	return newQueryCommand(cmd, operation{
		columns: []string{"gap", "before_rank", "before_id", "before_score", "after_rank", "after_id", "after_score"},
		request: func(cmd *cobra.Command) (ann.Request, error) {
			err := cmp.Or(needRank(cmd, "from", request.From), needRank(cmd, "to", request.To))
			// Ranks counted from opposite ends can be compared only once n is known.
			if err == nil && (request.From > 0) == (request.To > 0) && request.From >= request.To {
				err = usagef("--from must come before --to: a gap needs two rows")
			}
			return request, err
		},
		print: func(out *printer, query int, result *ann.Result) {
			before, after := result.Gap.Before, result.Gap.After
			out.line(query, result.Gap.Width, before.Rank, before.ID, before.Score, after.Rank, after.ID, after.Score)
		},
	})
}
