package ann

import (
	"context"

	"github.com/rankseek/rankseek/internal/engine/key"
	"github.com/rankseek/rankseek/internal/storage/manifest"
)

// Upsert adds the records, replacing the rows that have their ids. See [Index.Apply].
func (ix *Index) Upsert(ctx context.Context, records []Record) error {
	return ix.Apply(ctx, records, nil)
}

// Delete removes the rows that have these ids, and returns how many there were. See [Index.Apply].
func (ix *Index) Delete(ctx context.Context, ids []ID) (int, error) {
	return ix.apply(ctx, nil, ids)
}

// Apply makes the deletes and then the upserts, all or none, and returns once they are durable. An id may be upserted
// only once in a call. Concurrent calls share a sync of the log.
//
// After an error from the disk the change is not visible, and the Index can be written again. Only if the disk also
// refuses to take the change back may it appear, whole, when the index is next opened.
func (ix *Index) Apply(ctx context.Context, upserts []Record, deletes []ID) error {
	_, err := ix.apply(ctx, upserts, deletes)
	return err
}

func (ix *Index) apply(ctx context.Context, upserts []Record, deletes []ID) (int, error) {
	u, err := ix.NewUpdate()
	if err != nil {
		return 0, err
	}
	defer u.Abort()
	for _, id := range deletes {
		if err := u.Delete(id); err != nil {
			return 0, err
		}
	}
	for i, r := range upserts {
		if i%4096 == 0 && ctx.Err() != nil {
			return 0, ctx.Err()
		}
		if err := u.Add(r); err != nil {
			return 0, err
		}
	}
	return u.commit(ctx)
}

// An Update is one [Index.Apply] whose records come as a stream, and need not fit in memory. Other writes go on while
// it is filled. An Update is for one goroutine.
type Update struct {
	// Progress, if set, hears how far Commit has come in indexing a large update.
	Progress func(stage string, done, total int64)

	writer   *writer // nil once committed or aborted
	manifest *manifest.Manifest
	schema   *schema
	deletes  []key.ID
	spool    *spool
	buffer   Record
	position int
}

// NewUpdate starts an update. End it with Commit or Abort.
func (ix *Index) NewUpdate() (*Update, error) {
	w, err := ix.lock()
	if err != nil {
		return nil, err
	}
	s := ix.slot.Load()
	if s == nil {
		return nil, ErrClosed
	}
	return &Update{writer: w, manifest: s.manifest, schema: s.schema, spool: w.newSpool(s)}, nil
}

func (u *Update) check() error {
	if u.writer == nil {
		return errorf(ErrClosed, "the update has ended")
	}
	if u.writer.ctx.Err() != nil {
		return ErrClosed
	}
	return nil
}

// Add copies a record to upsert. If the record is refused, with ErrInvalid, the update can go on without it.
func (u *Update) Add(r Record) error {
	if err := u.check(); err != nil {
		return err
	}
	u.position++
	r, err := u.schema.convert(r, u.position-1, &u.buffer)
	if err != nil {
		return err
	}
	return u.spool.add(r)
}

// Delete adds an id to delete. It need not be in the index.
func (u *Update) Delete(id ID) error {
	err := u.check()
	if err == nil {
		err = u.schema.checkID(id)
	}
	if err == nil {
		u.deletes = append(u.deletes, id.key)
	}
	return err
}

// Commit applies the update. It ends the update, whether it succeeds or not.
func (u *Update) Commit(ctx context.Context) error {
	_, err := u.commit(ctx)
	return err
}

func (u *Update) commit(ctx context.Context) (deleted int, err error) {
	if err := u.check(); err != nil {
		u.Abort()
		return 0, err
	}
	w := u.writer
	u.writer = nil
	err = w.work(ctx, func(ctx context.Context) (err error) {
		var c *change
		if c, err = u.prepare(ctx, w.tuning.tailLimit(u.manifest.Dim)); err == nil {
			deleted, err = w.commit(ctx, c)
		}
		return err
	})
	u.spool.finish(err)
	return deleted, translate(err)
}

// prepare returns the change. Many rows skip the log and become segments, without holding up other writes.
func (u *Update) prepare(ctx context.Context, tailLimit int) (*change, error) {
	if s := u.spool; len(s.runs) > 0 || s.rows > tailLimit {
		opt := segmentOptions(u.manifest, 0)
		opt.Progress = u.Progress
		err := s.build(ctx, opt)
		return &change{deletes: u.deletes, segments: s.built}, err
	}
	c := &change{deletes: u.deletes, upserts: u.spool.buffer}
	seen := make(map[ID]bool, c.upserts.N)
	for i := range c.upserts.N {
		id := recordAt(&c.upserts, i).ID
		if seen[id] {
			return nil, errRepeated(id)
		}
		seen[id] = true
	}
	return c, nil
}

// Abort gives up the update. After Commit it does nothing, so it can be deferred.
func (u *Update) Abort() {
	if u.writer != nil {
		u.writer = nil
		u.spool.finish(context.Canceled)
	}
}
