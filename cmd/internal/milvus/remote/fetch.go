package remote

import (
	"context"
	"slices"

	"github.com/milvus-io/milvus-proto/go-api/v2/milvuspb"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/internal/milvusconn"
)

// MaxIrregular is the most repeated keys that a read tells apart from their neighbours, and that fit one expression.
const MaxIrregular = maxListKeys

// A RepeatFinder finds the keys that several rows share. A query returns such a key once, and only a count shows that
// there are more, so it halves each run of keys whose count is too high. Once it has found more than MaxIrregular it
// stops halving, and marks whole runs.
type RepeatFinder struct{ found int }

// mark marks the repeated keys among rows, which Milvus counts as total. It calls count for rows[from:to].
func (f *RepeatFinder) mark(rows []Row, total int64, count func(from, to int) (int64, error)) error {
	var halve func(from, to int, total int64) error
	halve = func(from, to int, total int64) error {
		if total <= int64(to-from) {
			return nil
		}
		if to-from == 1 || f.found > MaxIrregular {
			for i := from; i < to; i++ {
				rows[i].Irregular = true
			}
			f.found += to - from
			return nil
		}
		middle := (from + to) / 2
		left, err := count(from, middle)
		if err == nil {
			err = halve(from, middle, left)
		}
		if err != nil {
			return err
		}
		return halve(middle, to, total-left)
	}
	return halve(0, len(rows), total)
}

// Fetch calls visit, a part at a time, with the rows that some distinct keys have in some partitions, and with the keys
// that have no row there, or no vector.
func (c *Conn) Fetch(ctx context.Context, source Source, at milvusconn.Timestamp, partitions []string, ids []ann.ID,
	visit func(found []Row, gone []ann.ID) error,
) error {
	var repeats RepeatFinder
	for part := range slices.Chunk(ids, maxListKeys) {
		rows, err := c.locate(ctx, source, at, partitions, part)
		if err != nil {
			return err
		}
		rows = distinct(rows)
		keys := KeysOf(rows)
		count := func(from, to int) (int64, error) {
			return c.Count(ctx, source.Name, at, Within(partitions...).And(source.Key.In(keys[from:to])))
		}
		if len(rows) > 0 {
			total, err := count(0, len(rows))
			if err == nil {
				err = repeats.mark(rows, total, count)
			}
			if err != nil {
				return err
			}
		}
		rows = withVectors(rows)
		if err := visit(rows, Without(part, KeysOf(rows))); err != nil {
			return err
		}
	}
	return nil
}

// locate reads rows and notes their partitions. No response says which partition a row is in, so it halves the list of
// partitions, and follows each key into the half that has it.
func (c *Conn) locate(ctx context.Context, source Source, at milvusconn.Timestamp, partitions []string, ids []ann.ID) ([]Row, error) {
	if len(ids) == 0 || len(partitions) == 0 {
		return nil, nil
	}
	if len(partitions) == 1 {
		var found []Row
		read := keyed{source.Collection, at, Within(partitions...), source.fields()}
		_, err := c.byKey(ctx, read, ids, func(response *milvuspb.QueryResults, keys []ann.ID) error {
			rows, err := source.rows(response.GetFieldsData(), keys)
			for i := range rows {
				rows[i].Place(partitions[0])
			}
			found = append(found, rows...)
			return err
		})
		return found, err
	}
	first, second := partitions[:len(partitions)/2], partitions[len(partitions)/2:]
	elsewhere, err := c.Missing(ctx, source.Collection, at, Within(first...), ids)
	if err != nil {
		return nil, err
	}
	rows, err := c.locate(ctx, source, at, first, Without(ids, elsewhere))
	if err != nil {
		return nil, err
	}
	more, err := c.locate(ctx, source, at, second, elsewhere)
	return append(rows, more...), err
}
