// Package faultfs is a file system for tests. It fails the operations that it is told to, and can show at any moment
// what a power cut might leave of one directory.
package faultfs

import (
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/rankseek/rankseek/internal/storage/vfs"
)

// An Op is a kind of operation.
type Op string

// The operations.
const (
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

// An FS passes changes to the real file system, and keeps its own account of which of them are durable.
type FS struct {
	dir  string
	hook Hook

	mu      sync.Mutex
	random  *rand.Rand
	names   map[string]*inode   // by path, as programs see them
	durable map[string]*inode   // as of the last SyncDir
	pending []map[string]*inode // the changes since, each atomic; nil removes a name
}

// A Hook is called before each operation, one call at a time, and fails it by returning an error. A failed write
// leaves a part of its bytes, and a failed sync loses some of those that it should have saved.
// crash returns the files that a power cut at this moment might leave in the directory.
type Hook func(op Op, path string, crash func() map[string][]byte) error

// New returns a file system that watches dir, whose present files, if it exists, count as durable.
func New(dir string, seed uint64, hook Hook) (*FS, error) {
	f := &FS{dir: dir, hook: hook, random: rand.New(rand.NewPCG(seed, 0)), names: map[string]*inode{}}
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		path := filepath.Join(dir, entry.Name())
		data, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		f.names[path] = &inode{durable: data}
	}
	f.durable = maps.Clone(f.names)
	return f, nil
}

// do runs an operation unless the hook fails it, in which case it runs failed, if there is one.
func (f *FS) do(op Op, path string, run func() error, failed func()) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if err := f.hook(op, path, f.crash); err != nil {
		if failed != nil {
			failed()
		}
		return &os.PathError{Op: string(op), Path: path, Err: err}
	}
	return run()
}

func (f *FS) crash() map[string][]byte {
	names := maps.Clone(f.durable)
	for _, change := range f.pending {
		if f.random.IntN(2) == 0 {
			maps.Copy(names, change)
		}
	}
	files := map[string][]byte{}
	for _, path := range slices.Sorted(maps.Keys(names)) {
		if names[path] != nil && filepath.Dir(path) == f.dir {
			files[filepath.Base(path)] = names[path].after(f.random)
		}
	}
	return files
}

func (f *FS) name(change map[string]*inode) {
	maps.Copy(f.names, change)
	f.pending = append(f.pending, change)
}

// Create implements [vfs.FS].
func (f *FS) Create(path string) (vfs.File, error) { return f.open(Create, path, vfs.OS.Create) }

// Open implements [vfs.FS].
func (f *FS) Open(path string) (vfs.File, error) { return f.open(Open, path, vfs.OS.Open) }

func (f *FS) open(op Op, path string, open func(string) (vfs.File, error)) (opened vfs.File, err error) {
	err = f.do(op, path, func() error {
		underlying, err := open(path)
		if err != nil {
			return err
		}
		if f.names[path] == nil {
			f.name(map[string]*inode{path: {}})
		} else if op == Create {
			f.names[path].pending = append(f.names[path].pending, edit{truncate: true})
		}
		opened = &file{File: underlying, fs: f, path: path, inode: f.names[path]}
		return nil
	}, nil)
	return opened, err
}

// Mkdir implements [vfs.FS].
func (f *FS) Mkdir(path string) error {
	return f.do(Mkdir, path, func() error { return vfs.OS.Mkdir(path) }, nil)
}

// Rename implements [vfs.FS].
func (f *FS) Rename(from, to string) error {
	return f.do(Rename, to, func() error {
		err := vfs.OS.Rename(from, to)
		if err == nil {
			f.name(map[string]*inode{to: f.names[from], from: nil})
		}
		return err
	}, nil)
}

// Remove implements [vfs.FS].
func (f *FS) Remove(path string) error {
	return f.do(Remove, path, func() error {
		err := vfs.OS.Remove(path)
		if err == nil {
			f.name(map[string]*inode{path: nil})
		}
		return err
	}, nil)
}

// SyncDir implements [vfs.FS].
func (f *FS) SyncDir(path string) error {
	return f.do(SyncDir, path, func() error {
		if path == f.dir {
			maps.DeleteFunc(f.names, func(_ string, node *inode) bool { return node == nil })
			f.durable, f.pending = maps.Clone(f.names), nil
		}
		return nil
	}, nil)
}
