package main

import (
	"encoding/json"

	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/lift"
	"github.com/rankseek/rankseek/loader"
)

const (
	// columnsLabel keeps the names of a vector's columns, so that a later file may have them in any order.
	columnsLabel = "input.columns"

	// indexBaseLabel records how the svmlight text of an index numbered its features, so that queries are read alike.
	indexBaseLabel = "svmlight.index-base"

	maxLabelledColumns = 64 // more are numbered, which gives their order
)

// labelsOf gives what an index should remember of its input, for ann.Options.Labels.
func labelsOf(info loader.Info) map[string]string {
	labels := map[string]string{}
	if info.IndexBase != "" {
		labels[indexBaseLabel] = info.IndexBase
	}
	if n := len(info.Columns); n > 0 && n <= maxLabelledColumns {
		names, _ := json.Marshal(info.Columns) // strings always encode
		labels[columnsLabel] = string(names)
	}
	return labels
}

// queryOptions are the options for reading queries for an index.
func (f *inputFlags) queryOptions(cmd *cobra.Command, index ann.Info) loader.Options {
	opt := f.options(cmd)
	opt.Queries, opt.Dim, opt.Expect = true, index.Dim, index.Columns
	if opt.IndexBase == "" {
		opt.IndexBase = index.Labels[indexBaseLabel]
	}
	if opt.Expect == nil {
		_ = json.Unmarshal([]byte(index.Labels[columnsLabel]), &opt.Expect) // without the label, nothing is expected
	}
	return opt
}

// upsertOptions are the options for reading more rows for an index.
func (f *inputFlags) upsertOptions(cmd *cobra.Command, index ann.Info) loader.Options {
	opt := f.queryOptions(cmd, index)
	opt.Queries, opt.Dim = false, index.Dim-len(index.Terms)
	opt.Table = index.Metric == lift.Linear
	if opt.Table && len(index.Columns) >= opt.Dim {
		opt.Expect = index.Columns[:opt.Dim]
	}
	if opt.IDs == loader.NoIDs {
		opt.IDs = idKind(index.StringIDs)
	}
	opt.ExpectAttributes = rowAttributes(index.Attributes)
	return opt
}

// readIDs reads a list of ids, one a line, for an index whose ids are strings or integers.
func (f *inputFlags) readIDs(cmd *cobra.Command, path string, stringIDs bool) ([]ann.ID, error) {
	opt := f.options(cmd)
	opt.IDs = idKind(stringIDs)
	var ids []ann.ID
	err := loader.ReadIDs(path, opt, func(row loader.Row) {
		ids = append(ids, recordOf(loader.Info{IDs: opt.IDs}, row).ID)
	})
	return ids, err
}

func idKind(stringIDs bool) loader.IDKind {
	if stringIDs {
		return loader.StringIDs
	}
	return loader.IntIDs
}
