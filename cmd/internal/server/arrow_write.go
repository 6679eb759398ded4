package server

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"slices"
	"strconv"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"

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
	t.fields = append(t.fields, arrow.Field{Name: name, Type: column.DataType()})
	t.columns = append(t.columns, column)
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
	values := t.plainValues()
	if stream := x.server.lastForm.Load().fill(t, values); stream != nil {
		return content{kind: arrowType, data: stream}, nil
	}
	metadata := arrow.MetadataFrom(t.about)
	batch := array.NewRecord(arrow.NewSchema(t.fields, &metadata), t.columns, int64(t.columns[0].Len()))
	write := func(to io.Writer) error {
		w := ipc.NewWriter(to, ipc.WithSchema(batch.Schema()))
		return errors.Join(w.Write(batch), w.Close())
	}
	// A small answer is kept. Of a large one only the size is, and its columns later go out as they
	// are, with no copy.
	var head headWriter
	if err := write(&head); err != nil {
		return content{}, err
	}
	if head.size == len(head.data) {
		if form := formOf(t, values, head.data); form != nil {
			x.server.lastForm.Store(form)
		}
		return content{kind: arrowType, data: head.data}, nil
	}
	return content{kind: arrowType, size: head.size, write: write}, nil
}

// A headWriter counts what is written to it, and keeps it while it is little.
type headWriter struct {
	size int
	data []byte
}

func (h *headWriter) Write(p []byte) (int, error) {
	if h.size += len(p); h.size <= freeBytes {
		h.data = append(h.data, p...)
	}
	return len(p), nil
}

// arrowAnswer has the column "query", then the operation's columns. What concerns a result as a
// whole is in the metadata.
func (x *exchange) arrowAnswer(q *question) (content, error) {
	t := newArrowTable(q.next)
	stringIDs := q.quoted || x.pin.Info().StringIDs
	t.add("query", queryArray(q, q.each && stringIDs))
	// The columns of groups come first, as they always have.
	columns := slices.Clone(q.Columns)
	slices.SortStableFunc(columns, func(a, b operation.Column) int {
		return cmp.Compare(min(len(b.Group), 1), min(len(a.Group), 1))
	})
	for _, c := range columns {
		switch {
		case c.Int != nil:
			t.add(c.Title(c.Name), int64Array(gather(q, func(r *ann.Result, line int) int64 {
				return int64(c.Int(r, line))
			})))
		case c.Float != nil:
			t.add(c.Title(c.Name), float64Array(gather(q, c.Float)))
		case stringIDs:
			t.add(c.Title(c.Name), idArray(gather(q, c.ID), true))
		default:
			t.add(c.Title(c.Name), int64Array(gather(q, func(r *ann.Result, line int) int64 {
				return c.ID(r, line).Int()
			})))
		}
	}
	for _, c := range columns {
		if c.ID != nil && q.attributes != nil {
			t.add(c.Title("attributes"), attributesArray(q.attributes, gather(q, c.ID)))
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

func (q *question) lines() (lines int) {
	for i := range q.results {
		lines += q.Lines(&q.results[i])
	}
	return lines
}

// gather returns a value for each line of each result.
func gather[T any](q *question, value func(r *ann.Result, line int) T) []T {
	values := make([]T, 0, q.lines())
	for i := range q.results {
		r := &q.results[i]
		for line := range q.Lines(r) {
			values = append(values, value(r, line))
		}
	}
	return values
}

// queryArray has the label of each line's query.
func queryArray(q *question, asStrings bool) arrow.Array {
	if asStrings {
		return idArray(repeatLabels(q, func(label ann.ID) ann.ID { return label }), true)
	}
	return int64Array(repeatLabels(q, ann.ID.Int))
}

func repeatLabels[T any](q *question, as func(ann.ID) T) []T {
	values := make([]T, 0, q.lines())
	for i, label := range q.labels {
		value := as(label)
		for range q.Lines(&q.results[i]) {
			values = append(values, value)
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
