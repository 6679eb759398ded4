package main

import (
	"cmp"
	"slices"

	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
)

func newAtCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "at INDEX QUERY (--rank I,... | --quantile P,...)",
		Short: "Print the rows at the given ranks",
		Example: `  rankseek at sift --queries sift.hdf5 --rank 10,500000,-1
  rankseek at flights --weights delay=2,distance=-0.1 --quantile 0.5,0.99`,
	}
	var ranks []int
	var quantiles []float64
	cmd.Flags().IntSliceVar(&ranks, "rank", nil, "ranks `I,...` from 1; -1 is the last row")
	cmd.Flags().Float64SliceVar(&quantiles, "quantile", nil, "quantiles `P,...` from 0 to 1; P is rank max(1, ceil(P n))")
	cmd.Flags().Lookup("quantile").DefValue = "" // or the help shows an empty default
	return newQueryCommand(cmd, operation{
		columns: rowColumns,
		request: func(cmd *cobra.Command) (ann.Request, error) {
			if err := needOneFlag(cmd, "rank", "quantile"); err != nil {
				return ann.Request{}, err
			}
			if len(ranks) > 0 {
				return ann.Request{Op: ann.OpAt, Ranks: ranks}, checkRanks("rank", ranks...)
			}
			for _, p := range quantiles {
				if !(p >= 0 && p <= 1) {
					return ann.Request{}, usagef("--quantile %g is not between 0 and 1", p)
				}
			}
			return ann.Request{Op: ann.OpQuantile, Quantiles: quantiles}, nil
		},
		print: func(out *printer, query int, result *ann.Result) {
			slices.SortFunc(result.Rows, func(a, b ann.Row) int { return cmp.Compare(a.Rank, b.Rank) })
			printRows(out, query, result)
		},
	})
}

// checkRanks refuses the one rank that no index has.
func checkRanks(flag string, ranks ...int) error {
	if slices.Contains(ranks, 0) {
		return usagef("--%s cannot be 0: ranks start at 1, and -1 is the last row", flag)
	}
	return nil
}

// needRank checks a flag that must give one rank.
func needRank(cmd *cobra.Command, flag string, rank int) error {
	return cmp.Or(needOneFlag(cmd, flag), checkRanks(flag, rank))
}
