package ann

import (
	"context"
	"errors"
	"fmt"
	"runtime"

	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/manifest"
	"github.com/rankseek/rankseek/internal/storage/store"
	"github.com/rankseek/rankseek/internal/storage/vfs"
)

// spoolBuffer is how many bytes of rows a spool holds in memory.
const spoolBuffer = 2 << 20

// A spool turns a stream of rows into segments. The rows wait in scratch files, which the build maps, so the heap
// never holds them.
type spool struct {
	dir    *manifest.Dir
	limit  int          // rows in a segment
	buffer segment.Rows // the latest rows
	runs   []*run       // the earlier ones
	rows   int
	err    error // from the disk; it ends the spool

	numbers []uint64 // reserved in dir
	built   []*stored
}

// A run is the scratch files of one future segment: values, ids or their offsets, and the ids' text.
type run struct {
	name  string
	rows  int
	files [3]vfs.File
	sizes [3]int64
}

func (r *run) fileName(i int) string { return fmt.Sprintf("%s.spool%d.rstmp", r.name, i) }

func (r *run) close() (err error) {
	for i, file := range r.files {
		if file != nil {
			err, r.files[i] = errors.Join(err, file.Close()), nil
		}
	}
	return err
}

func newSpool(dir *manifest.Dir, shape segment.Shape, limit int) *spool {
	return &spool{dir: dir, limit: limit, buffer: segment.Rows{Shape: shape}}
}

// reserve returns a number for a file's name, which finish releases.
func (s *spool) reserve() uint64 {
	s.numbers = append(s.numbers, s.dir.Reserve())
	return s.numbers[len(s.numbers)-1]
}

// add copies a record of the stored type.
func (s *spool) add(r Record) error {
	if s.err != nil {
		return s.err
	}
	b := &s.buffer
	appendRecord(b, r)
	s.rows++
	if 4*len(b.F32)+8*len(b.F64)+8*b.N+len(b.Text) >= spoolBuffer || s.rows%s.limit == 0 {
		s.err = s.spill()
	}
	return s.err
}

// spill moves the buffer to the last run.
func (s *spool) spill() (err error) {
	if len(s.runs) == 0 || s.runs[len(s.runs)-1].rows == s.limit {
		s.runs = append(s.runs, &run{name: manifest.SegmentName(s.reserve())})
	}
	r, b := s.runs[len(s.runs)-1], &s.buffer
	columns := [3][]byte{store.Bytes(b.F32), store.Bytes(b.Ints), b.Text}
	if b.Metric == Linear {
		columns[0] = store.Bytes(b.F64)
	}
	if b.StringIDs {
		for i := range b.Offsets {
			b.Offsets[i] += r.sizes[2]
		}
		// The first offset is the last one of the spill before.
		columns[1] = store.Bytes(b.Offsets[min(r.rows, 1):])
	}
	for i, data := range columns {
		if len(data) == 0 {
			continue
		}
		if r.files[i] == nil {
			if r.files[i], err = s.dir.FS.Create(s.dir.Join(r.fileName(i))); err != nil {
				return err
			}
		}
		if _, err := r.files[i].WriteAt(data, r.sizes[i]); err != nil {
			return err
		}
		r.sizes[i] += int64(len(data))
	}
	r.rows += b.N
	*b = segment.Rows{Shape: b.Shape, F32: b.F32[:0], F64: b.F64[:0], Ints: b.Ints[:0], Offsets: b.Offsets[:0], Text: b.Text[:0]}
	if r.rows == s.limit {
		return r.close()
	}
	return nil
}

// build makes and opens the segments, and fails if an id is repeated.
func (s *spool) build(ctx context.Context, opt segment.Options) error {
	if s.err != nil || s.rows == 0 {
		return s.err
	}
	if len(s.runs) == 0 {
		return s.buildSegment(ctx, manifest.SegmentName(s.reserve()), s.buffer, opt)
	}
	if s.buffer.N > 0 {
		if err := s.spill(); err != nil {
			return err
		}
	}
	s.buffer = segment.Rows{Shape: s.buffer.Shape}
	progress := opt.Progress
	for i, r := range s.runs {
		if progress != nil && len(s.runs) > 1 {
			opt.Progress = func(stage string, done, total int64) {
				progress(fmt.Sprintf("segment %d of %d: %s", i+1, len(s.runs), stage), done, total)
			}
		}
		if i > 0 && r.sizes[0] > spoolBuffer {
			runtime.GC() // or the last segment's garbage would count against this one's budget
		}
		if err := s.buildRun(ctx, r, opt); err != nil {
			return err
		}
	}
	return s.checkDistinct(ctx)
}

func (s *spool) buildRun(ctx context.Context, r *run, opt segment.Options) error {
	if err := r.close(); err != nil {
		return err
	}
	var columns [3][]byte
	for i, size := range r.sizes {
		if size == 0 {
			continue
		}
		path := s.dir.Join(r.fileName(i))
		defer s.dir.FS.Remove(path) //nolint:errcheck // a later sweep tries again
		mapping, err := vfs.Map(path)
		if err != nil {
			return err
		}
		defer mapping.Close()
		if columns[i] = mapping.Data; int64(len(mapping.Data)) != size {
			return fmt.Errorf("the scratch file %s was changed during the build", path)
		}
	}
	rows := segment.Rows{Shape: s.buffer.Shape, N: r.rows, Text: columns[2]}
	if rows.Metric == Linear {
		rows.F64 = store.Cast[float64](columns[0])
	} else {
		rows.F32 = store.Cast[float32](columns[0])
	}
	if rows.StringIDs {
		rows.Offsets = store.Cast[int64](columns[1])
	} else {
		rows.Ints = store.Cast[int64](columns[1])
	}
	return s.buildSegment(ctx, r.name, rows, opt)
}

func (s *spool) buildSegment(ctx context.Context, name string, rows segment.Rows, opt segment.Options) error {
	info, err := segment.Build(ctx, s.dir.FS, s.dir.Path, name, rows, opt)
	if duplicate := (*segment.DuplicateError)(nil); errors.As(err, &duplicate) {
		return errRepeated(ID{duplicate.ID})
	} else if err != nil {
		return err
	}
	seg, err := openStored(s.dir.Path, rows.Shape, name, info)
	if err == nil {
		s.built = append(s.built, seg)
	}
	return err
}

// checkDistinct looks for an id that is in two of the segments.
func (s *spool) checkDistinct(ctx context.Context) error {
	if len(s.built) < 2 {
		return nil
	}
	cursors := make([]*cursor, len(s.built))
	for i, seg := range s.built {
		cursors[i] = &cursor{seg: seg.seg, size: seg.seg.Len(), rowAt: seg.seg.ByID}
	}
	var last *ID
	return walkByID(ctx, cursors, func(c *cursor) error {
		if last == nil {
			last = new(ID)
		} else if last.key == c.id {
			return errRepeated(*last)
		}
		last.key = c.id
		return nil
	})
}

func errRepeated(id ID) error {
	return invalidf("id %s is given more than once: every row needs its own id", quoteID(id))
}

// finish ends the spool. Its files stay unless err shows that no manifest names them.
func (s *spool) finish(err error) {
	for _, r := range s.runs {
		_ = r.close() // the file is about to be removed
	}
	for _, seg := range s.built {
		seg.release()
	}
	for _, n := range s.numbers {
		if err == nil || errors.Is(err, manifest.ErrUnsure) {
			s.dir.Release(n)
		} else {
			s.dir.Discard(n)
		}
	}
	*s = spool{err: ErrClosed}
}
