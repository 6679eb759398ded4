package ann

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"

	"github.com/rankseek/rankseek/internal/storage/manifest"
)

// Build makes an index of vectors in the directory dir. A row's id is its position.
func Build(ctx context.Context, dir string, vectors [][]float32, opt Options) error {
	b, err := NewBuilder(dir, opt)
	if err != nil {
		return err
	}
	defer b.Abort() //nolint:errcheck // the build's own error matters more
	for i, vector := range vectors {
		if i%4096 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if err := b.Add(Record{ID: IntID(int64(i)), Vector: vector}); err != nil {
			return err
		}
	}
	return b.Commit(ctx)
}

// A Builder makes an index from a stream of records, which need not fit in memory. Until Commit succeeds there is no
// new index, and an old one is untouched. The same records and options give the same bytes.
// A Builder is for one goroutine.
type Builder struct {
	target   string
	opt      Options
	manifest *manifest.Manifest
	schema   *schema

	dir      *manifest.Dir // nil once committed or aborted
	aside    bool          // dir is beside the target, and will be renamed to it
	replaces bool          // dir holds an older index

	spool    *spool
	buffer   Record
	position int
}

// NewBuilder starts a build. The directory must be missing or empty, or hold an index if opt.Overwrite is set.
// End the build with Commit or Abort.
func NewBuilder(dir string, opt Options) (*Builder, error) {
	m, err := opt.manifest()
	if err != nil {
		return nil, err
	}
	if dir == "" {
		return nil, invalidf("a build needs the name of a directory")
	}
	b := &Builder{target: filepath.Clean(dir), opt: opt, manifest: m}
	if b.schema, err = newSchema(m); err != nil {
		return nil, err
	}
	if err := b.claim(); err != nil {
		return nil, translate(err)
	}
	b.spool = newSpool(b.dir, m.Shape(), opt.tuning.segmentLimit(m))
	return b, nil
}

// claim locks the directory in which the build works.
func (b *Builder) claim() (err error) {
	files, path := b.opt.tuning.files(), b.target
	if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
		// The name is fixed, so that the next build clears away what a killed one left.
		b.aside, path = true, filepath.Join(filepath.Dir(path), "."+filepath.Base(path)+".rstmp")
		if err = os.MkdirAll(filepath.Dir(path), 0o777); err == nil {
			err = files.Mkdir(path)
		}
		if err != nil && !errors.Is(err, fs.ErrExist) {
			return fmt.Errorf("cannot create %s: %w", b.target, err)
		}
	} else if err != nil {
		return err
	} else if _, err := b.inspect(); err != nil {
		return err
	}
	if b.dir, err = manifest.Lock(files, path); err != nil {
		return err
	}
	var old *manifest.Manifest
	if b.aside {
		b.dir.Clear()
	} else if old, err = b.inspect(); err != nil { // again, now that nobody else can change it
		return errors.Join(err, b.dir.Unlock())
	}
	if old != nil {
		b.dir.Continue(old)
	} else if !b.replaces {
		if err := b.dir.Restart(); err != nil {
			return errors.Join(err, b.leave(err))
		}
	}
	return nil
}

// inspect decides whether a target that exists may be used, and returns its manifest if it has a readable one.
func (b *Builder) inspect() (*manifest.Manifest, error) {
	if info, err := os.Stat(b.target); err != nil || !info.IsDir() {
		return nil, errorf(ErrExists, "%s exists and is not a directory, so it is left alone: choose another output", b.target)
	}
	if b.replaces = !manifest.Vacant(b.target); !b.replaces {
		return nil, nil
	}
	old, _, err := readManifest(b.target)
	switch err = translate(err); {
	case errors.Is(err, ErrNotIndex):
		return nil, errorf(ErrExists, "%s exists and is not a rankseek index, so it is left alone: choose another output", b.target)
	case err != nil && !errors.Is(err, ErrDamaged) && !errors.Is(err, ErrVersion):
		return nil, err
	case !b.opt.Overwrite:
		return nil, errorf(ErrExists, "%s already holds an index", b.target)
	}
	return old, nil
}

// Add copies a record into the build. If the record is refused, with ErrInvalid, the build can go on without it.
// A repeated id is found only by Commit.
func (b *Builder) Add(r Record) error {
	if b.dir == nil {
		return errorf(ErrClosed, "the build has ended")
	}
	b.position++
	if b.spool.rows == 0 {
		if err := b.takeShape(r); err != nil {
			return err
		}
	}
	r, err := b.schema.convert(r, b.position-1, &b.buffer)
	if err != nil {
		return err
	}
	if b.spool.rows == 0 {
		b.manifest.Dim, b.manifest.StringIDs = b.schema.shape.Dim, b.schema.shape.StringIDs
		b.spool.limit = b.opt.tuning.segmentLimit(b.manifest)
	}
	return b.spool.add(r)
}

// takeShape lets the first record decide what the options left open.
func (b *Builder) takeShape(r Record) error {
	shape := b.manifest.Shape()
	shape.StringIDs = shape.StringIDs || r.ID.IsString()
	if shape.Dim == 0 {
		if shape.Dim = max(len(r.Vector), len(r.Values)); shape.Dim == 0 || shape.Dim > MaxDim {
			return invalidf("row %d has %d values: a row needs from 1 to %d", b.position-1, shape.Dim, MaxDim)
		}
		b.schema.inputs = shape.Dim
	}
	b.schema.shape, b.spool.buffer.Shape = shape, shape
	return nil
}

// Commit builds the index and puts it in place, atomically and durably. It ends the build, whether it succeeds or not.
func (b *Builder) Commit(ctx context.Context) error {
	if b.dir == nil {
		return errorf(ErrClosed, "the build has ended")
	}
	err := b.commit(ctx)
	if leaveErr := b.leave(err); err == nil {
		err = leaveErr
	}
	return translate(err)
}

func (b *Builder) commit(ctx context.Context) error {
	m := b.manifest
	if m.Dim == 0 {
		return invalidf("there are no rows: an index that starts empty needs its dimension to be given")
	}
	opt := segmentOptions(m, b.opt.Threads)
	opt.Progress = b.opt.Progress
	if err := b.spool.build(ctx, opt); err != nil {
		return err
	}
	for _, seg := range b.spool.built {
		m.Segments = append(m.Segments, manifest.Segment{Name: seg.name, Info: seg.info})
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	if _, err := b.dir.Commit(m); err != nil {
		return err
	}
	b.spool.finish(nil)
	b.dir.Sweep(m)
	if !b.aside {
		return nil
	}
	if runtime.GOOS == "windows" { // which cannot rename a directory while a file in it is open
		if err := b.dir.Unlock(); err != nil {
			return err
		}
	}
	if err := b.dir.FS.Rename(b.dir.Path, b.target); errors.Is(err, fs.ErrExist) {
		return errorf(ErrExists, "%s appeared during the build, and is left alone", b.target)
	} else if err != nil {
		return err
	}
	return b.dir.FS.SyncDir(filepath.Dir(b.target))
}

// Abort gives up the build and removes what it wrote. After Commit it does nothing, so it can be deferred.
func (b *Builder) Abort() error {
	if b.dir == nil {
		return nil
	}
	return b.leave(context.Canceled)
}

// leave releases the directory, and clears up if the build failed.
func (b *Builder) leave(failure error) error {
	dir := b.dir
	b.dir = nil
	if b.spool != nil {
		b.spool.finish(failure)
	}
	if failure != nil && !b.replaces {
		dir.Clear()
	}
	err := dir.Unlock()
	if failure != nil && b.aside {
		dir.Remove()
	}
	return err
}
