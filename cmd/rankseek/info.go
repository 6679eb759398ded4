package main

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
)

// An infoReport is what info prints.
type infoReport struct {
	ann.Info
	Verified bool `json:"verified"`
}

func newInfoCommand() *cobra.Command {
	verify, format := false, "table"
	cmd := &cobra.Command{
		Use:   "info INDEX",
		Short: "Describe an index, and check it for damage",
		Args:  needArgs("INDEX"),
		RunE: func(cmd *cobra.Command, args []string) error {
			index, err := ann.Open(args[0])
			if err != nil {
				return err
			}
			defer index.Close()
			if verify {
				if err := index.Verify(cmd.Context()); err != nil {
					return err
				}
			}
			report := infoReport{index.Info(), verify}
			if report.TornBytes > 0 {
				notef(cmd, "the log ends in an incomplete write of %d bytes, which is ignored", report.TornBytes)
			}
			if format == "table" {
				return report.print(cmd.OutOrStdout())
			}
			return json.NewEncoder(cmd.OutOrStdout()).Encode(report)
		},
	}
	cmd.Flags().BoolVar(&verify, "verify", false, "read every byte and check it against its checksum")
	cmd.Flags().Var(choiceFlag{&format, []string{"table", "json", "jsonl"}}, "format", "a table, or one line of JSON")
	completeWith(cmd, "format", "table", "json", "jsonl")
	return cmd
}

func (r infoReport) print(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	line := func(name string, value any) { fmt.Fprintf(table, "%s\t%v\n", name, value) }
	line("metric", r.Metric)
	line("rows", r.Rows)
	line("dimension", r.Dim)
	line("ids", map[bool]string{false: "int64", true: "string"}[r.StringIDs])
	if len(r.Columns) > 0 {
		line("columns", listNames(r.Columns[:len(r.Columns)-len(r.Terms)]...))
	}
	if len(r.Terms) > 0 {
		line("terms", listNames(r.Terms...))
	}
	for _, a := range r.Attributes {
		line("attribute", listNames(a.Name)+" ("+a.Type.String()+")")
	}
	line("segments", r.Segments)
	line("rows in log", r.LogRows)
	line("deleted rows", r.Deleted)
	line("size", humanize.Bytes(uint64(r.Bytes)))
	line("format", r.FormatVersion)
	line("kernel", r.Kernel)
	for _, name := range slices.Sorted(maps.Keys(r.Labels)) {
		line("label", listNames(name)+" = "+listNames(r.Labels[name]))
	}
	if r.Verified {
		line("verified", "ok")
	}
	return table.Flush()
}

// listNames joins names, quoting any that would be ambiguous or would act on a terminal.
func listNames(names ...string) string {
	names = slices.Clone(names)
	for i, name := range names {
		if name == "" || strings.ContainsFunc(name, func(r rune) bool { return r == ',' || !unicode.IsPrint(r) }) {
			names[i] = strconv.Quote(name)
		}
	}
	return strings.Join(names, ", ")
}
