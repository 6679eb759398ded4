package lsm

import (
	"context"

	"github.com/rankseek/rankseek/internal/engine/key"
	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/column"
	"github.com/rankseek/rankseek/internal/storage/manifest"
)

// An Update collects one atomic write, while other writes go on. It is for one goroutine.
type Update struct {
	Schema *Schema // of the records that it takes

	writer   *writer // nil once committed or aborted
	manifest *manifest.Manifest
	deletes  column.Column
	spool    *spool
}

// NewUpdate starts an update. End it with Commit or Abort.
func (ix *Index) NewUpdate() (*Update, error) {
	w, err := ix.lock()
	if err != nil {
		return nil, err
	}
	s := ix.slot.Peek()
	if s == nil {
		return nil, ErrClosed
	}
	return &Update{
		Schema: s.Schema, writer: w, manifest: s.manifest,
		deletes: column.New(s.Shape.IDField()), spool: w.newSpool(s.Schema),
	}, nil
}

// Err says why the update cannot go on. Add and Delete may be called only while it is nil.
func (u *Update) Err() error {
	if u.writer == nil {
		return Errorf(ErrClosed, "the update has ended")
	}
	return context.Cause(u.writer.ctx)
}

// Add copies a record to upsert.
func (u *Update) Add(record segment.Record) error {
	if limit := u.writer.tuning.rowLimit(); u.spool.rows == limit {
		return errTooManyRows(limit)
	}
	return u.spool.add(record)
}

// Delete adds an id to delete.
func (u *Update) Delete(id key.ID) { u.deletes.AppendID(id) }

// Commit applies the update, ends it, and returns how many of its deletes found a row.
func (u *Update) Commit(ctx context.Context, progress Progress) (deleted int, err error) {
	if err := u.Err(); err != nil {
		u.Abort()
		return 0, err
	}
	w := u.writer
	u.writer = nil
	err = w.work(ctx, func(ctx context.Context) (err error) {
		c := &change{deletes: u.deletes}
		// Many rows skip the log and become segments, without holding up other writes.
		if s := u.spool; s.err != nil || len(s.runs) > 0 || s.rows > w.tuning.tailLimit(u.Schema.Shape.Dim) {
			err = s.build(ctx, segmentOptions(u.manifest, 0, progress))
			c.built = s.built
		} else {
			c.upserts = s.buffer
			_, err = c.upserts.SortByID()
		}
		if err != nil {
			return explainDuplicate(err)
		}
		deleted, err = w.commit(ctx, c)
		return err
	})
	u.spool.finish(err)
	return deleted, err
}

// Abort gives up the update. After Commit it does nothing. After the index has been closed it
// removes nothing, since the files' numbers may by now be another writer's.
func (u *Update) Abort() {
	if u.writer != nil {
		u.writer = nil
		u.spool.finish(context.Canceled)
	}
}
