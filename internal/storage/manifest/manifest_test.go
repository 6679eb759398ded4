package manifest

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/rankseek/rankseek/internal/storage/column"
	"github.com/rankseek/rankseek/internal/storage/store"
	"github.com/rankseek/rankseek/internal/storage/vfs"
	"github.com/rankseek/rankseek/internal/storage/vfs/faultfs"
	"github.com/rankseek/rankseek/lift"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func example(dim int) *Manifest {
	return &Manifest{
		Version: Version, Metric: lift.L2, Dim: dim, Log: LogName(3), Labels: map[string]string{"checksum": "}"},
		Attributes: []Attribute{{"tags", column.StringList}},
		Segments:   []Segment{{Name: SegmentName(1), Info: []byte("{}"), Live: &store.File{Name: LiveName(2)}}},
	}
}

func dirWith(t *testing.T, names ...string) string {
	dir := t.TempDir()
	for _, name := range names {
		must(0, os.WriteFile(filepath.Join(dir, name), nil, 0o666))
	}
	return dir
}

func lock(t *testing.T, files vfs.FS, path string) *Dir {
	d := must(Lock(files, path))
	t.Cleanup(func() { _ = d.Unlock() })
	return d
}

func namesIn(dir string) []string {
	names := slices.DeleteFunc(must(vfs.OS.List(dir)), func(name string) bool { return name == vfs.LockName })
	return slices.Sorted(slices.Values(names))
}

func TestManifestIsReadBackOrRefused(t *testing.T) {
	dir, want := dirWith(t, LogName(3)), example(2)
	data := must(lock(t, vfs.OS, dir).Commit(want))
	got, read, err := Load(vfs.OS, dir)
	if err != nil || !reflect.DeepEqual(got, want) || !bytes.Equal(read, data) || got.NextFile != 4 {
		t.Fatalf("%+v, %v", got, err)
	}
	for i := range data {
		flipped := slices.Concat(data[:i], []byte{data[i] ^ 1}, data[i+1:])
		for _, bad := range [][]byte{flipped, data[:i]} {
			if _, err := decode(vfs.OS, dir, bad); !errors.Is(err, store.ErrDamaged) {
				t.Fatalf("changed or cut at byte %d: %v", i, err)
			}
		}
	}
	for kind, change := range map[error]func(*Manifest){
		ErrNewer:         func(m *Manifest) { m.Version++ },
		store.ErrDamaged: func(m *Manifest) { m.Log = "../elsewhere" },
	} {
		m := *want
		change(&m)
		if _, err := decode(vfs.OS, dir, must(m.encode())); !errors.Is(err, kind) {
			t.Errorf("got %v, want %v", err, kind)
		}
	}
}

func TestDirectoriesWithoutAManifest(t *testing.T) {
	for _, c := range []struct {
		names  []string
		vacant bool
		kind   error
	}{
		{nil, true, ErrForeign},
		{[]string{"notes.txt"}, false, ErrForeign},
		{[]string{unfinishedName, asideName, LogName(1)}, true, ErrForeign},
		{[]string{unfinishedName, "notes.txt"}, false, ErrForeign},
		{[]string{LogName(1)}, false, store.ErrDamaged},
	} {
		dir := dirWith(t, c.names...)
		if _, err := Read(vfs.OS, dir); !errors.Is(err, c.kind) || must(Vacant(vfs.OS, dir)) != c.vacant {
			t.Errorf("%v: %v", c.names, err)
		}
		blind := failing(dir, func(op faultfs.Op) bool { return op == faultfs.List })
		_, readErr := Read(blind, dir)
		_, lockErr := Lock(blind, dir)
		vacant, vacantErr := Vacant(blind, dir)
		for _, err := range []error{readErr, lockErr, vacantErr} {
			if !errors.Is(err, syscall.EIO) || vacant {
				t.Errorf("%v cannot be listed: %v", c.names, err)
			}
		}
	}
}

func failing(dir string, fails func(faultfs.Op) bool) *faultfs.FS {
	return must(faultfs.New(dir, 1, func(op faultfs.Op, _ string, _ func() map[string][]byte) error {
		if fails(op) {
			return syscall.EIO
		}
		return nil
	}))
}

func TestSweepRemovesOnlyOurUnneededFiles(t *testing.T) {
	kept := []string{
		"live-000002.arrow", "log-000003.rswal", "log-000009.rswal.damaged", "notes.arrow",
		"segment-000001.attributes.arrow", "segment-000001.rows.arrow", "segment-7.rows.arrow",
	}
	dir := dirWith(t, append([]string{
		"live-000004.arrow", "log-000005.rswal", "segment-000001.spool0-0.rstmp", "segment-000006.rows.arrow", asideName,
	}, kept...)...)
	d := lock(t, vfs.OS, dir)
	n := d.Reserve()
	must(0, vfs.WriteFile(d.FS, d.Join(LiveName(n)), nil))
	if d.Sweep(example(1)); n != 7 || len(namesIn(dir)) != len(kept)+1 {
		t.Errorf("number %d, and %v", n, namesIn(dir))
	}
	if d.Discard(n); !slices.Equal(namesIn(dir), kept) {
		t.Errorf("left %v", namesIn(dir))
	}
	must(0, d.Unlock())
	d.Sweep(&Manifest{})
	d.Discard(1)
	d.Clear()
	if _, err := d.Commit(example(1)); !errors.Is(err, ErrUnlocked) || !slices.Equal(namesIn(dir), kept) {
		t.Errorf("without the lock: %v, and %v", err, namesIn(dir))
	}
}

// Each operation of a commit fails in turn.
func TestFailedCommitLeavesTheOldManifestOrSaysThatItIsUnsure(t *testing.T) {
	for at := 1; ; at++ {
		dir, ops := t.TempDir(), -1000
		disk := failing(dir, func(faultfs.Op) bool { ops++; return ops == at })
		d := lock(t, disk, dir)
		old := must(d.Commit(example(1)))
		ops = 0
		_, err := d.Commit(example(2))
		if ops < at {
			break
		}
		ops = at
		for range 20 {
			left := disk.Crash()[fileName]
			if _, decodeErr := decode(vfs.OS, dir, left); decodeErr != nil || err == nil || !bytes.Equal(left, old) && !errors.Is(err, ErrUnsure) {
				t.Fatalf("operation %d (%v) can leave %s", at, err, left)
			}
		}
		must(d.Commit(example(3))) // whichever manifest is there, it is the writer's own
	}
}

func TestCheckTellsATouchedManifestFromAnother(t *testing.T) {
	dir := t.TempDir()
	d, path := lock(t, vfs.OS, dir), filepath.Join(dir, fileName)
	must(d.Commit(example(1)))
	must(0, errors.Join(d.Check(), os.Chtimes(path, time.Time{}, time.Unix(1e9, 0)), d.Check()))
	other := must(example(2).encode())
	must(0, os.WriteFile(path, other, 0o666))
	_, err := d.Commit(example(3))
	if d.Clear(); !errors.Is(err, ErrReplaced) || errors.Is(err, ErrUnsure) || !bytes.Equal(must(os.ReadFile(path)), other) {
		t.Errorf("another's manifest was not left alone: %v", err)
	}
}
