package ann

import (
	"context"
	"slices"
	"sync"
	"weak"

	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/lsm"
)

// A Filter keeps some of the rows, by id; ids that are not in the index are ignored. The nil Filter keeps all.
//
// A Filter is immutable and safe for concurrent use. Reuse it: its ids are looked up once for each state of an
// index, and the queries of a batch share a pass only if they have the same Filter.
type Filter struct {
	restricted bool // to only; otherwise every row starts out kept
	only       []ID
	exclude    []ID

	mu     sync.Mutex
	recent [4]selection // newest first
}

// A selection is what a filter keeps of one state. It holds no segment, so an old state can be collected.
type selection struct {
	of        weak.Pointer[lsm.State]
	masks     []*segment.Mask // by part
	rows      int
	unmatched int
}

// A view is the rows that a query ranks. Its parts are at the same positions as the state's.
type view struct {
	parts     []segment.View
	rows      int
	unmatched int // ids of the filter that are in no row
}

// Only keeps the rows that have these ids. With none, it keeps nothing.
func Only(ids ...ID) *Filter { return &Filter{restricted: true, only: slices.Clone(ids)} }

// Exclude keeps the rows that do not have these ids.
func Exclude(ids ...ID) *Filter { return &Filter{exclude: slices.Clone(ids)} }

// Without returns a filter that keeps what f keeps, less these ids.
func (f *Filter) Without(ids ...ID) *Filter {
	if f == nil {
		return Exclude(ids...)
	}
	return &Filter{restricted: f.restricted, only: f.only, exclude: slices.Concat(f.exclude, ids)}
}

func (f *Filter) apply(ctx context.Context, s *lsm.State) (view, error) {
	if f == nil {
		return view{parts: s.Views, rows: s.Rows}, nil
	}
	kept, err := f.selection(ctx, s)
	if err != nil {
		return view{}, err
	}
	parts := slices.Clone(s.Views)
	for i := range parts {
		parts[i].Live = kept.masks[i]
	}
	return view{parts, kept.rows, kept.unmatched}, nil
}

func (f *Filter) selection(ctx context.Context, s *lsm.State) (selection, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, kept := range f.recent {
		if kept.of.Value() == s {
			return kept, nil
		}
	}
	kept := selection{of: weak.Make(s), masks: make([]*segment.Mask, len(s.Views))}
	for i, part := range s.Views {
		if f.restricted || part.Live == nil {
			kept.masks[i] = segment.NewMask(part.Segment.Len(), !f.restricted)
		} else {
			kept.masks[i] = part.Live.Clone()
		}
	}
	if err := kept.mark(ctx, s, f.only, true); err != nil {
		return selection{}, err
	}
	if err := kept.mark(ctx, s, f.exclude, false); err != nil {
		return selection{}, err
	}
	for _, mask := range kept.masks {
		kept.rows += mask.Count()
	}
	copy(f.recent[1:], f.recent[:])
	f.recent[0] = kept
	return kept, nil
}

func (kept *selection) mark(ctx context.Context, s *lsm.State, ids []ID, keep bool) error {
	for i, id := range ids {
		if i%4096 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if err := matchIDKind(s.Shape, id); err != nil {
			return err
		}
		ref, ok, err := s.Find(id.key)
		if err != nil {
			return err
		}
		if ok {
			kept.masks[ref.Segment].Set(ref.Row, keep)
		} else {
			kept.unmatched++
		}
	}
	return nil
}
