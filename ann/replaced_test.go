//go:build unix

package ann

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/rankseek/rankseek/internal/storage/vfs/faultfs"
)

// A deployment is an index that is being written under the name live, and a rebuilt one beside it.
type deployment struct {
	live, old, rebuilt string // old is where the first index is now; empty once it is gone
	oldRows, newRows   model
}

func newDeployment(t *testing.T, w workload, linked bool) *deployment {
	oldRecords, newRecords := w.records(0, 60), w.records(30, 80)
	d := &deployment{
		old: buildRecords(t, w.opt, oldRecords), oldRows: model{}.after(write{upserts: oldRecords}),
		rebuilt: buildRecords(t, w.opt, newRecords), newRows: model{}.after(write{upserts: newRecords}),
	}
	if d.live = d.old; linked {
		d.live = d.old + ".link"
		check(t, os.Symlink(d.old, d.live))
	}
	return d
}

// replacements are the ways in which people put the rebuilt index under the name.
var replacements = map[string]func(*deployment) error{
	"rm -r and mv": func(d *deployment) error {
		d.old = ""
		return errors.Join(os.RemoveAll(d.live), os.Rename(d.rebuilt, d.live))
	},
	"mv and mv": func(d *deployment) error {
		d.old += ".old"
		return errors.Join(os.Rename(d.live, d.old), os.Rename(d.rebuilt, d.live))
	},
	"symlink": func(d *deployment) error {
		return errors.Join(os.Symlink(d.rebuilt, d.live+".new"), os.Rename(d.live+".new", d.live))
	},
	"rm and cp of the files": func(d *deployment) (err error) {
		d.old = ""
		for name := range readFiles(d.live) {
			err = errors.Join(err, os.Remove(filepath.Join(d.live, name)))
		}
		return errors.Join(err, os.CopyFS(d.live, os.DirFS(d.rebuilt)))
	},
}

func TestWriterLeavesAReplacedIndexAlone(t *testing.T) {
	for how, replace := range replacements {
		t.Run(how, func(t *testing.T) {
			ctx, w := t.Context(), newWorkload(2)
			d := newDeployment(t, w, how == "symlink")
			ix, reader := openFor(t, d.live, w.opt.tuning), openFor(t, d.live, tuning{})
			logged, large := write{upserts: w.records(5, 2)}, must(ix.NewUpdate())
			check(t, errors.Join(ix.Upsert(ctx, logged.upserts), ix.Health(), ix.Reopen()))
			for _, r := range w.records(0, 200) { // it has scratch files
				check(t, large.Add(r))
			}
			d.oldRows = d.oldRows.after(logged)
			rebuilt := readFiles(d.rebuilt)
			check(t, replace(d))
			var old map[string][]byte
			if d.old != "" {
				old = readFiles(d.old)
			}

			_, deleteErr := ix.Delete(ctx, []ID{w.id(1)})
			_, whereErr := ix.DeleteWhere(ctx, Only(w.id(1)))
			for _, err := range []error{
				ix.Upsert(ctx, w.records(0, 1)), ix.Upsert(ctx, w.records(0, 50)), ix.Upsert(ctx, w.records(0, 200)),
				large.Commit(ctx), deleteErr, whereErr, ix.AddAttributes(ctx, Attribute{"more", AttrBool}),
				ix.Compact(ctx), ix.Lock(), ix.Refresh(), ix.Health(),
			} {
				checkError(t, err, ErrReplaced, d.live, "replaced")
			}
			check(t, errors.Join(d.oldRows.differs(&ix.reader, w.Rand), reader.Refresh(), d.newRows.differs(&reader.reader, w.Rand)))

			stale, snapshot := must(ix.NewUpdate()), must(ix.Snapshot())
			defer snapshot.Close()
			check(t, errors.Join(ix.Reopen(), ix.Health()))
			checkError(t, stale.Commit(ctx), ErrReplaced)
			if !sameFiles(readFiles(d.live), rebuilt) || d.old != "" && !sameFiles(readFiles(d.old), old) {
				t.Error("the writer changed one of the two indexes")
			}
			checkError(t, reader.Lock(), ErrLocked)
			check(t, errors.Join(ix.Upsert(ctx, logged.upserts), reader.Refresh(), d.oldRows.differs(&snapshot.reader, w.Rand)))
			check(t, d.newRows.after(logged).differs(&reader.reader, w.Rand))
			if d.old != "" {
				moved := openFor(t, d.old, tuning{})
				check(t, errors.Join(moved.Lock(), d.oldRows.differs(&moved.reader, w.Rand)))
			}
		})
	}
}

