package main

import (
	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
)

func newPageCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "page INDEX QUERY --offset O --limit L",
		Short:   "Print a window of the order",
		Example: "  rankseek page words --like 42 --offset 500000 --limit 20",
	}
	request := ann.Request{Op: ann.OpPage}
	cmd.Flags().IntVar(&request.Offset, "offset", 0, "rows to skip")
	cmd.Flags().IntVar(&request.Limit, "limit", 10, "rows to print")
	return newQueryCommand(cmd, operation{
		columns: rowColumns,
		request: func(*cobra.Command) (ann.Request, error) { return request, checkWindow(request) },
		print:   printRows,
	})
}

func checkWindow(request ann.Request) error {
	if request.Offset < 0 || request.Limit < 0 {
		return usagef("--offset and --limit cannot be negative")
	}
	return nil
}
