package ann

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/rankseek/rankseek/internal/engine/key"
	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/lsm"
)

// An idList is the ids of an Only or an Exclude.
type idList struct {
	ids  []key.ID
	only bool

	mu     sync.Mutex
	recent []*listedRows // newest first
}

// recentStates is for how many states a list remembers its rows.
const recentStates = 4

// listedRows is where a list's ids are in one state. It holds no segment, so an old state can be collected.
type listedRows struct {
	version   uint64
	unmatched int
	refs      []segment.Ref   // of a short list: its live rows, ascending and distinct
	masks     []*segment.Mask // of a long one: the live rows that it keeps, by view
}

func newIDList(ids []ID, only bool) *idList {
	l := &idList{ids: make([]key.ID, len(ids)), only: only}
	for i, id := range ids {
		l.ids[i] = id.key
	}
	return l
}

// short reports whether the list is kept as rows, which then take less memory and time than a mask of all the rows.
func (l *idList) short(s *lsm.State) bool { return len(l.ids) <= max(128, s.Rows/256) }

func (l *idList) rows(ctx context.Context, s *lsm.State) (*listedRows, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, rows := range l.recent {
		if rows.version == s.Version {
			return rows, nil
		}
	}
	rows, err := l.find(ctx, s)
	if err == nil {
		l.recent = slices.Insert(l.recent[:min(len(l.recent), recentStates-1)], 0, rows)
	}
	return rows, err
}

func (l *idList) find(ctx context.Context, s *lsm.State) (_ *listedRows, err error) {
	const atOnce = 4096
	rows := &listedRows{version: s.Version, unmatched: len(l.ids)}
	if !l.short(s) {
		rows.masks = startMasks(s.Views, l.only)
	}
	refs := make([]segment.Ref, 0, min(len(l.ids), atOnce))
	for some := range slices.Chunk(l.ids, atOnce) {
		for _, id := range some {
			if id.IsText != s.Shape.StringIDs {
				return nil, matchIDKind(s.Shape, ID{id})
			}
		}
		had := len(refs)
		if refs, err = s.FindAll(some, refs); cmp.Or(err, ctx.Err()) != nil {
			return nil, cmp.Or(err, ctx.Err())
		}
		if rows.unmatched -= len(refs) - had; rows.masks != nil {
			mark(rows.masks, refs, l.only)
			refs = refs[:0]
		}
	}
	if rows.masks == nil {
		rows.refs = sortedSet(refs)
	}
	return rows, nil
}

// startMasks returns masks to change: empty ones, or copies of the views' own.
func startMasks(views []segment.View, empty bool) []*segment.Mask {
	masks := make([]*segment.Mask, len(views))
	for i, v := range views {
		if empty || v.Live == nil {
			masks[i] = segment.NewMask(v.Segment.Len(), !empty)
		} else {
			masks[i] = v.Live.Clone()
		}
	}
	return masks
}

func mark(masks []*segment.Mask, refs []segment.Ref, live bool) {
	for _, ref := range refs {
		masks[ref.Segment].Set(ref.Row, live)
	}
}

func compareRefs(a, b segment.Ref) int { return cmp.Or(a.Segment-b.Segment, a.Row-b.Row) }

// sortedSet sorts rows and drops those that repeat. It sorts them as integers, which is several times faster.
func sortedSet(refs []segment.Ref) []segment.Ref {
	packed := make([]uint64, len(refs))
	for i, ref := range refs {
		packed[i] = uint64(ref.Segment)<<32 | uint64(ref.Row)
	}
	slices.Sort(packed)
	packed = slices.Compact(packed)
	for i, ref := range packed {
		refs[i] = segment.Ref{Segment: int(ref >> 32), Row: int(uint32(ref))}
	}
	return refs[:len(packed)]
}

func hasRef(sorted []segment.Ref, ref segment.Ref) bool {
	_, found := slices.BinarySearchFunc(sorted, ref, compareRefs)
	return found
}
