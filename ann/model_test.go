package ann

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"
	"golang.org/x/sync/errgroup"

	"github.com/rankseek/rankseek/internal/storage/vfs/faultfs"
)

// unsynced returns a tuning whose syncs cost nothing, and whose operations pass through a hook, if there is one.
func unsynced(dir string, t tuning, hook faultfs.Hook) tuning {
	if hook == nil {
		hook = func(faultfs.Op, string, func() map[string][]byte) error { return nil }
	}
	t.FS = must(faultfs.New(dir, 1, hook))
	return t
}

func TestRandomOperationsAgreeWithTheModel(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	for seed := range uint64(8) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { runModel(t, newWorkload(seed), 150) })
	}
}

func runModel(t *testing.T, w workload, steps int) {
	ctx, first := t.Context(), w.records(0, 200*w.IntN(2))
	dir := buildRecords(t, w.opt, first)
	tuning := unsynced(dir, w.opt.tuning, nil)
	ix, other := openFor(t, dir, tuning), openFor(t, dir, tuning)
	want := model{}.after(write{upserts: first})
	snapshot, then := must(ix.Snapshot()), want
	for step := range steps {
		var err error
		switch w.IntN(23) {
		case 0:
			err = ix.Compact(ctx)
			if info := ix.Info(); info.Deleted+info.LogRows > 0 || w.opt.tuning.SegmentRows == 0 && info.Segments > 1 {
				t.Errorf("step %d: after Compact, %+v", step, info)
			}
		case 1:
			err = ix.Close()
			ix = openFor(t, dir, tuning)
		case 2:
			err = errors.Join(then.differs(&snapshot.reader, w.Rand), snapshot.Close())
			snapshot, then = must(ix.Snapshot()), want
		case 3, 4:
			err = errors.Join(other.Refresh(), want.differs(&other.reader, w.Rand))
		case 5, 6:
			deletes := w.write().deletes
			before, count := len(want), must(ix.Delete(ctx, deletes))
			if want = want.after(write{deletes: deletes}); count != before-len(want) {
				t.Errorf("step %d: Delete counted %d of %d", step, count, before-len(want))
			}
		case 7:
			c := w.choice()
			before, count := len(want), must(ix.DeleteWhere(ctx, c.filter))
			if want = want.where(c, false); count != before-len(want) {
				t.Errorf("step %d: DeleteWhere counted %d of %d", step, count, before-len(want))
			}
		case 8: // an update outlives the addition of an attribute
			next, update := write{upserts: w.write().upserts}, must(ix.NewUpdate())
			for _, r := range next.upserts {
				check(t, update.Add(r))
			}
			err, want = errors.Join(w.grow(ctx, ix), update.Commit(ctx)), want.after(next)
		case 9:
			copied := filepath.Join(t.TempDir(), "copy")
			check(t, snapshot.Backup(ctx, copied, BackupOptions{tuning: unsynced(copied, tuning, nil)}))
			err = then.differs(&openFor(t, copied, w.opt.tuning).reader, w.Rand)
		default:
			next := w.write()
			err, want = ix.Apply(ctx, next.upserts, next.deletes), want.after(next)
		}
		if err = errors.Join(err, want.differs(&ix.reader, w.Rand), want.differsUnder(&ix.reader, w)); err != nil {
			t.Fatalf("step %d: %v", step, err)
		}
		id := w.id(w.IntN(300))
		if _, err := ix.Get(ctx, id); errors.Is(err, ErrNotFound) != (want[id].values == nil) {
			t.Fatalf("step %d: Get(%v): %v", step, id, err)
		}
	}
	check(t, errors.Join(ix.Settle(ctx), ix.Verify(ctx), snapshot.Close(), other.Close(), ix.Close()))
	checkTidy(t, dir)
}

// Each writer rewrites all its own rows in every batch, so a reader that saw part of a batch would see two values.
func TestConcurrentReadersSeeWholeBatches(t *testing.T) {
	const writers, batches = 4, 60
	ctx := t.Context()
	dir := buildRecords(t, Options{Metric: IP, Dim: 1}, nil)
	ix := openFor(t, dir, unsynced(dir, tuning{TailRows: 24}, nil))
	other := openFor(t, dir, tuning{})
	size := func(writer int) int { return []int{1, 3, 9, 40}[writer] }
	var acknowledged [writers]atomic.Int64
	var writing, reading errgroup.Group
	var done atomic.Bool
	for writer := range writers {
		writing.Go(func() error {
			for batch := range int64(batches) {
				var records []Record
				for i := range size(writer) {
					records = append(records, Record{ID: IntID(int64(100*writer + i)), Vector: []float32{float32(batch + 1)}})
				}
				if err := ix.Upsert(ctx, records); err != nil {
					return err
				}
				acknowledged[writer].Store(batch + 1)
				if batch%25 == int64(writer) {
					if err := ix.Compact(ctx); err != nil {
						return err
					}
				}
			}
			return nil
		})
	}
	for _, from := range []*Index{ix, other} {
		reading.Go(func() error {
			for last := false; !last; {
				last = done.Load()
				writer := rand.IntN(writers)
				least := float64(acknowledged[writer].Load())
				if err := from.Refresh(); err != nil {
					return err
				}
				rows, err := from.Page(ctx, Query{Vector: []float32{1}}, 0, 1000)
				if err != nil {
					return err
				}
				values := map[float64]int{}
				for _, row := range rows {
					if int(row.ID.Int()/100) == writer && row.Score >= least {
						values[row.Score]++
					}
				}
				for _, count := range values {
					if count != size(writer) {
						return fmt.Errorf("writer %d: saw part of a batch: %v", writer, values)
					}
				}
				if least > 0 && len(values) != 1 {
					return fmt.Errorf("writer %d: batch %v was acknowledged, and the reader saw %v", writer, least, rows)
				}
			}
			return nil
		})
	}
	err := writing.Wait()
	done.Store(true)
	check(t, errors.Join(err, reading.Wait()))
}

func TestCloseDuringWritesLosesNothingAcknowledged(t *testing.T) {
	w := newWorkload(0)
	dir := buildRecords(t, w.opt, nil)
	ix := openFor(t, dir, unsynced(dir, w.opt.tuning, nil))
	var group sync.WaitGroup
	var acknowledged atomic.Int64
	for writer := range int64(4) {
		group.Go(func() {
			for n := int64(0); ; n++ {
				if err := ix.Upsert(t.Context(), []Record{{ID: IntID(n*4 + writer), Vector: []float32{1, 2, 3}}}); err != nil {
					if !errors.Is(err, ErrClosed) {
						t.Error(err)
					}
					return
				}
				if acknowledged.Add(1) == 200 {
					group.Go(func() { ix.Close() })
				}
			}
		})
	}
	group.Wait()
	if rows := openFor(t, dir, tuning{}).Len(); rows != int(acknowledged.Load()) {
		t.Errorf("%d rows after %d acknowledged writes", rows, acknowledged.Load())
	}
	checkTidy(t, dir)
}
