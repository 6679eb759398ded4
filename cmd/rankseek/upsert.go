package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/loader"
)

type upsertFlags struct {
	input   inputFlags
	firstID int64
}

func newUpsertCommand() *cobra.Command {
	var f upsertFlags
	cmd := &cobra.Command{
		Use:   "upsert INDEX INPUT...",
		Short: "Add rows to an index, replacing those with the same ids",
		Long: "Add rows to an index, " +
			"replacing those with the same ids. All of the input is applied or none of it, and it\n" +
			"is on disk when the command ends. A table's columns are found by name, and its terms are computed.\n" +
			"Attributes are found by name too; one that the input lacks is null in its rows, " +
			"even in those that replace others.\n" +
			"Rows without ids are numbered from 0, as in a build, unless --first-id says otherwise.",
		Example: `  rankseek upsert words new.parquet --id-column word
  rankseek upsert sift more.fvecs --first-id 1000000`,
		Args: needArgs("INDEX", "INPUT..."),
		RunE: f.run,
	}
	f.input.registerAttributes(cmd, "further columns to store, null in the older rows")
	f.input.register(cmd)
	cmd.Flags().Int64Var(&f.firstID, "first-id", 0, "`ID` of the first row, when the input has no ids")
	return cmd
}

func (f *upsertFlags) run(cmd *cobra.Command, args []string) error {
	index, err := openToWrite(args[0])
	if err != nil {
		return err
	}
	defer index.Close()
	before := index.Info()
	reading, from := f.input.upsertOptions(cmd, before), cmd.Flags().Changed("first-id")
	reading.Positions = from
	input, err := loader.Open(args[1:], reading)
	if err != nil {
		return err
	}
	defer input.Close()
	noteIgnored(cmd, input.Info())
	numbered := input.Info().IDs == loader.NoIDs
	switch {
	case numbered && before.StringIDs:
		return fmt.Errorf("the ids of %s are strings, but %s has no ids: name their column with --id-column",
			args[0], args[1])
	case from && !numbered:
		return usagef("--first-id is for input without ids, and %s has them: leave it out, "+
			"or add --id-column none", args[1])
	}

	if err := addAttributes(cmd, index, input); err != nil {
		return err
	}
	update, err := index.NewUpdate()
	if err != nil {
		return err
	}
	defer update.Abort()
	update.Progress = newProgress(cmd)
	rows, err := addRows(cmd.Context(), func(r ann.Record) error {
		if from {
			if f.firstID > math.MaxInt64-r.ID.Int() {
				return errors.New("--first-id is so large that the ids would pass 64 bits")
			}
			r.ID = ann.IntID(f.firstID + r.ID.Int())
		}
		return update.Add(r)
	}, input, update.Progress)
	if err == nil {
		err = update.Commit(cmd.Context())
	}
	if err != nil {
		return err
	}
	added := int64(index.Len() - before.Rows)
	if numbered && !from && added < rows {
		notef(cmd, "%s has no ids, "+
			"so its rows were numbered from 0 and replaced others: --first-id numbers them from elsewhere", args[1])
	}
	return finishWrite(cmd, index, "upserted %s: %d added, %d replaced", countOf(rows, "row"), added, rows-added)
}

// addAttributes gives the index those of the input's attributes that it lacks. That cannot be undone, so
// an input that can be read twice is first read through, to be sure of the types and of its rows.
func addAttributes(cmd *cobra.Command, index *ann.Index, input *loader.Reader) error {
	old := len(index.Info().Attributes) // they come first
	if len(input.Info().Attributes) == old {
		return nil
	}
	for input.CanRewind() {
		_, err := addRows(cmd.Context(), func(ann.Record) error { return nil }, input, newProgress(cmd))
		if err == nil {
			if err := input.Rewind(); err != nil {
				return err
			}
			break
		}
		if again, retryErr := input.Retry(); !again {
			return cmp.Or(retryErr, err)
		}
	}
	added, err := storedAttributes(input.Info().Attributes[old:])
	if err == nil {
		err = index.AddAttributes(cmd.Context(), added...)
	}
	if err == nil {
		notef(cmd, "new attributes: %s", listAttributes(input.Info().Attributes[old:]))
	}
	return err
}
