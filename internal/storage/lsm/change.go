package lsm

import (
	"encoding/binary"
	"errors"

	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/column"
)

// A change is one atomic write: its deletes, then its upserts.
type change struct {
	deletes column.Column  // of ids
	upserts segment.Rows   // if they are few
	built   []segment.View // if they are many; such a change never goes in the log
}

// encode appends the change as the log holds it: the numbers of deletes and upserts, the deleted
// ids, then each upserted row. The index may have gained attributes since the change was begun.
func (c *change) encode(record []byte, schema *Schema) []byte {
	record = binary.LittleEndian.AppendUint32(record, uint32(c.deletes.Len))
	record = binary.LittleEndian.AppendUint32(record, uint32(c.upserts.N))
	for i := range c.deletes.Len {
		record = c.deletes.Encode(record, i)
	}
	for row := range c.upserts.N {
		for i := range segment.FirstAttribute + len(schema.Attributes) {
			if i < len(c.upserts.Columns) {
				record = c.upserts.Columns[i].Encode(record, row)
			} else {
				record = append(record, column.EncodedNull)
			}
		}
	}
	return record
}

var errMalformed = errors.New("a record does not fit this index")

// decodeChanges returns the changes in one record of the log.
func decodeChanges(record []byte, schema *Schema) (changes []*change, err error) {
	for d := (column.Decoder{Rest: record}); len(d.Rest) > 0; {
		c := &change{deletes: column.New(schema.Shape.IDField()), upserts: schema.newRows()}
		deletes, upserts := d.Count(4), d.Count(4)
		for ; deletes > 0 && !d.Failed; deletes-- {
			d.Decode(&c.deletes)
		}
		for ; upserts > 0 && !d.Failed; upserts-- {
			for i := range c.upserts.Columns {
				d.Decode(&c.upserts.Columns[i])
			}
			c.upserts.N++
		}
		if d.Failed {
			return nil, errMalformed
		}
		changes = append(changes, c)
	}
	return changes, nil
}
