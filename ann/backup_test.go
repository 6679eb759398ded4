package ann

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/rankseek/rankseek/internal/storage/vfs/faultfs"
)

func TestBackupUnderWritesIsOneState(t *testing.T) {
	ctx, w := t.Context(), newWorkload(7)
	dir := buildRecords(t, w.opt, nil)
	writer := openFor(t, dir, unsynced(dir, w.opt.tuning, nil))
	var (
		mu      sync.Mutex
		history = []model{{}} // the last may not have been acknowledged yet
		group   errgroup.Group
	)
	states := func() []model {
		mu.Lock()
		defer mu.Unlock()
		return history
	}
	writing, stop := context.WithCancel(ctx)
	defer stop()
	group.Go(func() (err error) {
		for err == nil && writing.Err() == nil {
			next := w.step()
			mu.Lock()
			history = append(history, next.after(history[len(history)-1]))
			mu.Unlock()
			if err = next.do(ctx, writer); err == nil && w.IntN(5) == 0 {
				err = writer.Compact(ctx)
			}
		}
		return err
	})
	for round := 0; round < 20 || len(states()) < 60 && round < 500; round++ {
		copied, earliest := filepath.Join(t.TempDir(), "copy"), max(len(states())-2, 0)
		source := must(Open(dir))
		check(t, errors.Join(source.Backup(ctx, copied, BackupOptions{tuning: unsynced(copied, tuning{}, nil)}), source.Close()))
		backup := openFor(t, copied, tuning{})
		if !slices.ContainsFunc(states()[earliest:], must(modelOf(&backup.reader)).equal) {
			t.Fatalf("backup %d has rows that the index never had, or lacks a write acknowledged before it", round)
		}
		check(t, backup.Verify(ctx))
		checkTidy(t, copied)
	}
	stop()
	check(t, group.Wait())
}

func TestBackupNeedsNoFileNamesAndRestores(t *testing.T) {
	ctx, w := t.Context(), newWorkload(4)
	w.opt.Labels = map[string]string{"model": "m"}
	dir, _, want := livedInIndex(t, w)
	source, writer, copied := openFor(t, dir, tuning{}), openFor(t, dir, tuning{}), filepath.Join(t.TempDir(), "copy")
	check(t, errors.Join(writer.Upsert(ctx, w.records(0, 100)), writer.Compact(ctx))) // every file of source is removed
	var done, total int64
	check(t, source.Backup(ctx, copied, BackupOptions{Progress: func(_ string, d, t int64) { done, total = d, t }}))
	backup := openFor(t, copied, tuning{})
	check(t, want.differs(&backup.reader, w.Rand))
	if info := backup.Info(); done != total || done == 0 || info.Labels["model"] != "m" || info.Seed != 4 {
		t.Errorf("%d of %d bytes: %+v", done, total, info)
	}

	force := BackupOptions{Overwrite: true}
	checkError(t, backup.Backup(ctx, dir, BackupOptions{}), ErrExists)
	checkError(t, backup.Backup(ctx, dir, force), ErrLocked)
	checkError(t, backup.Backup(ctx, copied, force), ErrExists, "itself")
	checkError(t, backup.Backup(ctx, writeFiles(t, map[string][]byte{"notes": nil}), force), ErrExists, "left alone")
	check(t, errors.Join(writer.Close(), os.Remove(filepath.Join(dir, "manifest.json")), backup.Backup(ctx, dir, force)))
	check(t, errors.Join(source.Refresh(), source.Verify(ctx), want.differs(&source.reader, w.Rand)))
	checkTidy(t, dir)
}

func TestFailedBackupLeavesNothing(t *testing.T) {
	ctx, w := t.Context(), newWorkload(4)
	dir, _, _ := livedInIndex(t, w)
	ix, parent := openFor(t, dir, tuning{}), t.TempDir()
	copied := filepath.Join(parent, "copy")
	full := unsynced(copied, tuning{}, func(op faultfs.Op, path string, _ func() map[string][]byte) error {
		if op == faultfs.Write && strings.HasSuffix(path, ".rswal") {
			return syscall.ENOSPC
		}
		return nil
	})
	checkError(t, ix.Backup(ctx, copied, BackupOptions{tuning: full}), syscall.ENOSPC)
	interrupted, cancel := context.WithCancel(ctx)
	defer cancel()
	checkError(t, ix.Backup(interrupted, copied, BackupOptions{Progress: func(string, int64, int64) { cancel() }}), context.Canceled)

	const name = "segment-000001.attributes.arrow"
	data := must(os.ReadFile(filepath.Join(dir, name)))
	data[len(data)/2] ^= 1
	check(t, os.WriteFile(filepath.Join(dir, name), data, 0o666))
	checkError(t, ix.Backup(ctx, copied, BackupOptions{}), ErrDamaged, name)
	if left := must(os.ReadDir(parent)); len(left) > 0 {
		t.Errorf("left %v", left)
	}
}

func TestCutLogIsDamageUntilRepaired(t *testing.T) {
	ctx, w := t.Context(), newWorkload(4)
	dir, before, after := livedInIndex(t, w)
	files := readFiles(dir)
	if repair := must(RepairLog(ctx, dir)); repair != (LogRepair{}) || !sameFiles(readFiles(dir), files) {
		t.Errorf("a sound log was repaired: %+v", repair)
	}
	name := filepath.Base(must(filepath.Glob(filepath.Join(dir, "log-*")))[0])
	log := files[name]
	for how, c := range map[string]struct {
		log     []byte
		records int
		want    model
	}{
		"cut by a byte":       {log[:len(log)-1], 2, before},
		"last record flipped": {slices.Concat(log[:len(log)-1], []byte{^log[len(log)-1]}), 2, before},
		"header flipped":      {slices.Concat([]byte("X"), log[1:]), 3, after},
		"emptied":             {[]byte{}, 0, nil},
		"removed":             {nil, 0, nil},
	} {
		if files[name] = c.log; c.log == nil {
			delete(files, name)
		}
		dir := writeFiles(t, files)
		_, err := Open(dir)
		checkError(t, err, ErrLogDamaged, name, "repair")
		checkError(t, err, ErrDamaged)

		repair := must(RepairLog(ctx, dir))
		ix := openFor(t, dir, tuning{})
		check(t, errors.Join(ix.Verify(ctx), ix.Lock()))
		_, err = RepairLog(ctx, dir)
		checkError(t, err, ErrLocked)
		if c.want != nil {
			check(t, c.want.differs(&ix.reader, w.Rand))
		}
		saved, _ := os.ReadFile(repair.SavedAs)
		if !repair.Repaired || repair.KeptRecords != c.records || (repair.DroppedBytes > 0) != (c.records == 2) || !slices.Equal(saved, c.log) {
			t.Errorf("%s: %+v", how, repair)
		}
	}
	_, err := RepairLog(ctx, filepath.Join(dir, "missing"))
	checkError(t, err, ErrNotIndex)
}
