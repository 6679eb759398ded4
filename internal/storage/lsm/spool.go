package lsm

import (
	"context"
	"errors"
	"fmt"
	"runtime"

	"github.com/rankseek/rankseek/internal/engine/key"
	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/manifest"
)

// spoolBuffer is how many bytes of rows a spool holds in memory.
const spoolBuffer = 2 << 20

// A spool turns a stream of rows into segments. The rows wait in scratch files, which the build
// maps, so the heap never holds them.
type spool struct {
	reservation
	schema *Schema
	limit  int          // rows in a segment
	buffer segment.Rows // the latest rows
	runs   []*run       // the earlier ones
	rows   int
	err    error // from the disk; it ends the spool

	built []segment.View // held
}

func newSpool(dir *manifest.Dir, schema *Schema, limit int) *spool {
	return &spool{reservation: reservation{dir: dir}, schema: schema, limit: limit, buffer: schema.newRows()}
}

func (s *spool) add(record segment.Record) error {
	if s.err == nil {
		s.buffer.Append(record)
		s.added()
	}
	return s.err
}

func (s *spool) addRow(from *segment.Rows, row int) error {
	if s.err == nil {
		s.buffer.AppendRow(from, row)
		s.added()
	}
	return s.err
}

func (s *spool) added() {
	if s.rows++; s.buffer.Size() >= spoolBuffer || s.rows%s.limit == 0 {
		s.err = s.spill()
	}
}

// spill moves the buffer to the last run.
func (s *spool) spill() error {
	if len(s.runs) == 0 || s.runs[len(s.runs)-1].rows == s.limit {
		s.runs = append(s.runs, newRun(s.dir, manifest.SegmentName(s.reserve()), &s.buffer))
	}
	defer s.buffer.Reset()
	return s.runs[len(s.runs)-1].add(&s.buffer)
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
	rowBytes := 4 * s.schema.Shape.Dim
	s.buffer = s.schema.newRows() // without the old one's memory
	progress := opt.Progress
	for i, r := range s.runs {
		if progress != nil && len(s.runs) > 1 {
			opt.Progress = func(stage string, done, total int64) {
				progress(fmt.Sprintf("segment %d of %d: %s", i+1, len(s.runs), stage), done, total)
			}
		}
		if i > 0 && r.rows > spoolBuffer/rowBytes {
			runtime.GC() // or the last segment's garbage would count against this one's budget
		}
		if err := s.buildRun(ctx, r, opt); err != nil {
			return err
		}
	}
	return s.checkDistinct(ctx)
}

func (s *spool) buildRun(ctx context.Context, r *run, opt segment.Options) error {
	defer r.remove()
	rows, err := r.open(&s.buffer)
	if err != nil {
		return err
	}
	return s.buildSegment(ctx, r.name, rows, opt)
}

func (s *spool) buildSegment(ctx context.Context, name string, rows segment.Rows, opt segment.Options) error {
	info, err := segment.Build(ctx, s.dir.FS, s.dir.Path, name, rows, opt)
	if err != nil {
		return explainDuplicate(err)
	}
	seg, err := segment.Open(s.dir.FS, s.dir.Path, rows.Shape, info, s.schema.Attributes...)
	if err == nil {
		s.built = append(s.built, segment.View{Segment: seg})
	}
	return err
}

func explainDuplicate(err error) error {
	if duplicate, ok := errors.AsType[*segment.DuplicateError](err); ok {
		return errRepeated(duplicate.ID)
	}
	return err
}

// checkDistinct looks for an id that is in two of the segments.
func (s *spool) checkDistinct(ctx context.Context) error {
	if len(s.built) < 2 {
		return nil
	}
	var last key.ID
	first := true
	return WalkByID(ctx, s.built, nil, func(id key.ID, _ segment.Ref) error {
		if !first && id == last {
			return errRepeated(id)
		}
		last, first = id, false
		return nil
	})
}

// finish ends the spool. Its files stay unless err shows that no manifest names them.
func (s *spool) finish(err error) {
	releaseAll(s.built)
	s.end(err)
	*s = spool{err: ErrClosed}
}