// The name is taken before each operation of some writes in turn, however narrow the moment.
func TestReplacementAtAnyMomentHarmsNothing(t *testing.T) {
	w := newWorkload(0)
	first := newDeployment(t, w, false)
	old, rebuilt := readFiles(first.old), readFiles(first.rebuilt)
	writes := []write{{upserts: w.records(1, 2)}, {deletes: []ID{w.id(9)}}, {upserts: w.records(50, 25)}}
	for at, replaced := int64(1), true; replaced; at++ {
		d := deployment{live: writeFiles(t, old), rebuilt: writeFiles(t, rebuilt)}
		d.old = d.live
		var ops atomic.Int64
		ops.Store(-1 << 40) // until the lock has been taken
		ix := openFor(t, d.live, unsynced(d.live, w.opt.tuning, func(op faultfs.Op, _ string, _ func() map[string][]byte) error {
			if op != faultfs.Write && ops.Add(1) == at {
				return replacements["mv and mv"](&d)
			}
			return nil
		}))
		check(t, ix.Lock())
		ops.Store(0)
		want, unsure := first.oldRows, first.oldRows
		for _, next := range writes {
			late := ops.Load() >= at
			if err := ix.Apply(t.Context(), next.upserts, next.deletes); err != nil {
				checkError(t, err, ErrReplaced)
				unsure = want.after(next)
				break
			} else if want = want.after(next); late {
				t.Fatalf("operation %d: a write was acknowledged after the directory was moved", at)
			}
		}
		check(t, ix.Close())
		if replaced = ops.Load() >= at; replaced && !sameFiles(readFiles(d.live), rebuilt) {
			t.Fatalf("operation %d: the new index was changed", at)
		}
		moved := openFor(t, d.old, tuning{})
		if got := must(modelOf(&moved.reader)); !got.equal(want) && !got.equal(unsure) {
			t.Fatalf("operation %d: the old index has lost a write", at)
		}
		check(t, errors.Join(moved.Verify(t.Context()), moved.Close()))
	}
}

func TestWriteIsNotAcknowledgedIfTheDirectoryGoesDuringItsSync(t *testing.T) {
	ctx, w := t.Context(), newWorkload(0)
	dir, armed := buildRecords(t, w.opt, nil), false
	ix := openFor(t, dir, unsynced(dir, w.opt.tuning, func(op faultfs.Op, _ string, _ func() map[string][]byte) error {
		if op == faultfs.Sync && armed {
			armed = false
			return os.Rename(dir, dir+".old")
		}
		return nil
	}))
	check(t, ix.Upsert(ctx, w.records(0, 1)))
	armed = true
	checkError(t, ix.Upsert(ctx, w.records(1, 1)), ErrReplaced, "moved or removed")
	if rows := openFor(t, dir+".old", tuning{}).Len(); rows != 1 {
		t.Errorf("the refused write left %d rows", rows)
	}
	check(t, errors.Join(os.Rename(dir+".old", dir), ix.Health(), ix.Upsert(ctx, w.records(2, 1)))) // it was locked all along
}

func TestReopenFailsUntilThereIsAnIndex(t *testing.T) {
	ctx, w := t.Context(), newWorkload(0)
	dir := buildRecords(t, w.opt, w.records(0, 5))
	ix := openFor(t, dir, tuning{})
	check(t, errors.Join(ix.Lock(), os.RemoveAll(dir)))
	checkError(t, ix.Reopen(), ErrNotIndex)
	check(t, Build(ctx, dir, [][]float32{{1, 2}}, Options{Metric: IP}))
	for _, err := range []error{ix.Upsert(ctx, w.records(0, 1)), ix.Health(), ix.Refresh()} {
		checkError(t, err, ErrReplaced)
	}
	if ix.Len() != 5 {
		t.Errorf("%d rows are left", ix.Len())
	}
	check(t, errors.Join(ix.Reopen(), ix.Upsert(ctx, []Record{{ID: IntID(7), Vector: []float32{3, 4}}})))
	if info := ix.Info(); info.Rows != 2 || info.Metric != IP {
		t.Errorf("%+v", info)
	}
}

func TestWriterNoticesThatItsLogIsGone(t *testing.T) {
	for how, harm := range map[string]func(log string) error{
		"removed": os.Remove,
		"cut":     func(log string) error { return os.Truncate(log, 30) },
		"swapped": func(log string) error {
			return errors.Join(os.WriteFile(log+".copy", must(os.ReadFile(log)), 0o666), os.Rename(log+".copy", log))
		},
	} {
		ctx, w := t.Context(), newWorkload(0)
		dir := buildRecords(t, w.opt, nil)
		ix := openFor(t, dir, tuning{})
		check(t, ix.Upsert(ctx, w.records(0, 1)))
		check(t, harm(must(filepath.Glob(filepath.Join(dir, "log-*")))[0]))
		if err := ix.Upsert(ctx, w.records(1, 1)); !errors.Is(err, ErrReplaced) || !strings.Contains(fmt.Sprint(err), "log-") {
			t.Errorf("%s: %v", how, err)
		}
	}
}

func TestBuildLeavesAReplacedDirectoryAlone(t *testing.T) {
	for how, replace := range replacements {
		w := newWorkload(2)
		d := newDeployment(t, w, how == "symlink")
		rebuilt := readFiles(d.rebuilt)
		w.opt.Overwrite = true
		b := must(NewBuilder(d.live, w.opt))
		check(t, errors.Join(b.Add(w.record(1, 1)), replace(d)))
		checkError(t, b.Commit(t.Context()), ErrReplaced)
		if !sameFiles(readFiles(d.live), rebuilt) {
			t.Errorf("%s: the build changed an index that it had not locked", how)
		}
	}
}

func TestLateAbortRemovesNothing(t *testing.T) {
	ctx, w := t.Context(), newWorkload(2)
	dir, records := buildRecords(t, w.opt, nil), w.records(0, 100)
	first := openFor(t, dir, w.opt.tuning)
	update := must(first.NewUpdate())
	for _, r := range records {
		check(t, update.Add(r))
	}
	check(t, first.Close())
	checkTidy(t, dir)
	second := openFor(t, dir, w.opt.tuning)
	check(t, errors.Join(second.Upsert(ctx, records), second.Close())) // under the number that the update had
	files := readFiles(dir)
	if update.Abort(); !sameFiles(readFiles(dir), files) || files["segment-000001.rows.arrow"] == nil {
		t.Error("Abort removed another writer's files, or had none of its number to remove")
	}
}
