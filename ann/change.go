package ann

import (
	"encoding/binary"
	"errors"

	"github.com/rankseek/rankseek/internal/engine/key"
	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/store"
)

// A change is one atomic write: its deletes, then its upserts.
type change struct {
	deletes  []key.ID
	upserts  segment.Rows // if they are few
	segments []*stored    // if they are many; such a change never goes in the log
}

// apply makes a change to a draft, and returns how many of its deletes found a row.
// Applying a logged change to segments that already lack the rows it removed gives the same result.
func (s *state) apply(c *change) (deleted int, err error) {
	for _, id := range c.deletes {
		found, err := s.remove(id)
		if err != nil {
			return 0, err
		}
		if found {
			deleted++
		}
	}
	for i := range c.upserts.N {
		r := recordAt(&c.upserts, i)
		if _, err := s.remove(r.ID.key); err != nil {
			return 0, err
		}
		s.tailLive[r.ID.key] = s.tail.N
		appendRecord(&s.tail, r)
	}
	for _, added := range c.segments {
		// In the order of the ids, so that each search follows the path of the one before.
		for k := range added.seg.Len() {
			row, err := added.seg.ByID(k)
			if err == nil {
				err = s.removeRowOf(added.seg, row)
			}
			if err != nil {
				return 0, err
			}
		}
		s.pieces = append(s.pieces, piece{stored: added})
	}
	s.log.entries += len(c.deletes) + c.upserts.N
	return deleted, nil
}

// appendTo appends the change as the log holds it: the numbers of deletes and upserts, the deleted ids, then each
// upserted id with its values.
func (c *change) appendTo(record []byte) []byte {
	record = binary.LittleEndian.AppendUint32(record, uint32(len(c.deletes)))
	record = binary.LittleEndian.AppendUint32(record, uint32(c.upserts.N))
	for _, id := range c.deletes {
		record = appendID(record, id)
	}
	for i := range c.upserts.N {
		r := recordAt(&c.upserts, i)
		record = append(append(appendID(record, r.ID.key), store.Bytes(r.Vector)...), store.Bytes(r.Values)...)
	}
	return record
}

func appendID(record []byte, id key.ID) []byte {
	if id.IsText {
		return append(binary.LittleEndian.AppendUint16(record, uint16(len(id.Text))), id.Text...)
	}
	return binary.LittleEndian.AppendUint64(record, uint64(id.Int))
}

var errMalformed = errors.New("a record does not fit this index")

// A changeReader reads the changes in one record of the log.
type changeReader struct {
	rest  []byte
	shape segment.Shape
	bad   bool
}

// fill reads the next len(dst) bytes.
func (r *changeReader) fill(dst []byte) []byte {
	n := copy(dst, r.rest)
	r.rest, r.bad = r.rest[n:], r.bad || n < len(dst)
	return dst
}

func (r *changeReader) id() ID {
	var word [8]byte
	if r.shape.StringIDs {
		return StringID(string(r.fill(make([]byte, binary.LittleEndian.Uint16(r.fill(word[:2]))))))
	}
	return IntID(int64(binary.LittleEndian.Uint64(r.fill(word[:]))))
}

func (r *changeReader) next() (*change, error) {
	var counts [2]uint32
	r.fill(store.Bytes(counts[:]))
	c := &change{upserts: segment.Rows{Shape: r.shape}}
	for i := uint32(0); i < counts[0] && !r.bad; i++ {
		c.deletes = append(c.deletes, r.id().key)
	}
	var row Record
	if r.shape.Metric == Linear {
		row.Values = make([]float64, r.shape.Dim)
	} else {
		row.Vector = make([]float32, r.shape.Dim)
	}
	for i := uint32(0); i < counts[1] && !r.bad; i++ {
		row.ID = r.id()
		r.fill(store.Bytes(row.Vector))
		r.fill(store.Bytes(row.Values))
		r.bad = r.bad || firstNonFinite(row.Vector) >= 0 || firstNonFinite(row.Values) >= 0
		appendRecord(&c.upserts, row)
	}
	if r.bad {
		return nil, errMalformed
	}
	return c, nil
}
