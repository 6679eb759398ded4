package segment

import (
	"fmt"

	"github.com/rankseek/rankseek/internal/engine/key"
	"github.com/rankseek/rankseek/internal/storage/store"
)

// Len returns the number of rows, live or not.
func (s *Segment) Len() int { return s.rows.N }

// Shape returns the segment's shape.
func (s *Segment) Shape() Shape { return s.rows.Shape }

// ID returns a row's id.
func (s *Segment) ID(row int) (key.ID, error) {
	if err := s.checkID(row); err != nil {
		return key.ID{}, err
	}
	return s.rows.id(row), nil
}

func (s *Segment) checkID(row int) error {
	switch {
	case s.inMemory():
		return nil
	case !s.rows.StringIDs:
		return s.ids.Check(8*row, 8*row+8)
	}
	if err := s.offsets.Check(8*row, 8*row+16); err != nil {
		return err
	}
	return s.ids.Check(int(s.rows.Offsets[row]), int(s.rows.Offsets[row+1]))
}

// ByID returns the row that has the k-th smallest id, from 0.
func (s *Segment) ByID(k int) (row int, err error) {
	if err := s.byID.Check(4*k, 4*k+4); err != nil {
		return 0, err
	}
	return int(store.View[uint32](s.byID)[k]), nil
}

// Find returns the row that has the id, live or not.
func (s *Segment) Find(id key.ID) (row int, ok bool, err error) {
	if id.IsText != s.rows.StringIDs {
		return 0, false, nil
	}
	for low, high := 0, s.rows.N; low < high; {
		k := (low + high) / 2
		if row, err = s.ByID(k); err != nil {
			return 0, false, err
		}
		other, err := s.ID(row)
		if err != nil {
			return 0, false, err
		}
		switch order := key.Compare(other, id); {
		case order == 0:
			return row, true, nil
		case order < 0:
			low = k + 1
		default:
			high = k
		}
	}
	return 0, false, nil
}

// Vector32 returns a row's mapped values, under any metric but Linear.
func (s *Segment) Vector32(row int) ([]float32, error) {
	return s.rows.vector32(row), s.checkVector(row)
}

// Vector64 returns a row's mapped values, under Linear.
func (s *Segment) Vector64(row int) ([]float64, error) {
	return s.rows.vector64(row), s.checkVector(row)
}

// checkVector uses the row's own checksum: queries fetch scattered rows, and checking the block around each would read
// many times as much.
func (s *Segment) checkVector(row int) error {
	if s.inMemory() || s.rows.checksum(row) == s.checksums[row] {
		return nil
	}
	files := s.info.Files
	return fmt.Errorf("row %d of %s does not match its checksum in %s: %w",
		row, files[rowsFile].Name, files[codesFile].Name, store.ErrDamaged)
}
