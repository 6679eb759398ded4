package main

import (
	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/loader"
)

// recordOf turns a row into a record, which shares the row's values.
func recordOf(info loader.Info, row loader.Row) ann.Record {
	if info.IDs == loader.StringIDs {
		return ann.Record{ID: ann.StringID(row.StringID), Values: row.Values}
	}
	return ann.Record{ID: ann.IntID(row.IntID), Values: row.Values}
}
