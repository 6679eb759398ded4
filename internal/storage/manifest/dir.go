package manifest

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"sync"

	"github.com/gofrs/flock"

	"github.com/rankseek/rankseek/internal/storage/vfs"
)

const (
	fileName       = "manifest.json"
	asideName      = "manifest.rstmp"
	unfinishedName = "unfinished.rstmp" // marks a directory whose first build is under way
	lockName       = "lock.rstmp"       // only on Windows, which cannot lock a directory
)

// numbered matches the files that an index makes. No other file is ever removed.
var numbered = regexp.MustCompile(`^(?:segment-(\d{6,18})\.[\w.-]+\.(?:arrow|rstmp)|live-(\d{6,18})\.arrow|log-(\d{6,18})\.rswal)$`)

// The errors of a [Dir].
var (
	ErrLocked = errors.New("another process is writing to it")
	// ErrUnsure is wrapped by a failed Commit after which either manifest may be the one that survives a crash.
	ErrUnsure = errors.New("the change may or may not have been saved")
)

// SegmentName is the start of the names of a segment's files, which end in .arrow, or in .rstmp for scratch files.
func SegmentName(n uint64) string { return fmt.Sprintf("segment-%06d", n) }

// LiveName is the name of a bitmap of live rows.
func LiveName(n uint64) string { return fmt.Sprintf("live-%06d.arrow", n) }

// LogName is the name of a log.
func LogName(n uint64) string { return fmt.Sprintf("log-%06d.rswal", n) }

// number returns the number in the name of one of our files, and 0 for any other.
func number(name string) uint64 {
	match := numbered.FindStringSubmatch(name)
	if match == nil {
		return 0
	}
	n, _ := strconv.ParseUint(match[1]+match[2]+match[3], 10, 64)
	return n
}

func ours(name string) bool { return number(name) != 0 }

func list(dir string) []string {
	entries, _ := os.ReadDir(dir)
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = entry.Name()
	}
	return names
}

func holdsOurFiles(dir string) bool { return slices.ContainsFunc(list(dir), ours) }
func unfinished(dir string) bool    { return slices.Contains(list(dir), unfinishedName) }

// Vacant reports whether a directory holds nothing, or only what an unfinished first build left.
func Vacant(dir string) bool {
	names := list(dir)
	abandoned := slices.Contains(names, unfinishedName)
	return !slices.ContainsFunc(names, func(name string) bool {
		leftover := name == lockName || name == asideName || name == unfinishedName || abandoned && ours(name)
		return !leftover
	})
}

// A Dir is an index's directory, held under the writer's lock. Its methods are safe for concurrent use, but calls of
// Commit and Sweep must not overlap.
type Dir struct {
	FS   vfs.FS
	Path string

	lock     *flock.Flock
	mu       sync.Mutex
	next     uint64
	reserved map[uint64]bool
}

// Lock takes the writer's lock, or fails at once with ErrLocked. The system releases it if the process dies.
func Lock(fs vfs.FS, path string) (*Dir, error) {
	lock := flock.New(path, flock.SetFlag(os.O_RDONLY))
	if runtime.GOOS == "windows" {
		lock = flock.New(filepath.Join(path, lockName))
	}
	if ok, err := lock.TryLock(); err != nil {
		return nil, fmt.Errorf("locking %s: %w", path, err)
	} else if !ok {
		return nil, fmt.Errorf("%s is locked: %w", path, ErrLocked)
	}
	d := &Dir{FS: fs, Path: path, lock: lock, next: 1, reserved: map[uint64]bool{}}
	for _, name := range list(path) {
		d.next = max(d.next, number(name)+1)
	}
	return d, nil
}

// Unlock releases the lock.
func (d *Dir) Unlock() error { return d.lock.Unlock() }

// Join returns the path of a file in the directory.
func (d *Dir) Join(name string) string { return filepath.Join(d.Path, name) }

// Continue makes sure that no name that m or its predecessors used is used again: a reader may still be looking for it.
func (d *Dir) Continue(m *Manifest) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.next = max(d.next, m.NextFile)
}

// Restart clears a vacant directory for a first build, and marks it so that what the build leaves is not taken for
// a damaged index.
func (d *Dir) Restart() error {
	d.Sweep(&Manifest{})
	if !holdsOurFiles(d.Path) {
		d.next = 1
	}
	if err := vfs.WriteFile(d.FS, d.Join(unfinishedName), nil); err != nil {
		return err
	}
	return d.FS.SyncDir(d.Path)
}

// Reserve returns a new number for a file's name. Sweep spares the files that bear it until it is released.
func (d *Dir) Reserve() uint64 {
	d.mu.Lock()
	defer d.mu.Unlock()
	n := d.next
	d.next++
	d.reserved[n] = true
	return n
}

// Release ends a reservation.
func (d *Dir) Release(n uint64) {
	d.mu.Lock()
	defer d.mu.Unlock()
	delete(d.reserved, n)
}

// Discard removes the files of a reserved number, which no manifest has named, and releases it.
func (d *Dir) Discard(n uint64) {
	d.remove(func(name string) bool { return number(name) == n })
	d.Release(n)
}

// Commit makes m the manifest, atomically and durably, and returns its contents. The files that it names must have
// been synced.
func (d *Dir) Commit(m *Manifest) ([]byte, error) {
	d.mu.Lock()
	m.Format, m.Version, m.NextFile = format, Version, d.next
	d.mu.Unlock()
	data, err := m.encode()
	if err != nil {
		return nil, err
	}
	if err = vfs.WriteFile(d.FS, d.Join(asideName), data); err == nil {
		// The new files' names must reach the disk before the manifest that refers to them.
		err = d.FS.SyncDir(d.Path)
	}
	if err != nil {
		_ = d.FS.Remove(d.Join(asideName)) // or else a sweep will
		return nil, err
	}
	if err = d.FS.Rename(d.Join(asideName), d.Join(fileName)); err == nil {
		err = d.FS.SyncDir(d.Path)
	}
	if err != nil {
		return nil, fmt.Errorf("%w; %w", err, ErrUnsure)
	}
	return data, nil
}

// Sweep removes our files that are neither reserved nor named by m, which must be the durable manifest.
func (d *Dir) Sweep(m *Manifest) {
	keep := map[string]bool{m.Log: true}
	for _, f := range m.Files() {
		keep[f.Name] = true
	}
	d.remove(func(name string) bool {
		if keep[name] {
			return false
		}
		n := number(name)
		d.mu.Lock()
		defer d.mu.Unlock()
		return name == asideName || name == unfinishedName || n != 0 && !d.reserved[n]
	})
}

// Clear removes all our files, the manifest too, from a directory whose first build is given up.
func (d *Dir) Clear() {
	d.remove(func(name string) bool { return name == fileName })
	d.Sweep(&Manifest{})
}

// remove does what it can. A file that stays (on Windows, a mapped one) costs only space, until the next sweep.
func (d *Dir) remove(unwanted func(name string) bool) {
	for _, name := range list(d.Path) {
		if unwanted(name) {
			_ = d.FS.Remove(d.Join(name))
		}
	}
}

// Remove removes a directory that has been cleared and unlocked.
func (d *Dir) Remove() {
	d.remove(func(name string) bool { return name == lockName })
	_ = d.FS.Remove(d.Path)
}
