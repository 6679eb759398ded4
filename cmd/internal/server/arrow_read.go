package server

import (
	"errors"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/ipc"

	"github.com/rankseek/rankseek/ann"
)

// A table holds the columns of an Arrow body that routes read. A column that the stream lacks is nil.
type table struct {
	ids, likes []ann.ID
	vectors    []vector
	// room is how many more values and bytes of ids it may take. Arrow's views can name the same ones again and again.
	room int64
}

func (x *exchange) readArrowTable() (table, error) {
	body, err := x.body()
	if err != nil {
		return table{}, err
	}
	t, size, err := readArrow(body, x.server.config.Limits.Body)
	if err != nil {
		return table{}, err
	}
	return t, x.take(&x.server.gate.bytes, int(size))
}

// readArrowQueries fills p from the URL and the body. It returns the column "like", for which p has no field.
func (x *exchange) readArrowQueries(p params) ([]ann.ID, error) {
	if err := decodeURL(x.r.URL.RawQuery, p); err != nil {
		return nil, err
	}
	t, err := x.readArrowTable()
	if err != nil {
		return nil, err
	}
	if (t.vectors == nil) == (t.likes == nil) {
		return nil, badf(`the Arrow stream needs either a column "vector" or a column "like"`)
	}
	p.common().Queries = t.vectors
	if rank, ok := p.(*rankParams); ok {
		rank.IDs = t.ids
	}
	return t.likes, nil
}

func (x *exchange) readArrowRecords() (records, error) {
	t, err := x.readArrowTable()
	if err != nil {
		return nil, err
	}
	if t.ids == nil || t.vectors == nil {
		return nil, badf(`the Arrow stream needs the columns "id" and "vector"`)
	}
	rows := make(records, len(t.ids))
	for i := range rows {
		rows[i] = ann.Record{ID: t.ids[i], Values: t.vectors[i]}
	}
	return rows, nil
}

func (x *exchange) readArrowIDs() ([]ann.ID, error) {
	t, err := x.readArrowTable()
	if err == nil && t.ids == nil {
		err = badf(`the Arrow stream needs a column "id"`)
	}
	return t.ids, err
}

// readArrow decodes an IPC stream whose buffers come to at most limit bytes, and returns their size too.
func readArrow(stream []byte, limit int64) (t table, size int64, err error) {
	memory := &boundedAllocator{limit: limit}
	defer func() {
		// The library reports some malformed streams by panicking, and others show only when an array is indexed.
		v := recover()
		var known *problem
		switch {
		case memory.used > limit || t.room < 0:
			err = errBodyTooLarge(limit)
		case v != nil:
			err = badf("the Arrow stream is malformed")
		case err != nil && !errors.As(err, &known):
			err = badf("the Arrow stream is malformed: %.200s", err)
		}
	}()
	t.room = limit
	messages := &screenedMessages{rest: stream}
	reader, err := ipc.NewReaderFromMessageReader(messages, ipc.WithAllocator(memory))
	if err != nil {
		return t, 0, err
	}
	defer reader.Release()
	seen := map[string]bool{}
	for _, field := range reader.Schema().Fields() {
		if seen[field.Name] {
			return t, 0, badf("the Arrow stream has two columns named %.40q", field.Name)
		}
		seen[field.Name] = true
	}
	if seen["id"] {
		t.ids = []ann.ID{}
	}
	if seen["like"] {
		t.likes = []ann.ID{}
	}
	if seen["vector"] {
		t.vectors = []vector{}
	}
	for t.room >= 0 && reader.Next() {
		if err := t.add(reader.Record()); err != nil {
			return t, 0, err
		}
	}
	return t, memory.used, reader.Err()
}

func (t *table) add(batch arrow.Record) (err error) {
	for i, values := range batch.Columns() {
		rows := int(batch.NumRows())
		switch name := batch.ColumnName(i); name {
		case "id":
			t.ids, err = t.appendIDs(t.ids, name, values, rows)
		case "like":
			t.likes, err = t.appendIDs(t.likes, name, values, rows)
		case "vector":
			t.vectors, err = t.appendVectors(t.vectors, values, rows)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
