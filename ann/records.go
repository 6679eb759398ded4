package ann

import (
	"context"
	"errors"
	"iter"
	"slices"

	"github.com/rankseek/rankseek/internal/engine/key"
	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/lsm"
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
	defer s.Release()
	ref, err := locate(s, id)
	if err != nil {
		return Record{}, translate(err)
	}
	record, err := copyRecord(s, id, ref, true, everyAttribute(s.Schema))
	return record, translate(err)
}

// A Listing chooses rows, and what to read of each. The zero Listing is all of every row.
type Listing struct {
	Filter *Filter // nil keeps all
	// After starts the list past this id, which need not be in the index. The last id of one page
	// is the cursor for the next.
	After *ID
	// Attributes names those to read, as in [Index.Attributes]. Nil is all, and empty is none.
	Attributes  []string
	OmitVectors bool
}

// Records yields a copy of every row: it is List with the zero Listing.
func (r *reader) Records(ctx context.Context) iter.Seq2[Record, error] { return r.List(ctx, Listing{}) }

// List yields copies of some rows, by ascending id, as they are when the loop starts. An error is
// the last thing that it yields.
func (r *reader) List(ctx context.Context, listing Listing) iter.Seq2[Record, error] {
	return func(yield func(Record, error) bool) {
		s, err := r.acquire()
		if err == nil {
			defer s.Release()
			err = listing.walk(ctx, s, func(record Record) bool { return yield(record, nil) })
		}
		if err != nil && !errors.Is(err, errStop) {
			yield(Record{}, translate(err))
		}
	}
}

// IDs is List for the ids alone, and reads nothing else of a row.
func (r *reader) IDs(ctx context.Context, listing Listing) iter.Seq2[ID, error] {
	listing.Attributes, listing.OmitVectors = []string{}, true
	return func(yield func(ID, error) bool) {
		r.List(ctx, listing)(func(record Record, err error) bool { return yield(record.ID, err) })
	}
}

var errStop = errors.New("the caller has seen enough")

func (l Listing) walk(ctx context.Context, s *lsm.State, visit func(Record) bool) (err error) {
	fields := everyAttribute(s.Schema)
	if l.Attributes != nil {
		if fields, err = findFields(s.Schema, l.Attributes); err != nil {
			return err
		}
	}
	var after *key.ID
	if l.After != nil {
		if err := matchIDKind(s.Shape, *l.After); err != nil {
			return err
		}
		after = &l.After.key
	}
	views, err := keptViews(ctx, s, l.Filter)
	if err != nil {
		return err
	}
	return lsm.WalkByID(ctx, views, after, func(id key.ID, ref segment.Ref) error {
		record, err := copyRecord(s, ID{id}, ref, !l.OmitVectors, fields)
		if err == nil && !visit(record) {
			return errStop
		}
		return err
	})
}

// keptViews returns the rows that a filter keeps, at the positions of the state's views.
func keptViews(ctx context.Context, s *lsm.State, f *Filter) (views []segment.View, err error) {
	err = store.Guard(func() (err error) {
		views, err = f.views(ctx, s)
		return err
	})
	return views, err
}

func everyAttribute(s *lsm.Schema) []field {
	fields := make([]field, len(s.Attributes))
	for k, a := range s.Attributes {
		fields[k] = field{name: a.Name, position: k}
	}
	return fields
}

func copyRecord(s *lsm.State, id ID, ref segment.Ref, vector bool, fields []field) (Record, error) {
	record, seg := Record{ID: id}, s.Views[ref.Segment].Segment
	if len(fields) > 0 {
		record.Attributes = make(map[string]any, len(fields))
	}
	err := store.Guard(func() (err error) {
		if vector && s.Shape.Metric == Linear {
			record.Values, err = seg.Vector64(ref.Row)
		} else if vector {
			record.Vector, err = seg.Vector32(ref.Row)
		}
		record.Vector, record.Values = slices.Clone(record.Vector), slices.Clone(record.Values)
		for i := 0; i < len(fields) && err == nil; i++ {
			record.Attributes[fields[i].name], err = fields[i].read(seg, ref.Row)
		}
		return err
	})
	if err != nil {
		return Record{}, err
	}
	return record, nil
}
