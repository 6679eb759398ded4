package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/operation"
	"github.com/rankseek/rankseek/loader"
)

// storedRows reads one state of an index as rows, in the order of their ids. A table's derived terms
// are left out, since they are computed from the rest.
type storedRows struct {
	index    *ann.Index
	snapshot *ann.Snapshot
	info     loader.Info
	listing  ann.Listing

	ctx  context.Context
	pull func() (ann.Record, error, bool)
	stop func()
	row  loader.Row
}

// openStored opens the rows that a filter keeps, with the attributes that some patterns name, or
// all if there are none.
func openStored(ctx context.Context, dir string, filter *ann.Filter, patterns []string) (_ *storedRows, err error) {
	s := &storedRows{ctx: ctx, listing: ann.Listing{Filter: filter, Attributes: []string{}}}
	if s.index, err = ann.Open(dir); err != nil {
		return nil, err
	}
	if s.snapshot, err = s.index.Snapshot(); err != nil {
		return nil, errors.Join(err, s.index.Close())
	}
	stored := s.snapshot.Info()
	dim := stored.Dim - len(stored.Terms)
	s.info = loader.Info{
		Format: "index", Files: []string{dir}, Dim: dim, Rows: int64(stored.Rows), Metric: stored.Metric.String(),
		IDs: idKind(stored.StringIDs), IDColumn: "id", Attributes: rowAttributes(stored.Attributes),
	}
	if len(stored.Columns) >= dim {
		s.info.Columns = stored.Columns[:dim]
	}
	if filter != nil {
		s.info.Rows = -1
	}
	if patterns != nil {
		if err := s.chooseAttributes(stored, patterns); err != nil {
			return nil, errors.Join(fmt.Errorf("--attributes: %w", err), s.Close())
		}
	}
	for _, a := range s.info.Attributes {
		s.listing.Attributes = append(s.listing.Attributes, a.Name)
	}
	s.row = loader.Row{Values: make([]float64, dim), Attributes: make([]any, len(s.info.Attributes))}
	return s, nil
}

func (s *storedRows) chooseAttributes(stored ann.Info, patterns []string) error {
	stored.Columns = nil // a table's columns are its values here
	chosen, err := operation.ChooseAttributes(stored, patterns)
	if s.info.Attributes = nil; chosen != nil {
		s.info.Attributes = rowAttributes(chosen.Chosen)
	}
	for _, a := range rowAttributes(stored.Attributes) {
		if !slices.Contains(s.info.Attributes, a) {
			s.info.Unused = append(s.info.Unused, a.Name)
		}
	}
	return err
}

func (s *storedRows) Info() loader.Info    { return s.info }
func (s *storedRows) Retry() (bool, error) { return false, nil }

func (s *storedRows) Next() (loader.Row, error) {
	if s.pull == nil {
		s.pull, s.stop = iter.Pull2(s.snapshot.List(s.ctx, s.listing))
	}
	record, err, ok := s.pull()
	if !ok || err != nil {
		return loader.Row{}, cmp.Or(err, io.EOF)
	}
	if s.row.IntID = record.ID.Int(); s.info.IDs == loader.StringIDs {
		s.row.StringID = record.ID.String()
	}
	copy(s.row.Values, record.Values)
	for i, value := range record.Vector {
		s.row.Values[i] = float64(value)
	}
	for i, a := range s.info.Attributes {
		s.row.Attributes[i] = record.Attributes[a.Name]
	}
	return s.row, nil
}

func (s *storedRows) Close() error {
	if s.stop != nil {
		s.stop()
	}
	return errors.Join(s.snapshot.Close(), s.index.Close())
}
