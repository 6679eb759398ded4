package main

import (
	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
)

// rowFlags name stored rows by their ids.
type rowFlags struct {
	ids   []string
	file  string
	input inputFlags
}

// register adds the flags, for a command that does verb to the rows.
func (f *rowFlags) register(cmd *cobra.Command, verb string) {
	flags := cmd.Flags()
	flags.StringSliceVar(&f.ids, "id", nil,
		"`IDS` to "+verb+", separated and quoted as in CSV; may be repeated")
	flags.StringVar(&f.file, "ids", "", "`FILE` of ids to "+verb+", one a line; - is standard input")
	flags.StringVar(&f.input.opt.Encoding, "encoding", "",
		"`CHARSET` of that file, if it is neither UTF-8 nor UTF-16")
}

func (f *rowFlags) given(cmd *cobra.Command) bool {
	return cmd.Flags().Changed("id") || cmd.Flags().Changed("ids") || cmd.Flags().Changed("encoding")
}

func (f *rowFlags) check(cmd *cobra.Command) error {
	switch err := needOneFlag(cmd, "id", "ids"); {
	case err != nil:
		return err
	case len(f.ids) == 0 && f.file == "":
		return usagef("%s needs at least one id", cmd.Name())
	case f.file == "" && cmd.Flags().Changed("encoding"):
		return usagef("--encoding applies only to a file of ids")
	}
	return nil
}

func (f *rowFlags) read(cmd *cobra.Command, stringIDs bool) (ids []ann.ID, err error) {
	if f.file != "" {
		return f.input.readIDs(cmd, f.file, stringIDs)
	}
	ids = make([]ann.ID, len(f.ids))
	for i, text := range f.ids {
		if ids[i], err = ann.ParseID(text, stringIDs); err != nil {
			return nil, err
		}
	}
	return ids, nil
}
