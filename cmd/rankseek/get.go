package main

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/operation"
)

type getFlags struct {
	rows       rowFlags
	attributes attributeFlag
	noVectors  bool
	format     string
}

func newGetCommand() *cobra.Command {
	f := getFlags{format: "table"}
	cmd := &cobra.Command{
		Use:   "get INDEX (--id ID,... | --ids FILE)",
		Short: "Print stored rows, with their attributes",
		Long:  "Print stored rows, in the order asked. If an id is not there, the others are printed and the status is 1.",
		Example: "  rankseek get shop --id 7,42 --format jsonl\n" +
			"  rankseek get shop --ids sold.txt --attributes title,price --no-vectors --format csv",
		Args: needArgs("INDEX"),
		RunE: f.run,
	}
	f.rows.register(cmd, "print")
	f.attributes.register(cmd, "(default: all)")
	cmd.Flags().BoolVar(&f.noVectors, "no-vectors", false, "leave out the vectors")
	cmd.Flags().Var(choiceFlag{&f.format, formats}, "format", "how to print the rows")
	completeWith(cmd, "format", formats...)
	return cmd
}

func (f *getFlags) run(cmd *cobra.Command, args []string) error {
	if err := f.rows.check(cmd); err != nil {
		return err
	}
	index, err := ann.Open(args[0])
	if err != nil {
		return err
	}
	defer index.Close()
	info := index.Info()
	ids, err := f.rows.read(cmd, info.StringIDs)
	if err != nil {
		return err
	}
	attributes, err := f.attributes.choose(info, operation.AttributeNames(info.Attributes))
	if err != nil {
		return err
	}
	titles := append([]string{"id"}, attributeTitles(attributes, "", []string{"id", "vector"})...)
	if !f.noVectors {
		titles = append(titles, "vector")
	}
	out := newSheet(cmd.OutOrStdout(), f.format, titles)
	var missing []ann.ID
	for _, id := range ids {
		record, err := index.Get(cmd.Context(), id)
		if err == nil && attributes != nil {
			err = attributes.Fetch(cmd.Context(), index, []ann.ID{id}, nil)
		}
		if errors.Is(err, ann.ErrNotFound) {
			missing = append(missing, id)
		} else if err != nil {
			return cmp.Or(err, out.flush())
		} else {
			f.print(out, record, attributes)
		}
	}
	if err := out.finish(); err != nil || missing == nil {
		return err
	}
	if len(missing) == 1 {
		return fmt.Errorf("id %s is not in the index", formatID(missing[0], "table"))
	}
	return fmt.Errorf("%d ids are not in the index, the first being %s",
		len(missing), formatID(missing[0], "table"))
}

func (f *getFlags) print(out *sheet, record ann.Record, attributes *operation.Attributes) {
	if f.format != "jsonl" {
		cells := appendAttributeCells([]string{formatID(record.ID, f.format)},
			attributes, record.ID, f.format)
		if !f.noVectors {
			cells = append(cells, string(operation.AppendVector(nil, record)))
		}
		out.cells(cells)
		return
	}
	line := operation.AppendID([]byte(`{"id":`), record.ID, false)
	if !f.noVectors {
		line = operation.AppendVector(append(line, `,"vector":`...), record)
	}
	if attributes != nil {
		line = attributes.AppendJSON(append(line, `,"attributes":`...), record.ID)
	}
	out.json(append(line, '}'))
}
