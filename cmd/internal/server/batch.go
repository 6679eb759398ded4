package server

import (
	"bytes"
	"encoding/json"
	"net/http"
	"slices"
	"strings"

	"github.com/rankseek/rankseek/ann"
)

type batchRequest struct {
	Requests batchEntries `json:"requests"`
	Snapshot string       `json:"snapshot,omitempty" doc:"A token from an earlier answer: read the same state of the index."`
}

// batchEntries are objects with "op" and that operation's fields.
type batchEntries struct {
	items []json.RawMessage
	check func(n int) error // stops the decoding of a list that is too long
}

func (e *batchEntries) UnmarshalJSON(data []byte) error {
	d := json.NewDecoder(bytes.NewReader(data))
	if token, _ := d.Token(); token != json.Delim('[') {
		return badf(`"requests" must be a list of objects`)
	}
	for e.items = []json.RawMessage{}; d.More(); {
		var item json.RawMessage
		if err := d.Decode(&item); err != nil {
			return err
		}
		e.items = append(e.items, item)
		if err := e.check(len(e.items)); err != nil {
			return err
		}
	}
	return nil
}

type batchAnswer struct {
	Results  []any  `json:"results" doc:"For each request, the answer of its operation or an error."`
	Snapshot string `json:"snapshot"`
}

// batch answers a mix of operations. A wrong entry gets an error in its place, and the others their answers.
func batch(x *exchange) (any, error) {
	if (x.wantsArrow() && !strings.Contains(x.r.Header.Get("Accept"), jsonType)) || x.contentType() == arrowType {
		return nil, failf(http.StatusNotAcceptable, "a mixed batch is JSON only: send Arrow streams to the route of one operation")
	}
	body := batchRequest{Requests: batchEntries{check: x.checkQueries}}
	if err := x.readJSON(&body); err != nil {
		return nil, err
	}
	if body.Requests.items == nil {
		return nil, badf(`"requests" is missing`)
	}
	type entry struct {
		place int
		op    *operation
		order *order
	}
	var entries []entry
	var requests []ann.Request
	answers := make([]any, len(body.Requests.items))
	for i, item := range body.Requests.items {
		op, p, err := parseEntry(item)
		var one []ann.Request
		if err == nil {
			one, err = x.requests(p, nil)
		}
		if err != nil {
			answers[i] = problemOf(err)
			continue
		}
		entries, requests = append(entries, entry{i, op, p.common()}), append(requests, one...)
	}
	results, token, err := x.run(body.Snapshot, requests)
	if err != nil {
		return nil, err
	}
	for i, e := range entries {
		if results[i].Err != nil {
			answers[e.place] = problemOf(results[i].Err)
		} else {
			answers[e.place] = e.op.answerTo(e.order, &requests[i], &results[i], "")
		}
	}
	return batchAnswer{answers, token}, nil
}

func parseEntry(item json.RawMessage) (*operation, params, error) {
	var fields map[string]json.RawMessage
	var name string
	if json.Unmarshal(item, &fields) != nil || json.Unmarshal(fields["op"], &name) != nil {
		return nil, nil, badf(`a request must be an object with "op"`)
	}
	i := slices.IndexFunc(operations, func(op operation) bool { return op.name == name })
	if i < 0 {
		var names []string
		for _, op := range operations {
			names = append(names, op.name)
		}
		return nil, nil, badf("op %.40q is not one of %s", name, strings.Join(names, ", "))
	}
	delete(fields, "op")
	p := operations[i].params()
	if err := decodeFields(fields, p); err != nil {
		return nil, nil, err
	}
	if o := p.common(); o.Queries != nil || o.Snapshot != "" {
		return nil, nil, badf(`a request in a batch has one query, and "snapshot" goes beside "requests"`)
	}
	return &operations[i], p, nil
}
