package main

import (
	"cmp"
	"math"

	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
)

func newBandCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "band INDEX QUERY [--min A] [--max B] [--offset O] [--limit L]",
		Short:   "Print the rows whose scores lie between two values, ends included",
		Example: "  rankseek band words --like 42 --min 0.3 --max 0.35 --limit 100",
	}
	request := ann.Request{Op: ann.OpBand}
	registerEnds(cmd, &request)
	cmd.Flags().IntVar(&request.Offset, "offset", 0, "rows of the band to skip")
	cmd.Flags().IntVar(&request.Limit, "limit", 0, "most rows to print (default: all)")
	return newQueryCommand(cmd, operation{
		columns: rowColumns,
		request: func(cmd *cobra.Command) (ann.Request, error) {
			err := cmp.Or(checkEnds(request), checkWindow(request))
			if !cmd.Flags().Changed("limit") {
				request.Limit = -1
			}
			return request, err
		},
		print: printRows,
	})
}

func registerEnds(cmd *cobra.Command, request *ann.Request) {
	cmd.Flags().Float64Var(&request.Min, "min", math.Inf(-1), "lowest score")
	cmd.Flags().Float64Var(&request.Max, "max", math.Inf(1), "highest score")
}

func checkEnds(request ann.Request) error {
	switch {
	case math.IsNaN(request.Min) || math.IsNaN(request.Max):
		return usagef("--min and --max cannot be NaN")
	case request.Min > request.Max:
		return usagef("--min %g is above --max %g: both are scores, whichever end ranks first", request.Min, request.Max)
	}
	return nil
}
