package main

import (
	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
)

type deleteFlags struct {
	ids  []string
	file string
}

func newDeleteCommand() *cobra.Command {
	var f deleteFlags
	cmd := &cobra.Command{
		Use:   "delete INDEX (--id ID,... | --ids FILE)",
		Short: "Remove rows from an index",
		Long: "Remove rows from an index, all or none. An id that is not there is no error, so the command can be repeated.\n" +
			"The rows' bytes stay on disk until a merge or `rankseek compact` rewrites their segment.",
		Example: `  rankseek delete sift --id 7,42
  rankseek delete words --id '"Paris, Texas"'
  rankseek delete words --ids withdrawn.txt`,
		Args: needArgs("INDEX"),
		RunE: f.run,
	}
	cmd.Flags().StringSliceVar(&f.ids, "id", nil, "`IDS` to delete, separated and quoted as in CSV; may be repeated")
	cmd.Flags().StringVar(&f.file, "ids", "", "`FILE` of ids to delete, one a line; - is standard input")
	return cmd
}

func (f *deleteFlags) run(cmd *cobra.Command, args []string) error {
	if err := needOneFlag(cmd, "id", "ids"); err != nil {
		return err
	}
	if len(f.ids) == 0 && f.file == "" {
		return usagef("delete needs at least one id")
	}
	index, err := openToWrite(args[0])
	if err != nil {
		return err
	}
	defer index.Close()
	ids, err := f.read(cmd, index.Info().StringIDs)
	if err != nil {
		return err
	}
	deleted, err := index.Delete(cmd.Context(), ids)
	if err != nil {
		return err
	}
	if deleted < len(ids) {
		notef(cmd, "%d of %s matched no row", len(ids)-deleted, countOf(int64(len(ids)), "id"))
	}
	return finishWrite(cmd, index, "deleted %s", countOf(int64(deleted), "row"))
}

func (f *deleteFlags) read(cmd *cobra.Command, stringIDs bool) (ids []ann.ID, err error) {
	if f.file != "" {
		return new(inputFlags).readIDs(cmd, f.file, stringIDs)
	}
	ids = make([]ann.ID, len(f.ids))
	for i, text := range f.ids {
		if ids[i], err = ann.ParseID(text, stringIDs); err != nil {
			return nil, err
		}
	}
	return ids, nil
}
