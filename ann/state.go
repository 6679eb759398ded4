package ann

import (
	"maps"
	"slices"
	"sync/atomic"

	"github.com/rankseek/rankseek/internal/engine/key"
	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/manifest"
	"github.com/rankseek/rankseek/internal/storage/store"
)

// versions numbers the states of all the indexes in this process.
var versions atomic.Uint64

// A state is the rows of an index at one moment. It is immutable once sealed, and keeps its segments mapped until its
// last holder releases it.
type state struct {
	shape   segment.Shape
	parts   []segment.View // the pieces, then the tail if it has a live row
	rows    int            // live
	version uint64
	holders atomic.Int64

	contents
}

// contents is the part of a state that a write changes.
type contents struct {
	manifest *manifest.Manifest
	encoded  []byte // the manifest's file
	schema   *schema
	pieces   []piece

	// The tail is the rows upserted by the log. States share its arrays, which only ever grow.
	tail     segment.Rows
	tailLive map[key.ID]int // the row of each live id
	log      logStatus
}

// A piece is a segment as one state sees it.
type piece struct {
	*stored
	live    *segment.Mask // nil if all rows are
	file    *store.File   // where live is saved, unless it has changed since
	changed bool
	private bool // no other state shares live
}

func (p piece) liveRows() int {
	if p.live == nil {
		return p.seg.Len()
	}
	return p.live.Count()
}

// kill marks a row of an unsealed state as deleted.
func (p *piece) kill(row int) {
	if p.live == nil {
		p.live = segment.NewMask(p.seg.Len(), true)
	} else if !p.private {
		p.live = p.live.Clone()
	}
	p.live.Set(row, false)
	p.private, p.changed = true, true
}

// A stored is an open segment, which states share.
type stored struct {
	seg     *segment.Segment
	name    string
	info    segment.Info
	holders atomic.Int64
}

// openStored opens a segment, which the caller then holds.
func openStored(dir string, shape segment.Shape, name string, info segment.Info) (*stored, error) {
	seg, err := segment.Open(dir, shape, info)
	if err != nil {
		return nil, err
	}
	s := &stored{seg: seg, name: name, info: info}
	s.holders.Store(1)
	return s, nil
}

func (s *stored) release() {
	if s.holders.Add(-1) == 0 {
		_ = s.seg.Close() // unmapping fails only for a range that is not mapped
	}
}

// draft returns an unsealed copy to change. The caller must hold s until the copy is sealed or dropped.
func (s *state) draft() *state {
	next := &state{shape: s.shape, contents: s.contents}
	next.pieces, next.tailLive = slices.Clone(s.pieces), maps.Clone(s.tailLive)
	for i := range next.pieces {
		next.pieces[i].private = false
	}
	return next
}

// seal makes a draft ready for queries, with the caller as its holder.
func (s *state) seal() *state {
	for _, p := range s.pieces {
		p.holders.Add(1)
		s.parts = append(s.parts, segment.View{Segment: p.seg, Live: p.live})
		s.rows += p.liveRows()
	}
	if len(s.tailLive) > 0 {
		part := segment.View{Segment: segment.InMemory(s.tail, s.manifest.Seed)}
		if len(s.tailLive) < s.tail.N {
			part.Live = segment.NewMask(s.tail.N, false)
			for _, row := range s.tailLive {
				part.Live.Set(row, true)
			}
		}
		s.parts, s.rows = append(s.parts, part), s.rows+len(s.tailLive)
	}
	s.version = versions.Add(1)
	s.holders.Store(1)
	return s
}

// hold returns the state that slot points to, for the caller to release. It never waits.
func hold(slot *atomic.Pointer[state]) (*state, error) {
	for {
		s := slot.Load()
		if s == nil {
			return nil, ErrClosed
		}
		// A state without holders has already been replaced in the slot.
		if n := s.holders.Load(); n > 0 && s.holders.CompareAndSwap(n, n+1) {
			return s, nil
		}
	}
}

// replace puts next, or nil, in the slot and releases what was there.
func replace(slot *atomic.Pointer[state], next *state) {
	if old := slot.Swap(next); old != nil {
		old.release()
	}
}

func (s *state) release() {
	if s.holders.Add(-1) == 0 {
		for _, p := range s.pieces {
			p.release()
		}
	}
}

// find returns the live row that has an id. There is at most one.
func (s *state) find(id key.ID) (ref segment.Ref, ok bool, err error) {
	if row, ok := s.tailLive[id]; ok {
		return segment.Ref{Segment: len(s.pieces), Row: row}, true, nil
	}
	for i, p := range s.pieces {
		err := store.Guard(func() (err error) {
			ref.Row, ok, err = p.seg.Find(id)
			return err
		})
		if ref.Segment = i; err != nil || ok && p.live.Has(ref.Row) {
			return ref, err == nil, err
		}
	}
	return segment.Ref{}, false, nil
}

// remove deletes an id from a draft, and reports whether it was there.
func (s *state) remove(id key.ID) (bool, error) {
	ref, ok, err := s.find(id)
	switch {
	case !ok:
	case ref.Segment == len(s.pieces):
		delete(s.tailLive, id)
	default:
		s.pieces[ref.Segment].kill(ref.Row)
	}
	return ok, err
}

// removeRowOf deletes from a draft the id that a row of another segment has.
func (s *state) removeRowOf(seg *segment.Segment, row int) error {
	return store.Guard(func() error {
		id, err := seg.ID(row)
		if err == nil {
			_, err = s.remove(id)
		}
		return err
	})
}

// emptyTail starts a draft's tail afresh.
func (s *state) emptyTail() { s.tail, s.tailLive = segment.Rows{Shape: s.shape}, map[key.ID]int{} }
