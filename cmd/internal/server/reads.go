package server

import (
	"errors"
	"slices"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/operation"
)

const defaultListLimit = 100

var (
	storedFields = []field{
		{name: "attributes", kind: namesKind,
			doc: "Names or patterns of the attributes to return; all if absent."},
		{name: "vectors", kind: boolKind, absent: true, doc: "Whether to return the vectors."},
		snapshotField, quotedField,
	}
	getFields  = slices.Concat([]field{{name: "ids", kind: rowIDsKind, required: true, inColumns: true}}, storedFields)
	listFields = slices.Concat([]field{
		{name: "after", kind: idKind, doc: "Start after this id: the last answer's next."},
		{name: "limit", kind: intKind, absent: defaultListLimit, doc: "The most rows to return."},
	}, fieldsOf(operation.FilterArguments), storedFields)
)

// storedAnswer describes what [exchange.answerStored] writes.
type storedAnswer struct {
	Rows     []storedRow `json:"rows" doc:"For get, in the order asked, less the ids that are not there; else by id."`
	Next     *ann.ID     `json:"next,omitempty" doc:"If a listing has more rows, send this as after."`
	Snapshot string      `json:"snapshot"`
}

type storedRow struct {
	ID         ann.ID         `json:"id"`
	Vector     []float64      `json:"vector" doc:"Left out only where the request sets vectors to false."`
	Attributes map[string]any `json:"attributes,omitempty"`
}

func wantsVectors(args operation.Args) bool { return args["vectors"] != false }

func getRows(x *exchange) (any, error) {
	args, err := x.readFields(getFields)
	if err != nil {
		return nil, err
	}
	ids := operation.Get[[]ann.ID](args, "ids")
	if x.arrowBody {
		if ids, err = x.readArrowIDs(); err != nil {
			return nil, err
		}
	}
	if err := x.open(operation.Get[string](args, "snapshot")); err != nil {
		return nil, err
	}
	if err := x.chargeAnswer(len(ids) * x.rowBytes(args)); err != nil {
		return nil, err
	}
	var records []ann.Record
	for _, id := range ids {
		record, err := x.pin.Get(x.r.Context(), id)
		if errors.Is(err, ann.ErrNotFound) {
			continue
		} else if err != nil {
			return nil, err
		}
		records = append(records, trimmed(record, args))
	}
	return x.answerStored(args, records, nil)
}

// trimmed returns a record's id and, if it is wanted, a copy of its vector.
func trimmed(record ann.Record, args operation.Args) ann.Record {
	if !wantsVectors(args) {
		return ann.Record{ID: record.ID}
	}
	return ann.Record{ID: record.ID, Vector: slices.Clone(record.Vector), Values: slices.Clone(record.Values)}
}

// rowBytes is what a stored row counts as, without its attributes.
func (x *exchange) rowBytes(args operation.Args) int {
	if !wantsVectors(args) {
		return 8
	}
	return 8 * x.pin.Info().Dim
}

func listRows(x *exchange) (any, error) {
	args, err := x.readFields(listFields)
	if err != nil {
		return nil, err
	}
	limit, given := args["limit"].(int)
	if !given {
		limit = defaultListLimit
	} else if limit < 1 {
		return nil, badf(`"limit" must be at least 1`)
	}
	listing := ann.Listing{Attributes: []string{}, OmitVectors: !wantsVectors(args)}
	if after, given := args["after"].(ann.ID); given {
		listing.After = &after
	}
	if listing.Filter, err = x.filters().Of(args, spell); err != nil {
		return nil, err
	}
	if err := x.open(operation.Get[string](args, "snapshot")); err != nil {
		return nil, err
	}
	if err := x.warnOfUnmatched(args, listing.Filter); err != nil {
		return nil, err
	}
	// A page that would pass a limit ends early, leaving half of the bytes to attributes.
	limits, size := x.server.config.Limits, x.rowBytes(args)
	limit = max(1, min(limit, limits.Rows, int(limits.Body/2)/size))
	if err := x.chargeAnswer(min(limit, x.pin.Len()) * size); err != nil {
		return nil, err
	}
	var records []ann.Record
	for record, err := range x.pin.List(x.r.Context(), listing) {
		if err != nil {
			return nil, err
		}
		if len(records) == limit {
			return x.answerStored(args, records, &records[limit-1].ID)
		}
		records = append(records, trimmed(record, args))
	}
	return x.answerStored(args, records, nil)
}

// warnOfUnmatched says how many ids of a listing's filter are in no row. An empty page tells that, with no scan.
func (x *exchange) warnOfUnmatched(args operation.Args, filter *ann.Filter) error {
	if len(operation.Get[[]ann.ID](args, "only"))+len(operation.Get[[]ann.ID](args, "exclude")) == 0 {
		return nil
	}
	query := ann.Query{Values: make([]float64, x.pin.Info().Dim), Filter: filter}
	results, err := x.pin.Batch(x.r.Context(), []ann.Request{{Op: ann.OpPage, Query: query}})
	if err == nil && results[0].Unmatched > 0 {
		x.warnf("%d of the ids to filter by matched no row", results[0].Unmatched)
	}
	return err
}

// answerStored adds the attributes to some records, and writes them as JSON or Arrow.
func (x *exchange) answerStored(args operation.Args, records []ann.Record, next *ann.ID) (any, error) {
	ids := make([]ann.ID, len(records))
	for i := range records {
		ids[i] = records[i].ID
	}
	info, quoted := x.pin.Info(), operation.Get[bool](args, "ids_as_strings")
	patterns, given := args["attributes"].([]string)
	if !given {
		patterns = operation.AttributeNames(info.Attributes)
	}
	attributes, err := x.fetchAttributes(patterns, func() []ann.ID { return ids })
	if err != nil {
		return nil, err
	}
	if x.accepts(arrowType) {
		t := newArrowTable(next)
		if t.add("id", idArray(ids, quoted || info.StringIDs)); wantsVectors(args) {
			t.add("vector", vectorArray(records, info))
		}
		if attributes != nil {
			t.add("attributes", attributesArray(attributes, ids))
		}
		return x.encodeArrow(t)
	}

	answer := append(appendKey(nil, "rows"), '[')
	for _, r := range records {
		if answer = operation.AppendID(appendKey(appendItem(answer), "id"),
			r.ID, quoted); wantsVectors(args) {
			answer = operation.AppendVector(appendKey(answer, "vector"), r)
		}
		if attributes != nil {
			answer = attributes.AppendJSON(appendKey(answer, "attributes"), r.ID)
		}
		answer = append(answer, '}')
	}
	if answer = append(answer, ']'); next != nil {
		answer = operation.AppendID(appendKey(answer, "next"), *next, quoted)
	}
	return jsonObject(appendMember(answer, "snapshot", x.pin.token)), nil
}
