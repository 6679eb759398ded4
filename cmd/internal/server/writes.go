package server

import (
	"fmt"
	"slices"

	"github.com/rankseek/rankseek/ann"
)

var (
	recordFields = []field{
		{name: "id", kind: idKind, required: true},
		{name: "vector", kind: vectorKind, required: true,
			doc: "Under linear, the input columns alone; the terms are computed."},
	}
	upsertFields = []field{{name: "rows", kind: listKind(describeFields(recordFields)), required: true}}
	deleteFields = []field{{name: "ids", kind: rowIDsKind, required: true}}
)

type upsertAnswer struct {
	Upserted int `json:"upserted"`
	Total    int `json:"total" doc:"The rows in the index."`
}

func upsert(x *exchange) (any, error) {
	args, err := x.readFields(upsertFields)
	if err != nil {
		return nil, err
	}
	var records []ann.Record
	if x.arrowBody {
		records, err = x.readArrowRecords()
	} else {
		records, err = x.decodeRecords(args["rows"].(rawJSON))
	}
	if err != nil {
		return nil, err
	}
	if err := x.index.index.Upsert(x.r.Context(), records); err != nil {
		return nil, err
	}
	x.server.metrics.observeWrite(x.index.name, "upsert", len(records))
	return upsertAnswer{Upserted: len(records), Total: x.index.index.Len()}, nil
}

func (x *exchange) decodeRecords(list rawJSON) (records []ann.Record, err error) {
	for item := range list.items() {
		row, err := x.decodeObject(item, recordFields)
		if err != nil {
			return nil, fmt.Errorf("row %d: %w", len(records), err)
		}
		records = append(records, ann.Record{ID: row["id"].(ann.ID), Values: row["vector"].([]float64)})
	}
	return records, nil
}

func (x *exchange) readArrowRecords() (records []ann.Record, err error) {
	err = x.readArrow(func(names []string) error {
		if !slices.Contains(names, "id") || !slices.Contains(names, "vector") {
			return badf(`the Arrow stream needs the columns "id" and "vector"`)
		}
		x.warnOfColumns(names, func(name string) bool { return name == "id" || name == "vector" })
		return nil
	}, func(row *arrowRow) (err error) {
		var r ann.Record
		if r.ID, err = row.id("id", x.info.StringIDs); err != nil {
			return err
		}
		r.Values, err = row.vector()
		records = append(records, r)
		return err
	})
	return records, err
}

type deleteAnswer struct {
	Deleted int `json:"deleted" doc:"How many of the ids were there."`
	Total   int `json:"total" doc:"The rows in the index."`
}

func deleteRows(x *exchange) (any, error) {
	args, err := x.readFields(deleteFields)
	if err != nil {
		return nil, err
	}
	ids, _ := args["ids"].([]ann.ID)
	if x.arrowBody {
		if ids, err = x.readArrowIDs(); err != nil {
			return nil, err
		}
	}
	deleted, err := x.index.index.Delete(x.r.Context(), ids)
	if err != nil {
		return nil, err
	}
	x.server.metrics.observeWrite(x.index.name, "delete", deleted)
	return deleteAnswer{Deleted: deleted, Total: x.index.index.Len()}, nil
}

func (x *exchange) readArrowIDs() (ids []ann.ID, err error) {
	err = x.readArrow(func(names []string) error {
		if !slices.Contains(names, "id") {
			return badf(`the Arrow stream needs a column "id"`)
		}
		x.warnOfColumns(names, func(name string) bool { return name == "id" })
		return nil
	}, func(row *arrowRow) error {
		id, err := row.id("id", x.info.StringIDs)
		ids = append(ids, id)
		return err
	})
	return ids, err
}

func compact(x *exchange) (any, error) {
	if err := x.index.index.Compact(x.r.Context()); err != nil {
		return nil, err
	}
	return x.index.info(), nil
}
