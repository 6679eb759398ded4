package vfs

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestReadsAgreeWithWrites(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "a", "b")
	check(t, errors.Join(MkdirAll(OS, dir), MkdirAll(OS, dir)))
	locked := must(OS.Lock(dir))
	t.Cleanup(func() { _ = locked.Unlock() })
	path := filepath.Join(dir, "file")
	for _, files := range []FS{OS, locked} {
		for _, text := range []string{"the longer text", "short", ""} {
			check(t, errors.Join(WriteFile(files, path+".new", []byte(text)), files.Rename(path+".new", path), files.SyncDir(dir)))
			mapping := must(files.Map(path))
			mapping.Advise(0, len(text), Soon)
			whole, start := must(files.Read(path, 100)), must(files.Read(path, 3))
			if string(mapping.Data) != text || string(whole) != text || string(start) != text[:min(3, len(text))] {
				t.Errorf("%q was mapped as %q, and read as %q and %q", text, mapping.Data, whole, start)
			}
			check(t, errors.Join(mapping.Close(), mapping.Close()))
		}
		if names := slices.DeleteFunc(must(files.List(dir)), func(n string) bool { return n == LockName }); !slices.Equal(names, []string{"file"}) {
			t.Errorf("listed %v", names)
		}
		check(t, files.Remove(path))
		if _, err := files.Open(path); !Missing(err) || !strings.Contains(err.Error(), path) {
			t.Errorf("%v should say that %s is missing", err, path)
		}
	}
}

func TestOnlyAbsenceIsMissing(t *testing.T) {
	dir := t.TempDir()
	check(t, WriteFile(OS, filepath.Join(dir, "file"), nil))
	for _, name := range []string{"none", "file/below", "."} {
		_, readErr := OS.Read(filepath.Join(dir, name), 1)
		if _, mapErr := OS.Map(filepath.Join(dir, name)); !Missing(readErr) || !Missing(mapErr) {
			t.Errorf("%s: %v, %v", name, readErr, mapErr)
		}
	}
	for _, cause := range []error{syscall.EIO, syscall.EACCES, syscall.EMFILE} {
		if Missing(&fs.PathError{Err: cause}) {
			t.Errorf("%v counts as missing", cause)
		}
	}
	if err := MkdirAll(OS, filepath.Join(dir, "file", "below")); err == nil {
		t.Error("a directory was made inside a file")
	}
}

func TestLockExcludesUntilUnlock(t *testing.T) {
	dir := t.TempDir()
	first := must(OS.Lock(dir))
	if _, err := OS.Lock(dir + string(filepath.Separator)); !errors.Is(err, ErrLocked) {
		t.Errorf("a second lock got %v", err)
	}
	check(t, first.Unlock())
	check(t, must(OS.Lock(dir)).Unlock())
	if _, err := OS.Lock(filepath.Join(dir, "none")); !Missing(err) {
		t.Error(err)
	}
}

func TestLockedFilesStayInTheirDirectory(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows does not move a locked directory")
	}
	dir := filepath.Join(t.TempDir(), "live")
	path := filepath.Join(dir, "file")
	check(t, errors.Join(OS.Mkdir(dir), WriteFile(OS, path, []byte("old"))))
	locked, before := must(OS.Lock(dir)), must(OS.Stat(dir))
	t.Cleanup(func() { _ = locked.Unlock() })
	check(t, errors.Join(os.Rename(dir, dir+".old"), OS.Mkdir(dir), WriteFile(OS, path, []byte("new"))))

	read := string(must(locked.Read(path, 9)))
	check(t, errors.Join(WriteFile(locked, path+"2", nil), locked.Rename(path+"2", path), locked.Remove(path)))
	if read != "old" || string(must(os.ReadFile(path))) != "new" || len(must(OS.List(dir+".old"))) != 0 {
		t.Errorf("read %q, or changed the wrong directory", read)
	}
	if !Same(must(locked.Stat(dir)), before) || Same(must(OS.Stat(dir)), before) || Same(nil, nil) {
		t.Error("the directories are not told apart")
	}
}
