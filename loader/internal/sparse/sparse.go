// Package sparse makes dense rows of the entries of a sparse matrix, in whatever order they come.
package sparse

import (
	"errors"
	"fmt"
	"io"

	"github.com/rankseek/rankseek/loader/internal/input"
)

// Check states the limits of sparse input, which come from delivering it dense.
func Check(rows, dim int64) error {
	if err := input.CheckDim(dim); err != nil {
		return fmt.Errorf("%w (sparse rows are stored dense)", err)
	}
	if rows < 0 || rows > input.MaxSparseValues/dim {
		return fmt.Errorf("it has %d rows of %d values; sparse rows are stored dense, and the limit is %d values",
			rows, dim, int64(input.MaxSparseValues))
	}
	return nil
}

// An Entry is one stored value. Entries at the same place add up, as in SciPy.
type Entry struct {
	Row, Column int64
	Value       float64
}

// Entries returns the next entry of a matrix, which lies inside it, or io.EOF.
type Entries func() (Entry, error)

type rows struct {
	pull      Entries
	ahead     Entry
	started   bool
	row, rows int64
}

// NewRows makes count dense rows of entries that come in the order of their rows.
func NewRows(count int64, pull Entries) input.Source { return &rows{pull: pull, rows: count} }

func (s *rows) Next(row *input.Row) error {
	if s.row == s.rows {
		return io.EOF
	}
	clear(row.Values)
	for !s.started || s.ahead.Row == s.row {
		row.Values[s.ahead.Column] += s.ahead.Value
		var err error
		if s.ahead, err = s.pull(); errors.Is(err, io.EOF) {
			s.ahead.Row = s.rows
		} else if err != nil {
			return err
		}
		s.started = true
	}
	s.row++
	return nil
}
