package faultfs

import (
	"errors"
	"maps"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"github.com/rankseek/rankseek/internal/storage/vfs"
)

// A file is sure to survive only when its contents and every name on the way to it have been synced.
func TestEachMissingSyncCanLoseAFile(t *testing.T) {
	for skipped := range 5 { // 4 skips none
		top := t.TempDir()
		dir := filepath.Join(top, "a", "b")
		disk, err := New(dir, 1, func(Op, string, func() map[string][]byte) error { return nil })
		if err = errors.Join(err, disk.Mkdir(filepath.Dir(dir)), disk.Mkdir(dir)); err != nil {
			t.Fatal(err)
		}
		file, err := disk.Create(filepath.Join(dir, "file"))
		if err != nil {
			t.Fatal(err)
		}
		_, err = file.WriteAt([]byte("text"), 0)
		for i, path := range []string{top, filepath.Dir(dir), dir} {
			if i != skipped {
				err = errors.Join(err, disk.SyncDir(path))
			}
		}
		if skipped != 3 {
			err = errors.Join(err, file.Sync())
		}
		left := map[string]bool{}
		for range 60 {
			left[string(disk.Crash()["file"])] = true
		}
		if err = errors.Join(err, file.Close()); err != nil || !left["text"] || left[""] != (skipped < 4) {
			t.Errorf("without sync %d, a power cut leaves %q: %v", skipped, slices.Collect(maps.Keys(left)), err)
		}
	}
}

func TestReadsFailAsTheHookSays(t *testing.T) {
	dir := t.TempDir()
	var seen []Op
	disk, _ := New(dir, 1, func(op Op, _ string, _ func() map[string][]byte) error {
		if seen = append(seen, op); op == Lock {
			return nil
		}
		return syscall.EIO
	})
	locked, err := disk.Lock(dir)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = locked.Unlock() })
	for _, files := range []vfs.FS{disk, locked} {
		seen = nil
		_, readErr := files.Read(dir, 1)
		_, mapErr := files.Map(dir)
		_, listErr := files.List(dir)
		_, statErr := files.Stat(dir)
		_, lstatErr := files.Lstat(dir)
		for _, err := range []error{readErr, mapErr, listErr, statErr, lstatErr} {
			if !errors.Is(err, syscall.EIO) || !slices.Equal(seen, []Op{Read, Map, List, Stat, Stat}) {
				t.Errorf("%v after %v", err, seen)
			}
		}
	}
}
