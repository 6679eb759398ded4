package server

import (
	"fmt"
	"maps"
	"slices"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/operation"
)

var (
	recordFields = []field{
		{name: "id", kind: idKind, required: true},
		{name: "vector", kind: vectorKind, required: true,
			doc: "Under linear, the input columns alone; the terms are computed."},
		{name: "attributes", kind: valuesKind,
			doc: "By name. Those left out are null: an upsert replaces the whole row."},
	}
	upsertFields = []field{{name: "rows", kind: listKind(describeFields(recordFields)), required: true, inColumns: true}}
	deleteFields = slices.Concat(
		[]field{{name: "ids", kind: rowIDsKind, inColumns: true, doc: "Give this, where, or both for the rows that meet both."}},
		fieldsOf(operation.FilterArguments[:2]))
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
		records = append(records, ann.Record{
			ID: row["id"].(ann.ID), Values: row["vector"].([]float64), Attributes: operation.Get[map[string]any](row, "attributes"),
		})
	}
	return records, nil
}

// readArrowRecords takes attributes from a struct "attributes", and from the columns that have
// their names.
func (x *exchange) readArrowRecords() (records []ann.Record, err error) {
	var loose []string
	err = x.readArrow(func(names []string) error {
		if !slices.Contains(names, "id") || !slices.Contains(names, "vector") {
			return badf(`the Arrow stream needs the columns "id" and "vector"`)
		}
		known := operation.AttributeNames(x.info.Attributes)
		loose = slices.DeleteFunc(slices.Clone(names), func(name string) bool {
			return name != "attributes" && !slices.Contains(known, name)
		})
		x.warnOfColumns(names, func(name string) bool {
			return name == "id" || name == "vector" || slices.Contains(loose, name)
		})
		return nil
	}, func(row *arrowRow) (err error) {
		var r ann.Record
		if r.ID, err = row.id("id", x.info.StringIDs); err != nil {
			return err
		}
		if r.Vector, r.Values, err = row.vector(); err != nil {
			return err
		}
		r.Attributes, err = x.readAttributes(row, loose)
		records = append(records, r)
		return err
	})
	return records, err
}

func (x *exchange) readAttributes(row *arrowRow, columns []string) (attributes map[string]any, err error) {
	for _, column := range columns {
		cell, err := row.cell(row.columns[column], row.i, func(items int) error {
			return x.takeBytes(8 * items)
		})
		if err != nil {
			return nil, blame(column, err)
		}
		values, nested := cell.(map[string]any)
		if cell == nil {
			continue
		} else if !nested || column != "attributes" {
			values = map[string]any{column: cell}
		}
		if err := x.takeBytes(len(values) * idBytes); err != nil {
			return nil, err
		}
		if size := len(attributes) + len(values); attributes == nil {
			attributes = values
		} else if maps.Copy(attributes, values); len(attributes) < size {
			return nil, badf(`an attribute is both a column and a field of the struct "attributes"`)
		}
	}
	return attributes, nil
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
	if x.arrowBody {
		if args["ids"], err = x.readArrowIDs(); err != nil {
			return nil, err
		}
	}
	var deleted int
	switch where, filtered := args["where"].(string); {
	case filtered && where == "":
		err = badf(`"where" is empty`)
	case filtered || len(operation.Get[map[string]any](args, "params")) > 0:
		var filter *ann.Filter
		args["only"] = args["ids"]
		if filter, err = x.filters().Of(args, spell); err == nil {
			deleted, err = x.index.index.DeleteWhere(x.r.Context(), filter)
		}
	case args.Has("ids"):
		deleted, err = x.index.index.Delete(x.r.Context(), args["ids"].([]ann.ID))
	default:
		err = badf(`"ids" is missing: give that, or "where"`)
	}
	if err != nil {
		return nil, err
	}
	x.server.metrics.observeWrite(x.index.name, "delete", deleted)
	return deleteAnswer{Deleted: deleted, Total: x.index.index.Len()}, nil
}

func (x *exchange) readArrowIDs() (ids []ann.ID, err error) {
	ids = []ann.ID{}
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
