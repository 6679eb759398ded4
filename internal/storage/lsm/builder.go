package lsm

import (
	"context"

	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/manifest"
)

// A Builder makes a new index from a stream of records. It is for one goroutine.
// Call Begin, then Add, then Commit; or at any point, Abort. Nothing may follow those two.
type Builder struct {
	site     *site
	tuning   Tuning
	manifest *manifest.Manifest
	spool    *spool
}

// NewBuilder claims a directory that is missing or empty, or holds an index if overwrite is set.
func NewBuilder(dir string, overwrite bool, t Tuning) (*Builder, error) {
	site, err := claimSite(t.files(), dir, overwrite)
	if err != nil {
		return nil, err
	}
	return &Builder{site: site, tuning: t}, nil
}

// Begin takes the manifest of the index without its rows, and the schema of that.
func (b *Builder) Begin(m *manifest.Manifest, schema *Schema) {
	b.manifest, b.spool = m, newSpool(b.site.dir, schema, b.tuning.segmentLimit(m))
}

// Add copies a record into the build.
func (b *Builder) Add(record segment.Record) error {
	if limit := b.tuning.rowLimit(); b.spool.rows == limit {
		return errTooManyRows(limit)
	}
	return b.spool.add(record)
}

// Commit builds the index and puts it in place.
func (b *Builder) Commit(ctx context.Context, threads int, progress Progress) error {
	err := b.commit(ctx, segmentOptions(b.manifest, threads, progress))
	b.spool.finish(err)
	if leaveErr := b.site.leave(err); err == nil {
		err = leaveErr
	}
	return err
}

func (b *Builder) commit(ctx context.Context, opt segment.Options) error {
	if err := b.spool.build(ctx, opt); err != nil {
		return err
	}
	b.manifest.Version = manifest.Version
	for _, v := range b.spool.built {
		if err := list(b.manifest, v.Segment.Info(), nil); err != nil {
			return err
		}
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	releaseAll(b.spool.built) // Windows cannot rename a directory whose files are mapped
	b.spool.built = nil
	return b.site.commit(b.manifest, &b.spool.reservation)
}

// Abort removes what the build wrote.
func (b *Builder) Abort() error {
	if b.spool != nil {
		b.spool.finish(context.Canceled)
	}
	return b.site.leave(context.Canceled)
}
