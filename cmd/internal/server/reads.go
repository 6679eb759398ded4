package server

import (
	"errors"
	"net/http"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/operation"
)

var getFields = []field{{name: "ids", kind: rowIDsKind, required: true}, snapshotField, quotedField}

type record struct {
	ID     ann.ID    `json:"id"`
	Vector []float64 `json:"vector"`
}

type getAnswer struct {
	Rows     []record `json:"rows" doc:"In the order asked. Ids that are not in the index are left out."`
	Snapshot string   `json:"snapshot"`
}

func getRows(x *exchange) (any, error) {
	args, err := x.readFields(getFields)
	if err != nil {
		return nil, err
	}
	if err := x.open(operation.Get[string](args, "snapshot")); err != nil {
		return nil, err
	}
	ids := args["ids"].([]ann.ID)
	size, limit := len(ids)*x.pin.Info().Dim*8, x.server.config.Limits.Body
	if int64(size) > limit {
		return nil, failf(http.StatusRequestEntityTooLarge,
			"these vectors come to more than the limit of %d bytes: ask for them in parts", limit)
	}
	if err := x.takeBytes(size); err != nil {
		return nil, err
	}
	answer := getAnswer{Rows: []record{}, Snapshot: x.pin.token}
	for _, id := range ids {
		stored, err := x.pin.Get(x.r.Context(), id)
		if errors.Is(err, ann.ErrNotFound) {
			continue
		} else if err != nil {
			return nil, err
		}
		values := stored.Values
		if values == nil {
			values = convert[float64](stored.Vector, 0, int64(len(stored.Vector)))
		}
		if operation.Get[bool](args, "ids_as_strings") {
			id = ann.StringID(id.String())
		}
		answer.Rows = append(answer.Rows, record{id, values})
	}
	return answer, nil
}
