package lsm

import (
	"context"
	"slices"

	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/column"
	"github.com/rankseek/rankseek/internal/storage/manifest"
	"github.com/rankseek/rankseek/internal/storage/store"
)

// The writes here depend on the state that they change, so each has the writer's turn to itself.

func (ix *Index) exclusively(ctx context.Context, write func(context.Context, *writer, *State) error) error {
	w, err := ix.lock()
	if err != nil {
		return err
	}
	return w.work(ctx, func(ctx context.Context) error {
		select {
		case w.turn <- struct{}{}:
		case <-ctx.Done():
			return ctx.Err()
		}
		defer w.endTurn()
		if err := w.mend(); err != nil {
			return err
		}
		s := w.slot.Peek().Hold()
		defer s.Release()
		defer w.startMerges()
		return write(ctx, w, s)
	})
}

// A Selector chooses some live rows of a state, as views at the positions of the state's own.
type Selector func(context.Context, *State) ([]segment.View, error)

// DeleteSelected deletes the rows that a selector chooses, and returns their number. No other write
// comes between the choice and the delete.
func (ix *Index) DeleteSelected(ctx context.Context, choose Selector) (int, error) {
	deleted := 0
	err := ix.exclusively(ctx, func(ctx context.Context, w *writer, s *State) error {
		chosen, err := choose(ctx, s)
		if err != nil {
			return err
		}
		for _, v := range chosen {
			deleted += v.Rows()
		}
		if deleted <= maxLogEntries {
			return w.deleteByID(s, chosen)
		}
		next := s.draft()
		for i, v := range chosen {
			for row := range v.Segment.Len() {
				if v.Live.Has(row) {
					next.kill(segment.Ref{Segment: i, Row: row})
				}
			}
		}
		return w.checkpoint(next)
	})
	if err != nil {
		return 0, err
	}
	return deleted, nil
}

// deleteByID deletes a few rows, as the log can record it.
func (w *writer) deleteByID(s *State, chosen []segment.View) error {
	c := &change{deletes: column.New(s.Shape.IDField())}
	err := store.Guard(func() error {
		for _, v := range chosen {
			for row, left := 0, v.Rows(); left > 0; row++ {
				if !v.Live.Has(row) {
					continue
				}
				id, err := v.Segment.ID(row)
				if err != nil {
					return err
				}
				c.deletes.AppendID(id)
				left--
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return w.commitGroup([]*request{{change: c}})
}

// AddAttributes adds those of the attributes that the index lacks. No segment is rewritten.
func (ix *Index) AddAttributes(ctx context.Context, attributes []manifest.Attribute) error {
	return ix.exclusively(ctx, func(_ context.Context, w *writer, s *State) (err error) {
		m := new(*s.manifest)
		m.Attributes, m.Version = slices.Clone(m.Attributes), manifest.Version
		for _, a := range attributes {
			if k, ok := s.Attribute(a.Name); !ok {
				m.Attributes = append(m.Attributes, a)
			} else if stored := s.Attributes[k].Type; stored != a.Type {
				return invalidf("attribute %q is of %v in this index, and cannot become %v", a.Name, stored, a.Type)
			}
		}
		if len(m.Attributes) == len(s.Attributes) {
			return nil
		}
		next := s.draft()
		if next.Schema, err = NewSchema(m); err != nil {
			return err
		}
		next.manifest = m
		return w.checkpoint(next)
	})
}
