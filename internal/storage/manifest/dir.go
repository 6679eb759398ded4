package manifest

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/rankseek/rankseek/internal/storage/vfs"
)

// ErrUnsure is wrapped by a failed Commit after which either manifest may survive a crash.
var ErrUnsure = errors.New("the change may or may not have been saved")

// A Dir is an index's directory, held under the writer's lock. Its methods are safe for concurrent
// use, but calls of Commit and Sweep must not overlap.
type Dir struct {
	// FS reaches the files of the directory that was locked, and no other. It changes them only
	// while [Dir.Check] passes.
	FS   vfs.FS
	Path string

	guard    *guard
	mu       sync.Mutex
	next     uint64
	reserved map[uint64]bool
}

// Lock takes the writer's lock, or fails at once with [vfs.ErrLocked].
func Lock(files vfs.FS, path string) (*Dir, error) {
	g, err := newGuard(files, path)
	if err != nil {
		return nil, err
	}
	names, err := g.List(path)
	if err != nil {
		return nil, errors.Join(err, g.Unlock())
	}
	d := &Dir{FS: g, Path: path, guard: g, next: 1, reserved: map[uint64]bool{}}
	for _, name := range names {
		d.next = max(d.next, number(name)+1)
	}
	return d, nil
}

// Unlock releases the lock. A second call does nothing.
func (d *Dir) Unlock() error { return d.guard.Unlock() }

// Check returns ErrReplaced if what is at the path is no longer the index that was locked, and
// ErrUnlocked after Unlock.
func (d *Dir) Check() error { return d.guard.allow(func() error { return nil }) }

// WatchLog makes Check want the log of this name, with at least this size. The name may be empty.
func (d *Dir) WatchLog(name string, size int64) {
	g := d.guard
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.log.name != name {
		g.log = watchedLog{name: name}
	}
	g.log.size = size
}

// Join returns the path of a file in the directory.
func (d *Dir) Join(name string) string { return filepath.Join(d.Path, name) }

// Continue makes sure that no name that m or its predecessors used is used again: a reader may
// still be looking for it.
func (d *Dir) Continue(m *Manifest) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.next = max(d.next, m.NextFile)
}

// Restart clears a vacant directory for a first build, and marks it so that what the build leaves
// is not taken for a damaged index.
func (d *Dir) Restart() error {
	// The mark comes first, and stays, in case some leftover cannot be removed.
	if err := vfs.WriteFile(d.FS, d.Join(unfinishedName), nil); err != nil {
		return err
	}
	d.remove(func(name string) bool { return name == asideName || ours(name) })
	names, err := d.FS.List(d.Path)
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(names, ours) {
		d.next = 1
	}
	return d.FS.SyncDir(d.Path)
}

// Reserve returns a new number for a file's name. Sweep spares its files until it is released.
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

// ReleaseAll ends every reservation, so that a last Sweep removes what unfinished work has left.
func (d *Dir) ReleaseAll() {
	d.mu.Lock()
	defer d.mu.Unlock()
	clear(d.reserved)
}

// Discard removes the files of a reserved number, which no manifest has named, and releases it.
func (d *Dir) Discard(n uint64) {
	d.remove(func(name string) bool { return number(name) == n })
	d.Release(n)
}

// Commit makes m the manifest, atomically and durably, and returns its contents. The files that it
// names must have been synced.
func (d *Dir) Commit(m *Manifest) ([]byte, error) {
	d.mu.Lock()
	m.Format, m.NextFile = format, d.next
	d.mu.Unlock()
	data, err := m.encode()
	if err != nil {
		return nil, err
	}
	if err = vfs.WriteFile(d.FS, d.Join(asideName), data); err == nil {
		// The new files' names must reach the disk before the manifest that refers to them.
		err = d.FS.SyncDir(d.Path)
	}
	attempted := false
	if err == nil {
		attempted, err = d.guard.setManifest(data, func() error {
			return d.guard.Locked.Rename(d.Join(asideName), d.Join(fileName))
		})
	}
	if !attempted {
		_ = d.FS.Remove(d.Join(asideName)) // or else a sweep will
		return nil, err
	}
	if err == nil {
		err = d.FS.SyncDir(d.Path)
	}
	if err == nil {
		err = d.Check() // the directory may have been moved during the sync
	}
	if err != nil {
		return nil, fmt.Errorf("%w; %w", err, ErrUnsure)
	}
	return data, nil
}

// Sweep removes our files that are neither reserved nor part of m, the durable manifest.
func (d *Dir) Sweep(m *Manifest) {
	keep := map[string]bool{m.Log: true}
	for _, s := range m.Segments {
		keep[s.Name] = true
		if s.Live != nil {
			keep[s.Live.Name] = true
		}
	}
	d.remove(func(name string) bool {
		segment, _, _ := strings.Cut(name, ".")
		if keep[name] || keep[segment] && !strings.HasSuffix(name, ScratchSuffix) {
			return false
		}
		n := number(name)
		d.mu.Lock()
		defer d.mu.Unlock()
		return name == asideName || name == unfinishedName || n != 0 && !d.reserved[n]
	})
}

// Clear removes all our files, the manifest too, from a directory whose first build is given up.
// If it cannot, it leaves the directory marked as unfinished.
func (d *Dir) Clear() {
	_, _ = d.guard.setManifest(nil, func() error { return d.guard.Locked.Remove(d.Join(fileName)) })
	if d.remove(func(name string) bool { return name == asideName || ours(name) }) {
		_ = d.FS.Remove(d.Join(unfinishedName))
	}
}

// remove does what it can, and reports whether that was all. A file that stays (on Windows, a
// mapped one) costs only space, until the next sweep.
func (d *Dir) remove(unwanted func(name string) bool) bool {
	names, err := d.FS.List(d.Path)
	for _, name := range names {
		if unwanted(name) {
			err = errors.Join(err, d.FS.Remove(d.Join(name)))
		}
	}
	return err == nil
}
