package main

import (
	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
)

func newCountCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "count INDEX QUERY [--min A] [--max B]",
		Short:   "Count the rows whose scores lie between two values, ends included",
		Example: "  rankseek count words --like 42 --max 0.5",
	}
	request := ann.Request{Op: ann.OpCount}
	registerEnds(cmd, &request)
	return newQueryCommand(cmd, operation{
		columns: []string{"count"},
		request: func(*cobra.Command) (ann.Request, error) { return request, checkEnds(request) },
		print:   func(out *printer, query int, result *ann.Result) { out.line(query, result.Count) },
	})
}
