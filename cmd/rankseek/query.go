package main

import (
	"cmp"
	"slices"

	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
)

// An operation is what sets one query command apart from the others.
type operation struct {
	columns []string // after "query"
	// request checks the command's own flags, and returns the request that each query completes.
	request func(cmd *cobra.Command) (ann.Request, error)
	print   func(out *printer, query int, result *ann.Result)
	// subjects, if set, reads the ids that the queries are asked about, one each.
	subjects func(cmd *cobra.Command, input *inputFlags, stringIDs bool) (*subjects, error)
}

// queryFlags are the flags that all query commands share.
type queryFlags struct {
	source        sourceFlags
	only, exclude string
	threads       int
	batch         int
	explain       bool
	format        string
}

// newQueryCommand completes cmd, which has its name, help and own flags, as a query command.
func newQueryCommand(cmd *cobra.Command, op operation) *cobra.Command {
	var f queryFlags
	flags := cmd.Flags()
	flags.SortFlags = false
	f.source.register(cmd)
	flags.StringVar(&f.only, "only", "", "rank only the rows whose ids are in this `FILE`, one a line")
	flags.StringVar(&f.exclude, "exclude", "", "leave out the rows whose ids are in this `FILE`, one a line")
	flags.IntVar(&f.threads, "threads", 0, "threads to use (default: every core)")
	flags.IntVar(&f.batch, "batch", 256, "queries answered in one pass over the index; 1 is one at a time")
	flags.BoolVar(&f.explain, "explain", false, "say on stderr how many rows each stage settled")
	flags.StringVar(&f.format, "format", "table", "table, jsonl or csv")
	completeWith(cmd, "format", formats...)

	cmd.Long = cmp.Or(cmd.Long, cmd.Short+".") + "\n\nQUERY is one of --vector, --queries, --like and, for a table, --weights.\n" +
		"A --queries file also takes the flags with which `rankseek build` reads its input."
	cmd.Args = needArgs("INDEX")
	cmd.DisableFlagsInUseLine = true
	cmd.RunE = func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0], op) }
	return cmd
}

func (f *queryFlags) check(cmd *cobra.Command) error {
	switch {
	case f.threads < 0:
		return usagef("--threads must be positive, or 0 for every core")
	case f.batch < 1:
		return usagef("--batch must be at least 1")
	case !slices.Contains(formats, f.format):
		return usagef("--format %q is not one of table, jsonl and csv", f.format)
	}
	stdin := ""
	for _, name := range []string{"queries", "only", "exclude", "ids"} {
		switch flag := cmd.Flags().Lookup(name); {
		case flag == nil || !flag.Changed:
		case flag.Value.String() == "":
			return usagef("--%s needs a file name", name)
		case flag.Value.String() == "-" && stdin != "":
			return usagef("--%s and --%s cannot both read standard input", stdin, name)
		case flag.Value.String() == "-":
			stdin = name
		}
	}
	return f.source.check(cmd)
}

func (f *queryFlags) run(cmd *cobra.Command, dir string, op operation) error {
	if err := f.check(cmd); err != nil {
		return err
	}
	template, err := op.request(cmd)
	if err != nil {
		return err
	}
	index, err := ann.Open(dir)
	if err != nil {
		return err
	}
	defer index.Close()

	// The index is not refreshed, so every batch reads the same state.
	s := session{cmd: cmd, index: index, info: index.Info(), op: op, template: template, explain: f.explain}
	s.template.Query.Threads = f.threads
	if s.template.Query.Filter, err = f.filter(cmd, s.info.StringIDs); err != nil {
		return err
	}
	if op.subjects != nil {
		if s.subjects, err = op.subjects(cmd, &f.source.input, s.info.StringIDs); err != nil {
			return err
		}
	}
	if s.queries, err = f.source.open(cmd, s.info); err != nil {
		return err
	}
	defer s.queries.close()
	s.out = newPrinter(cmd.OutOrStdout(), f.format, append([]string{"query"}, op.columns...))
	return s.run(min(f.batch, largestBatch(template, s.info)))
}

func (f *queryFlags) filter(cmd *cobra.Command, stringIDs bool) (*ann.Filter, error) {
	var filter *ann.Filter
	if f.only != "" {
		ids, err := f.source.input.readIDs(cmd, f.only, stringIDs)
		if err != nil {
			return nil, err
		}
		filter = ann.Only(ids...)
	}
	if f.exclude != "" {
		ids, err := f.source.input.readIDs(cmd, f.exclude, stringIDs)
		if err != nil {
			return nil, err
		}
		filter = filter.Without(ids...)
	}
	return filter, nil
}
