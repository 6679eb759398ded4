package server

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"slices"
	"strconv"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/operation"
)

// An arrowTable is an answer under construction.
type arrowTable struct {
	fields  []arrow.Field
	columns []arrow.Array
	about   map[string]string // the schema's metadata
}

// newArrowTable starts an answer, with its cursor if it has one.
func newArrowTable(next *ann.ID) *arrowTable {
	t := &arrowTable{about: map[string]string{}}
	if next != nil {
		t.note("next", next)
	}
	return t
}

func (t *arrowTable) add(name string, column arrow.Array) {
	t.fields, t.columns = append(t.fields, arrow.Field{Name: name, Type: column.DataType()}), append(t.columns, column)
}

// note puts a value, which always encodes, into the metadata as JSON.
func (t *arrowTable) note(key string, value any) {
	encoded, _ := json.Marshal(value)
	t.about[key] = string(encoded)
}

// encodeArrow writes a table as one record batch, with the token and the warnings in its metadata.
func (x *exchange) encodeArrow(t *arrowTable) (content, error) {
	if t.about["snapshot"] = x.pin.token; len(x.warnings) > 0 {
		t.note("warnings", x.warnings)
	}
	metadata := arrow.MetadataFrom(t.about)
	batch := array.NewRecord(arrow.NewSchema(t.fields, &metadata), t.columns, int64(t.columns[0].Len()))
	var out bytes.Buffer
	out.Grow(8 * len(t.columns) * (t.columns[0].Len() + 64))
	w := ipc.NewWriter(&out, ipc.WithSchema(batch.Schema()))
	err := errors.Join(w.Write(batch), w.Close())
	return content{arrowType, out.Bytes()}, err
}

// arrowAnswer has the column "query", then the operation's columns. What concerns a result as a whole is in the metadata.
func (x *exchange) arrowAnswer(q *question) (content, error) {
	t := newArrowTable(q.next)
	stringIDs := q.quoted || x.pin.Info().StringIDs
	t.add("query", idArray(gather(q, func(i, _ int) ann.ID { return q.labels[i] }), q.each && stringIDs))
	// The columns of groups come first, as they always have.
	columns := slices.Clone(q.Columns)
	slices.SortStableFunc(columns, func(a, b operation.Column) int { return cmp.Compare(min(len(b.Group), 1), min(len(a.Group), 1)) })
	for _, c := range columns {
		switch {
		case c.Int != nil:
			t.add(c.Title(c.Name), int64Array(gather(q, func(i, line int) int64 { return int64(c.Int(&q.results[i], line)) })))
		case c.Float != nil:
			t.add(c.Title(c.Name), float64Array(gather(q, func(i, line int) float64 { return c.Float(&q.results[i], line) })))
		default:
			t.add(c.Title(c.Name), idArray(gather(q, func(i, line int) ann.ID { return c.ID(&q.results[i], line) }), stringIDs))
		}
	}

	for _, c := range columns {
		if c.ID != nil && q.attributes != nil {
			ids := gather(q, func(i, line int) ann.ID { return c.ID(&q.results[i], line) })
			t.add(c.Title("attributes"), attributesArray(q.attributes, ids))
		}
	}

	totals := perResult(q, func(i int) int { return q.results[i].Total })
	if len(totals) > 0 && slices.Min(totals) == slices.Max(totals) {
		t.about["total"] = strconv.Itoa(totals[0])
	} else {
		t.note("totals", totals)
	}
	for _, c := range q.Whole {
		t.note(c.Name+"s", perResult(q, func(i int) int { return c.Int(&q.results[i], 0) }))
	}
	if operation.Get[bool](q.args, "explain") {
		t.note("explain", perResult(q, func(i int) explained { return explain(q.requests[i].Query.Explain) }))
	}
	return x.encodeArrow(t)
}

// gather returns a value for each line of each result.
func gather[T any](q *question, value func(result, line int) T) []T {
	lines := 0
	for i := range q.results {
		lines += q.Lines(&q.results[i])
	}
	values := make([]T, 0, lines)
	for i := range q.results {
		for line := range q.Lines(&q.results[i]) {
			values = append(values, value(i, line))
		}
	}
	return values
}

func perResult[T any](q *question, value func(result int) T) []T {
	values := make([]T, len(q.results))
	for i := range values {
		values[i] = value(i)
	}
	return values
}

// wrap makes an array, with no nulls, of values that are in Arrow's layout already. Like everything here it is
// garbage-collected, so nothing needs releasing.
func wrap(kind arrow.DataType, length int, values []byte) arrow.Array {
	return array.MakeFromData(array.NewData(kind, length, []*memory.Buffer{nil, memory.NewBufferBytes(values)}, nil, 0, 0))
}

func int64Array(values []int64) arrow.Array {
	return wrap(arrow.PrimitiveTypes.Int64, len(values), arrow.Int64Traits.CastToBytes(values))
}

func float64Array(values []float64) arrow.Array {
	return wrap(arrow.PrimitiveTypes.Float64, len(values), arrow.Float64Traits.CastToBytes(values))
}

func idArray(ids []ann.ID, asStrings bool) arrow.Array {
	if !asStrings {
		integers := make([]int64, len(ids))
		for i, id := range ids {
			integers[i] = id.Int()
		}
		return int64Array(integers)
	}
	texts := array.NewLargeStringBuilder(memory.DefaultAllocator)
	texts.Reserve(len(ids))
	for _, id := range ids {
		texts.Append(id.String())
	}
	return texts.NewArray()
}
