package lsm

import (
	"container/heap"
	"context"

	"github.com/rankseek/rankseek/internal/engine/key"
	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/store"
)

// A cursor goes through the live rows of one view by ascending id.
type cursor struct {
	segment.View
	next int // for ByID

	id  key.ID
	ref segment.Ref
}

// start moves to the first live row whose id is greater than after, which may be nil, and reports
// whether there is one.
func (c *cursor) start(after *key.ID) (ok bool, err error) {
	if c.Rows() == 0 {
		return false, nil
	}
	if after != nil {
		err = store.Guard(func() (err error) {
			c.next, _, err = c.Segment.Seek(*after)
			return err
		})
	}
	if err == nil {
		ok, err = c.advance()
	}
	if ok && err == nil && after != nil && c.id == *after {
		return c.advance()
	}
	return ok, err
}

// advance moves to the next live row, and reports whether there is one.
func (c *cursor) advance() (ok bool, err error) {
	err = store.Guard(func() (err error) {
		for ; c.next < c.Segment.Len() && !ok && err == nil; c.next++ {
			if c.ref.Row, err = c.Segment.ByID(c.next); err == nil && c.Live.Has(c.ref.Row) {
				c.id, err = c.Segment.ID(c.ref.Row)
				ok = true
			}
		}
		return err
	})
	return ok, err
}

// WalkByID visits the live rows of some views by ascending id, until visit fails. Unless after is
// nil, it starts with the first id that is greater.
func WalkByID(ctx context.Context, views []segment.View, after *key.ID, visit func(key.ID, segment.Ref) error) error {
	var h cursorHeap
	for i, v := range views {
		c := &cursor{View: v, ref: segment.Ref{Segment: i}}
		if ok, err := c.start(after); err != nil {
			return err
		} else if ok {
			heap.Push(&h, c)
		}
	}
	for i := 0; len(h) > 0; i++ {
		if i%256 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if err := visit(h[0].id, h[0].ref); err != nil {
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
