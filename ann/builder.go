package ann

import (
	"context"

	"github.com/rankseek/rankseek/internal/storage/lsm"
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
	storage   *lsm.Builder // nil once committed or aborted
	opt       Options
	manifest  *manifest.Manifest
	converter converter
	begun     bool // a record has been taken, so the shape is settled
}

// NewBuilder starts a build. The directory must be missing or empty, or hold an index if opt.Overwrite is set.
// End the build with Commit or Abort.
func NewBuilder(dir string, opt Options) (*Builder, error) {
	m, err := opt.manifest()
	if err != nil {
		return nil, err
	}
	b := &Builder{opt: opt, manifest: m}
	if b.converter.Schema, err = lsm.NewSchema(m); err != nil {
		return nil, err
	}
	if b.storage, err = lsm.NewBuilder(dir, opt.Overwrite, opt.tuning); err != nil {
		return nil, translate(err)
	}
	return b, nil
}

var errBuildEnded = errorf(ErrClosed, "the build has ended")

// Add copies a record into the build. If the record is refused, with ErrInvalid, the build can go on without it.
// A repeated id is found only by Commit.
func (b *Builder) Add(r Record) error {
	if b.storage == nil {
		return errBuildEnded
	}
	if !b.begun {
		return b.addFirst(r)
	}
	stored, err := b.converter.convert(r)
	if err != nil {
		return err
	}
	return b.storage.Add(stored)
}

// addFirst lets the first record that is taken decide what the options left open.
func (b *Builder) addFirst(r Record) (err error) {
	m := new(*b.manifest)
	m.StringIDs = m.StringIDs || r.ID.IsString()
	if m.Dim == 0 {
		if m.Dim = max(len(r.Vector), len(r.Values)); m.Dim == 0 || m.Dim > MaxDim {
			b.converter.position++
			return invalidf("row %d has %d values: a row needs from 1 to %d", b.converter.position-1, m.Dim, MaxDim)
		}
	}
	if b.converter.Schema, err = lsm.NewSchema(m); err != nil {
		return err
	}
	stored, err := b.converter.convert(r)
	if err != nil {
		return err
	}
	b.storage.Begin(m, b.converter.Schema)
	b.begun = true
	return b.storage.Add(stored)
}

// Commit builds the index and puts it in place, atomically and durably. It ends the build, whether it succeeds or not.
func (b *Builder) Commit(ctx context.Context) error {
	if b.storage == nil {
		return errBuildEnded
	}
	if !b.begun {
		schema, err := lsm.NewSchema(b.manifest)
		if b.manifest.Dim == 0 {
			err = invalidf("there are no rows: an index that starts empty needs its dimension to be given")
		}
		if err != nil {
			_ = b.Abort() // the build's own error matters more
			return err
		}
		b.storage.Begin(b.manifest, schema)
	}
	storage := b.storage
	b.storage = nil
	return translate(storage.Commit(ctx, b.opt.Threads, b.opt.Progress))
}

// Abort gives up the build and removes what it wrote. After Commit it does nothing, so it can be deferred.
func (b *Builder) Abort() error {
	if b.storage == nil {
		return nil
	}
	storage := b.storage
	b.storage = nil
	return storage.Abort()
}
