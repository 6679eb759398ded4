package ann

import (
	"container/heap"
	"context"
	"errors"
	"iter"
	"maps"
	"slices"

	"github.com/rankseek/rankseek/internal/engine/key"
	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/store"
)

// Get returns a copy of the row that has an id, or ErrNotFound.
func (r *reader) Get(ctx context.Context, id ID) (Record, error) {
	if err := ctx.Err(); err != nil {
		return Record{}, err
	}
	s, err := r.acquire()
	if err != nil {
		return Record{}, err
	}
	defer s.release()
	ref, err := locate(s, id)
	if err != nil {
		return Record{}, translate(err)
	}
	record, err := copyRecord(s.parts[ref.Segment].Segment, s.shape.Metric, id.key, ref.Row)
	return record, translate(err)
}

// Records yields a copy of every row, by ascending id, as they are when the loop starts. An error is the last thing
// that it yields.
func (r *reader) Records(ctx context.Context) iter.Seq2[Record, error] {
	return func(yield func(Record, error) bool) {
		s, err := r.acquire()
		if err != nil {
			yield(Record{}, err)
			return
		}
		defer s.release()
		err = walkByID(ctx, s.cursors(), func(c *cursor) error {
			record, err := copyRecord(c.seg, s.shape.Metric, c.id, c.row)
			if err == nil && !yield(record, nil) {
				return errStop
			}
			return err
		})
		if err != nil && !errors.Is(err, errStop) {
			yield(Record{}, translate(err))
		}
	}
}

var errStop = errors.New("the caller has seen enough")

func copyRecord(seg *segment.Segment, metric Metric, id key.ID, row int) (copied Record, err error) {
	err = store.Guard(func() error {
		r, err := mappedRecord(seg, metric, id, row)
		if err == nil {
			copied = Record{ID: r.ID, Vector: slices.Clone(r.Vector), Values: slices.Clone(r.Values)}
		}
		return err
	})
	return copied, err
}

// A cursor goes through a segment's live rows by ascending id.
type cursor struct {
	seg   *segment.Segment
	live  *segment.Mask
	rowAt func(k int) (int, error) // the row with the k-th smallest id
	size  int
	next  int

	id  key.ID
	row int
}

func (s *state) cursors() []*cursor {
	var cursors []*cursor
	for _, p := range s.pieces {
		cursors = append(cursors, &cursor{seg: p.seg, live: p.live, rowAt: p.seg.ByID, size: p.seg.Len()})
	}
	if ids := slices.SortedFunc(maps.Keys(s.tailLive), key.Compare); len(ids) > 0 {
		rowAt := func(k int) (int, error) { return s.tailLive[ids[k]], nil }
		cursors = append(cursors, &cursor{seg: s.parts[len(s.pieces)].Segment, rowAt: rowAt, size: len(ids)})
	}
	return cursors
}

// advance moves to the next live row, and reports whether there is one.
func (c *cursor) advance() (ok bool, err error) {
	err = store.Guard(func() (err error) {
		for ; c.next < c.size && !ok && err == nil; c.next++ {
			if c.row, err = c.rowAt(c.next); err == nil && c.live.Has(c.row) {
				c.id, err = c.seg.ID(c.row)
				ok = true
			}
		}
		return err
	})
	return ok, err
}

// walkByID visits the rows of all the cursors by ascending id, until visit fails.
func walkByID(ctx context.Context, cursors []*cursor, visit func(*cursor) error) error {
	var h cursorHeap
	for _, c := range cursors {
		if ok, err := c.advance(); err != nil {
			return err
		} else if ok {
			heap.Push(&h, c)
		}
	}
	for i := 0; len(h) > 0; i++ {
		if i%256 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if err := visit(h[0]); err != nil {
			return err
		}
		if ok, err := h[0].advance(); err != nil {
			return err
		} else if ok {
			heap.Fix(&h, 0)
		} else {
			heap.Pop(&h)
		}
	}
	return nil
}

type cursorHeap []*cursor

func (h cursorHeap) Len() int           { return len(h) }
func (h cursorHeap) Less(i, j int) bool { return key.Compare(h[i].id, h[j].id) < 0 }
func (h cursorHeap) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *cursorHeap) Push(c any)        { *h = append(*h, c.(*cursor)) }

func (h *cursorHeap) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
