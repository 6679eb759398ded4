package manifest

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"sync"

	"github.com/rankseek/rankseek/internal/storage/vfs"
)

// The errors of a writer that may no longer change its directory.
var (
	ErrReplaced = errors.New("index was replaced under its writer")
	ErrUnlocked = errors.New("index is closed")
)

// A guard is the file system of a locked directory. It refuses every change once the lock has been
// released, or the directory is no longer the index that was locked.
//
// The lock binds only other writers: rm, mv, ln and cp take no notice of it. So there are two
// defences. Files are reached through the directory's descriptor (see [vfs.Locked]), which keeps
// the writer out of any directory that takes the name, however the two race. And before each
// change, check compares three things with what the writer last knew, since whatever it wrote to a
// directory that has lost its name would be lost:
//
//   - the directory at the path, which differs after rm -r, mv or a new symlink;
//   - the manifest, which differs after other files were copied over these;
//   - the log, if there is one, which differs after it was removed, cut or swapped.
type guard struct {
	vfs.Locked
	outside vfs.FS // in which the path means whatever has that name now
	path    string

	mu       sync.Mutex // held from a check to the end of the change that it allows
	unlocked bool
	identity fs.FileInfo // of the directory

	// manifests are the contents that the manifest may have: one, or more after a failed commit.
	// Nil stands for no file. While the file still matches stamp, it need not be read.
	manifests [][]byte
	stamp     fs.FileInfo

	log watchedLog
}

type watchedLog struct {
	name     string
	size     int64       // that it has at least
	identity fs.FileInfo // as of the first check
}

func newGuard(files vfs.FS, path string) (*guard, error) {
	locked, err := files.Lock(path)
	if err != nil {
		return nil, err
	}
	g := &guard{Locked: locked, outside: files, path: path, manifests: make([][]byte, 1)}
	if g.identity, err = locked.Stat(path); err == nil {
		g.manifests[0], err = g.readManifest()
	}
	if err != nil {
		return nil, errors.Join(err, locked.Unlock())
	}
	return g, nil
}

func (g *guard) readManifest() ([]byte, error) {
	data, err := g.Read(filepath.Join(g.path, fileName), maxSize)
	if vfs.Missing(err) {
		return nil, nil
	}
	return data, err
}

// A replacedError is an ErrReplaced that names the cause.
type replacedError struct{ path, cause string }

func (e replacedError) Unwrap() error { return ErrReplaced }

func (e replacedError) Error() string {
	return fmt.Sprintf("%s is no longer the index that was locked for writing: %s", e.path, e.cause)
}

func (g *guard) check() error {
	if g.unlocked {
		return ErrUnlocked
	}
	switch now, err := g.outside.Stat(g.path); {
	case vfs.Missing(err):
		return replacedError{g.path, "it was moved or removed"}
	case err != nil:
		return err
	case !vfs.Same(now, g.identity):
		return replacedError{g.path, "it was replaced by another directory"}
	}
	if err := g.checkManifest(); err != nil {
		return err
	}
	return g.checkLog()
}

func (g *guard) checkManifest() error {
	stamp, err := g.Stat(filepath.Join(g.path, fileName))
	if err != nil && !vfs.Missing(err) {
		return err
	}
	if vfs.Unchanged(stamp, g.stamp) {
		return nil
	}
	data, err := g.readManifest()
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(g.manifests, func(known []byte) bool { return bytes.Equal(known, data) }) {
		return replacedError{g.path, "its " + fileName + " was replaced or removed"}
	}
	g.stamp = stamp
	return nil
}

func (g *guard) checkLog() error {
	if g.log.name == "" {
		return nil
	}
	now, err := g.Stat(filepath.Join(g.path, g.log.name))
	if err != nil && !vfs.Missing(err) {
		return err
	}
	if g.log.identity == nil {
		g.log.identity = now
	}
	if !vfs.Same(now, g.log.identity) || now.Size() < g.log.size {
		return replacedError{g.path, "its " + g.log.name + " was replaced, cut or removed"}
	}
	return nil
}

// allow makes a change if the check passes.
func (g *guard) allow(change func() error) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if err := g.check(); err != nil {
		return err
	}
	return change()
}

func (g *guard) Create(path string) (vfs.File, error) { return g.open(path, g.Locked.Create) }
func (g *guard) Open(path string) (vfs.File, error)   { return g.open(path, g.Locked.Open) }

func (g *guard) open(path string, open func(string) (vfs.File, error)) (file vfs.File, err error) {
	err = g.allow(func() error {
		file, err = open(path)
		return err
	})
	return file, err
}

func (g *guard) Remove(path string) error {
	return g.allow(func() error { return g.Locked.Remove(path) })
}

func (g *guard) Rename(from, to string) error {
	return g.allow(func() error { return g.Locked.Rename(from, to) })
}

// setManifest allows a change that leaves the manifest with these contents, or with none.
// It also reports whether the change was attempted.
func (g *guard) setManifest(contents []byte, change func() error) (attempted bool, err error) {
	err = g.allow(func() error {
		attempted, g.manifests, g.stamp = true, append(g.manifests, contents), nil
		err := change()
		if err == nil {
			g.manifests = [][]byte{contents}
		}
		return err
	})
	return attempted, err
}

func (g *guard) Unlock() error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.unlocked {
		return nil
	}
	g.unlocked = true
	return g.Locked.Unlock()
}
