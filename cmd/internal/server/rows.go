package server

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"github.com/rankseek/rankseek/ann"
)

type record struct {
	ID     *ann.ID `json:"id"`
	Vector vector  `json:"vector" doc:"Under linear, an upsert gives the input columns alone; the terms are computed."`
}

// records decodes a row at a time, so that an error can name its row.
type records []ann.Record

func (rs *records) UnmarshalJSON(data []byte) error {
	d := json.NewDecoder(bytes.NewReader(data))
	d.DisallowUnknownFields()
	if token, _ := d.Token(); token != json.Delim('[') {
		return badf(`"rows" must be a list of objects`)
	}
	for *rs = (records{}); d.More(); {
		var r record
		if err := d.Decode(&r); err != nil {
			return fmt.Errorf("row %d: %w", len(*rs), explainJSON(err))
		}
		if r.ID == nil || r.Vector == nil {
			return badf(`row %d needs both "id" and "vector"`, len(*rs))
		}
		*rs = append(*rs, ann.Record{ID: *r.ID, Values: r.Vector})
	}
	return nil
}

type upsertRequest struct {
	Rows records `json:"rows"`
}

type upsertAnswer struct {
	Upserted int `json:"upserted"`
	Total    int `json:"total" doc:"The rows in the index."`
}

func upsert(x *exchange) (any, error) {
	var body upsertRequest
	var err error
	if x.contentType() == arrowType {
		body.Rows, err = x.readArrowRecords()
	} else if err = x.readJSON(&body); err == nil && body.Rows == nil {
		err = badf(`"rows" is missing`)
	}
	if err != nil {
		return nil, err
	}
	for i := range body.Rows {
		if body.Rows[i].ID, err = x.index.id(body.Rows[i].ID); err != nil {
			return nil, fmt.Errorf("row %d: %w", i, err)
		}
	}
	if err := x.index.index.Upsert(x.r.Context(), body.Rows); err != nil {
		return nil, err
	}
	x.server.metrics.observeWrite(x.index.name, "upsert", len(body.Rows))
	return upsertAnswer{Upserted: len(body.Rows), Total: x.index.index.Len()}, nil
}

type deleteRequest struct {
	IDs []ann.ID `json:"ids"`
}

type deleteAnswer struct {
	Deleted int `json:"deleted" doc:"How many of the ids were there."`
	Total   int `json:"total" doc:"The rows in the index."`
}

func deleteRows(x *exchange) (any, error) {
	var body deleteRequest
	var err error
	if x.contentType() == arrowType {
		body.IDs, err = x.readArrowIDs()
	} else if err = x.readJSON(&body); err == nil && body.IDs == nil {
		err = badf(`"ids" is missing`)
	}
	if err != nil {
		return nil, err
	}
	if err := x.index.adopt(body.IDs); err != nil {
		return nil, err
	}
	deleted, err := x.index.index.Delete(x.r.Context(), body.IDs)
	if err != nil {
		return nil, err
	}
	x.server.metrics.observeWrite(x.index.name, "delete", deleted)
	return deleteAnswer{Deleted: deleted, Total: x.index.index.Len()}, nil
}

func compact(x *exchange) (any, error) {
	if _, err := x.body(); err != nil { // until the body is read, a client that leaves goes unnoticed
		return nil, err
	}
	if err := x.index.index.Compact(x.r.Context()); err != nil {
		return nil, err
	}
	return x.index.info(), nil
}

type getRequest struct {
	IDs          []ann.ID `json:"ids"`
	Snapshot     string   `json:"snapshot,omitempty"`
	IDsAsStrings bool     `json:"ids_as_strings,omitempty"`
}

type getAnswer struct {
	Rows     []record `json:"rows" doc:"In the order asked. Ids that are not in the index are left out."`
	Snapshot string   `json:"snapshot"`
}

func getRows(x *exchange) (any, error) {
	var body getRequest
	if err := x.readJSON(&body); err != nil {
		return nil, err
	}
	if body.IDs == nil {
		return nil, badf(`"ids" is missing`)
	}
	if err := x.index.adopt(body.IDs); err != nil {
		return nil, err
	}
	r := reading{exchange: x}
	defer r.close()
	if err := r.open(body.Snapshot); err != nil {
		return nil, err
	}
	size, limit := len(body.IDs)*r.pin.Info().Dim*8, x.server.config.Limits.Body
	if int64(size) > limit {
		return nil, failf(http.StatusRequestEntityTooLarge, "these vectors come to more than the limit of %d bytes: ask for them in parts", limit)
	}
	if err := x.take(&x.server.gate.bytes, size); err != nil {
		return nil, err
	}
	answer := getAnswer{Rows: []record{}, Snapshot: r.pin.token}
	for _, id := range body.IDs {
		stored, err := r.pin.Get(x.r.Context(), id)
		if errors.Is(err, ann.ErrNotFound) {
			continue
		} else if err != nil {
			return nil, err
		}
		values := stored.Values
		if values == nil {
			values = widen(stored.Vector)
		}
		if body.IDsAsStrings {
			id = ann.StringID(id.String())
		}
		answer.Rows = append(answer.Rows, record{&id, values})
	}
	return answer, nil
}
