package main

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/export"
	"github.com/rankseek/rankseek/loader"
)

type rowsFlags struct {
	buildFlags
	share, shares int
}

// rowsSummary is what the caller needs besides the rows.
type rowsSummary struct {
	Metric     ann.Metric `json:"metric"`
	Terms      []string   `json:"terms"`
	Attributes int        `json:"attributes"` // how many of the last columns
	Files      []string   `json:"files"`      // of this share
	// Numbered is how many positions the rows took up if the input has no ids, and otherwise null.
	Numbered *int64 `json:"numbered"`
}

// newRowsCommand is how rankseek.dask reads every format that build does, and in the same way.
func newRowsCommand() *cobra.Command {
	var f rowsFlags
	cmd := &cobra.Command{
		Use:    "rows INPUT... -o FILE",
		Short:  "Write a share of the rows that build would read as an Arrow file, and describe them in JSON",
		Hidden: true,
		Args:   needArgs("INPUT..."),
		RunE:   f.run,
	}
	flags := cmd.Flags()
	flags.StringVarP(&f.output, "output", "o", "", "the `FILE` to write")
	flags.StringVar(&f.metric, "metric", "", "as for build")
	flags.IntVar(&f.share, "share", 0, "the run of the input's files to read, from 0")
	flags.IntVar(&f.shares, "shares", 1, "how many runs there are")
	f.input.registerAttributes(cmd, "columns to keep beside the vectors")
	f.input.register(cmd)
	return cmd
}

func (f *rowsFlags) run(cmd *cobra.Command, paths []string) error {
	if err := f.check(); err != nil {
		return err
	}
	input, err := f.open(cmd, paths)
	if err != nil {
		return err
	}
	defer input.Close()
	if err := f.describe(cmd, paths[0], input.Info()); err != nil {
		return err
	}
	for err := f.write(cmd.Context(), input); err != nil; err = f.write(cmd.Context(), input) {
		if again, retryErr := input.Retry(); !again {
			return cmp.Or(retryErr, err)
		}
	}
	info := input.Info()
	summary := rowsSummary{Metric: f.options.Metric, Terms: f.options.Terms, Attributes: len(info.Attributes), Files: info.Files}
	if files, ok := input.(*loader.Reader); ok && info.IDs == loader.NoIDs {
		summary.Numbered = new(files.Position())
	}
	return json.NewEncoder(cmd.OutOrStdout()).Encode(summary)
}

func (f *rowsFlags) write(ctx context.Context, input rowInput) (err error) {
	mine := f.share == 0 // an index is read whole, as the first share
	if files, ok := input.(*loader.Reader); ok {
		if mine, err = true, files.Share(f.share, f.shares); err != nil {
			return err
		}
	}
	file, err := os.Create(f.output)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	info, buffer := input.Info(), bufio.NewWriter(file)
	w, err := export.New(buffer, "arrow", export.Shape{
		Dim: info.Dim, StringIDs: info.IDs == loader.StringIDs, Float64: f.options.Metric == ann.Linear,
		Columns: f.options.Columns, Attributes: info.Attributes,
	})
	for rows := 0; mine && err == nil; rows++ {
		var row loader.Row
		if row, err = input.Next(); err == nil {
			err = w.Write(row)
		}
		if rows%256 == 0 {
			err = cmp.Or(ctx.Err(), err)
		}
	}
	if err != nil && err != io.EOF { //nolint:errorlint // a wrapped EOF is a file cut short
		return err
	}
	return errors.Join(w.Finish(), buffer.Flush())
}
