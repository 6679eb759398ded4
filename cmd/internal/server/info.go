package server

import (
	"errors"
	"fmt"

	"github.com/rankseek/rankseek/ann"
)

type indexInfo struct {
	Name       string          `json:"name"`
	Metric     string          `json:"metric" enum:"l2,cosine,ip,linear"`
	Dim        int             `json:"dim" doc:"The length of a query vector."`
	Rows       int             `json:"rows"`
	Deleted    int             `json:"deleted" doc:"Rows that are deleted or replaced, and still take space."`
	Segments   int             `json:"segments"`
	Bytes      int64           `json:"bytes"`
	StringIDs  bool            `json:"string_ids"`
	Columns    []string        `json:"columns,omitempty" doc:"Under linear: the input columns, then the derived terms."`
	Terms      []string        `json:"terms,omitempty"`
	Attributes []ann.Attribute `json:"attributes,omitempty"`
	Problem    string          `json:"problem,omitempty" doc:"What /healthz has against the index."`
	Kernel     string          `json:"kernel"`
	ReadOnly   bool            `json:"read_only"`
}

type indexList struct {
	Indexes []indexInfo `json:"indexes"`
}

func (ix *served) info() indexInfo { return ix.describe(ix.index.Info()) }

func (ix *served) describe(i ann.Info) indexInfo {
	answer := indexInfo{
		Name: ix.name, Metric: i.Metric.String(), Dim: i.Dim, Rows: i.Rows, Deleted: i.Deleted, Segments: i.Segments,
		Bytes: i.Bytes, StringIDs: i.StringIDs, Columns: i.Columns, Terms: i.Terms, Attributes: i.Attributes,
		Kernel: i.Kernel, ReadOnly: ix.mode == ReadOnly,
	}
	if err := ix.health(); err != nil {
		answer.Problem = err.Error()
	}
	return answer
}

func info(x *exchange) (any, error) { return x.index.info(), x.refreshErr }

func list(x *exchange) (any, error) {
	x.warnOfFields()
	answer := indexList{Indexes: []indexInfo{}}
	var reason error // why nothing is listed; never the hook's own text, which may name an index
	for _, name := range x.server.names() {
		switch err := x.server.authorize(x.r, name); {
		case err == nil:
			x.server.use(name, func(ix *served) { answer.Indexes = append(answer.Indexes, ix.info()) })
		case errors.Is(err, ErrUnauthenticated):
			reason = fmt.Errorf("%w: send the header Authorization: Bearer TOKEN", ErrUnauthenticated)
		case errors.Is(err, ErrUnavailable):
			reason = fmt.Errorf("%w: access cannot be checked just now", ErrUnavailable)
		}
	}
	if len(answer.Indexes) == 0 && reason != nil {
		return nil, reason
	}
	return answer, nil
}
