package main

import (
	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
)

type deleteFlags struct {
	rows  rowFlags
	where whereFlags
}

func newDeleteCommand() *cobra.Command {
	var f deleteFlags
	cmd := &cobra.Command{
		Use:   "delete INDEX (--id ID,... | --ids FILE | --where EXPRESSION)",
		Short: "Remove rows from an index",
		Long: "Remove rows from an index, all or none. An id that is not there is no error, so the command can be repeated.\n" +
			"Given both ids and --where, it removes those of the ids for which the expression is true.\n" +
			"The rows' bytes stay on disk until a merge or `rankseek compact` rewrites their segment.",
		Example: `  rankseek delete sift --id 7,42
  rankseek delete words --id '"Paris, Texas"'
  rankseek delete words --ids withdrawn.txt
  rankseek delete shop --where 'stock == 0'`,
		Args: needArgs("INDEX"),
		RunE: f.run,
	}
	f.rows.register(cmd, "delete")
	f.where.register(cmd)
	return cmd
}

func (f *deleteFlags) run(cmd *cobra.Command, args []string) error {
	filter, err := f.where.filter(cmd) // a mistake in it shows before the index is locked
	switch {
	case err != nil:
	case f.rows.given(cmd):
		err = f.rows.check(cmd)
	case filter == nil:
		err = usagef("delete needs --id or --ids or --where")
	}
	if err != nil {
		return err
	}
	index, err := openToWrite(args[0])
	if err != nil {
		return err
	}
	defer index.Close()
	ids, err := f.rows.read(cmd, index.Info().StringIDs)
	if err != nil {
		return err
	}
	var deleted int
	switch {
	case filter == nil:
		deleted, err = index.Delete(cmd.Context(), ids)
	case f.rows.given(cmd):
		deleted, err = index.DeleteWhere(cmd.Context(), filter.And(ann.Only(ids...)))
	default:
		deleted, err = index.DeleteWhere(cmd.Context(), filter)
	}
	if err != nil {
		return err
	}
	if deleted < len(ids) {
		notef(cmd, "%d of %s matched no row", len(ids)-deleted, countOf(int64(len(ids)), "id"))
	}
	return finishWrite(cmd, index, "deleted %s", countOf(int64(deleted), "row"))
}
