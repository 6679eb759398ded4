package ann

import (
	"context"

	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/lsm"
)

// Upsert adds the records, replacing the rows that have their ids, attributes and all. See [Index.Apply].
func (ix *Index) Upsert(ctx context.Context, records []Record) error {
	return ix.Apply(ctx, records, nil)
}

// Delete removes the rows that have these ids, and returns how many there were. See [Index.Apply].
func (ix *Index) Delete(ctx context.Context, ids []ID) (int, error) {
	return ix.apply(ctx, nil, ids)
}

// DeleteWhere removes the rows that a filter keeps, and returns how many there were. It is atomic and durable like
// [Index.Apply], and no other write comes between the test of a row and its removal. The nil Filter, which would
// remove every row, is refused.
func (ix *Index) DeleteWhere(ctx context.Context, f *Filter) (int, error) {
	if f == nil {
		return 0, invalidf("deleting by filter needs a filter")
	}
	deleted, err := ix.storage.DeleteSelected(ctx, func(ctx context.Context, s *lsm.State) ([]segment.View, error) {
		return keptViews(ctx, s, f)
	})
	return deleted, translate(err)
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
	deleted, err := u.storage.Commit(ctx, nil)
	return deleted, translate(err)
}

// An Update is one [Index.Apply] whose records come as a stream, and need not fit in memory. Other writes go on while
// it is filled. An Update is for one goroutine.
type Update struct {
	// Progress, if set, hears how far Commit has come in indexing a large update.
	Progress func(stage string, done, total int64)

	storage   *lsm.Update
	converter converter
}

// NewUpdate starts an update. End it with Commit or Abort.
func (ix *Index) NewUpdate() (*Update, error) {
	storage, err := ix.storage.NewUpdate()
	if err != nil {
		return nil, translate(err)
	}
	return &Update{storage: storage, converter: converter{Schema: storage.Schema}}, nil
}

// Add copies a record to upsert. If the record is refused, with ErrInvalid, the update can go on without it.
func (u *Update) Add(r Record) error {
	if err := u.storage.Err(); err != nil {
		return err
	}
	stored, err := u.converter.convert(r)
	if err != nil {
		return err
	}
	return u.storage.Add(stored)
}

// Delete adds an id to delete. It need not be in the index.
func (u *Update) Delete(id ID) error {
	err := u.storage.Err()
	if err == nil {
		err = checkID(u.converter.Shape, id)
	}
	if err == nil {
		u.storage.Delete(id.key)
	}
	return err
}

// Commit applies the update. It ends the update, whether it succeeds or not.
func (u *Update) Commit(ctx context.Context) error {
	_, err := u.storage.Commit(ctx, u.Progress)
	return translate(err)
}

// Abort gives up the update. After Commit it does nothing, so it can be deferred.
func (u *Update) Abort() { u.storage.Abort() }
