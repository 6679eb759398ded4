// Package faultfs is a file system for tests. It fails the operations that it is told to, and can
// show at any moment what a power cut might leave of one directory.
package faultfs

import (
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"

	"github.com/rankseek/rankseek/internal/storage/vfs"
)

// An Op is a kind of operation.
type Op string

// The operations. Stat stands for Lstat too.
const (
	Read     Op = "read"
	Map      Op = "map"
	List     Op = "list"
	Stat     Op = "stat"
	Lock     Op = "lock"
	Create   Op = "create"
	Open     Op = "open"
	Write    Op = "write"
	Truncate Op = "truncate"
	Sync     Op = "sync"
	Mkdir    Op = "mkdir"
	Rename   Op = "rename"
	Remove   Op = "remove"
	SyncDir  Op = "syncdir"
)

// A Hook is called before each operation, one call at a time, and fails it by returning an error.
// A failed write leaves a part of its bytes, and a failed sync loses some of those that it should
// have saved. crash is [FS.Crash] at this moment.
type Hook func(op Op, path string, crash func() map[string][]byte) error

// An FS passes operations to the real file system, and keeps its own account of what is durable.
type FS struct {
	*disk
	real vfs.FS
}

// A disk is the account, which an FS shares with the directories that it locks.
type disk struct {
	watched string
	hook    Hook

	mu     sync.Mutex
	random *rand.Rand
	top    string // the nearest directory at or above the watched one that existed at the start
	root   *inode // of top
}

// New returns a file system that watches dir. What exists now counts as durable. If dir or some of
// its parents are missing, their names too last only once they have been synced.
func New(dir string, seed uint64, hook Hook) (*FS, error) {
	d := &disk{watched: dir, hook: hook, random: rand.New(rand.NewPCG(seed, 0)), top: dir}
	for _, err := os.Stat(d.top); vfs.Missing(err); _, err = os.Stat(d.top) {
		d.top = filepath.Dir(d.top)
	}
	var err error
	d.root, err = readInode(d.top)
	return &FS{d, vfs.OS}, err
}

// Crash returns the files that a power cut might leave in the watched directory.
func (d *disk) Crash() map[string][]byte {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.crash()
}

// do runs an operation unless the hook fails it, in which case it runs failed, if there is one.
func (d *disk) do(op Op, path string, run func() error, failed func()) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if err := d.hook(op, path, d.crash); err != nil {
		if failed != nil {
			failed()
		}
		return &os.PathError{Op: string(op), Path: path, Err: err}
	}
	return run()
}

// ask runs an operation that changes nothing.
func ask[T any](f *FS, op Op, path string, run func(string) (T, error)) (answer T, err error) {
	err = f.do(op, path, func() error {
		answer, err = run(path)
		return err
	}, nil)
	return answer, err
}

// Read implements [vfs.FS].
func (f *FS) Read(path string, limit int64) ([]byte, error) {
	return ask(f, Read, path, func(path string) ([]byte, error) { return f.real.Read(path, limit) })
}

// Map implements [vfs.FS].
func (f *FS) Map(path string) (*vfs.Mapping, error) { return ask(f, Map, path, f.real.Map) }

// List implements [vfs.FS].
func (f *FS) List(path string) ([]string, error) { return ask(f, List, path, f.real.List) }

// Stat implements [vfs.FS].
func (f *FS) Stat(path string) (fs.FileInfo, error) { return ask(f, Stat, path, f.real.Stat) }

// Lstat implements [vfs.FS].
func (f *FS) Lstat(path string) (fs.FileInfo, error) { return ask(f, Stat, path, f.real.Lstat) }

type locked struct {
	*FS
	unlock func() error
}

func (l locked) Unlock() error { return l.unlock() }

// Lock implements [vfs.FS].
func (f *FS) Lock(path string) (vfs.Locked, error) {
	dir, err := ask(f, Lock, path, f.real.Lock)
	if err != nil {
		return nil, err
	}
	return locked{&FS{f.disk, dir}, dir.Unlock}, nil
}

// Create implements [vfs.FS].
func (f *FS) Create(path string) (vfs.File, error) { return f.open(Create, path, f.real.Create) }

// Open implements [vfs.FS].
func (f *FS) Open(path string) (vfs.File, error) { return f.open(Open, path, f.real.Open) }

func (f *FS) open(op Op, path string, open func(string) (vfs.File, error)) (opened vfs.File, err error) {
	err = f.do(op, path, func() error {
		underlying, err := open(path)
		if err != nil {
			return err
		}
		node := f.find(path)
		if node == nil {
			node = new(inode)
			f.link(path, node)
		} else if op == Create {
			node.pending = append(node.pending, edit{truncate: true})
		}
		opened = &file{File: underlying, disk: f.disk, path: path, inode: node}
		return nil
	}, nil)
	return opened, err
}

// change runs an operation on names, and if it succeeds, its record in the account.
func (f *FS) change(op Op, path string, run func(string) error, record func()) error {
	return f.do(op, path, func() error {
		err := run(path)
		if err == nil {
			record()
		}
		return err
	}, nil)
}

// Mkdir implements [vfs.FS].
func (f *FS) Mkdir(path string) error {
	return f.change(Mkdir, path, f.real.Mkdir, func() { f.link(path, &inode{dir: newDirectory()}) })
}

// Rename implements [vfs.FS], within one directory.
func (f *FS) Rename(from, to string) error {
	rename := func(to string) error { return f.real.Rename(from, to) }
	return f.change(Rename, to, rename, func() {
		f.parent(to).change(entries{filepath.Base(to): f.find(from), filepath.Base(from): nil})
	})
}

// Remove implements [vfs.FS].
func (f *FS) Remove(path string) error {
	return f.change(Remove, path, f.real.Remove, func() { f.link(path, nil) })
}

// SyncDir implements [vfs.FS].
func (f *FS) SyncDir(path string) error {
	return f.do(SyncDir, path, func() error {
		f.directory(path).sync()
		return nil
	}, nil)
}
