// Package vfs is the boundary between the index and the operating system's files. Every write, sync and rename goes
// through [FS], so that tests can tear, fail and lose them; reads go through [Map].
package vfs

import (
	"io"
	"os"
)

// An FS changes files. Nothing is durable until Sync (contents) and SyncDir (names) say so.
type FS interface {
	// Create makes an empty file, replacing the contents of any that exists.
	Create(path string) (File, error)
	// Open opens an existing file for writing.
	Open(path string) (File, error)
	Mkdir(path string) error
	// Rename replaces the file at newPath, if there is one, atomically.
	Rename(oldPath, newPath string) error
	// Remove removes a file or an empty directory.
	Remove(path string) error
	SyncDir(path string) error
}

// A File is open for writing.
type File interface {
	io.WriterAt
	io.Closer
	Truncate(size int64) error
	Sync() error
}

// OS is the real file system.
var OS FS = osFS{}

type osFS struct{}

func (osFS) Create(path string) (File, error) { return open(path, os.O_CREATE|os.O_TRUNC) }
func (osFS) Open(path string) (File, error)   { return open(path, 0) }
func (osFS) Mkdir(path string) error          { return os.Mkdir(path, 0o777) }
func (osFS) Rename(from, to string) error     { return rename(from, to) }
func (osFS) Remove(path string) error         { return os.Remove(path) }
func (osFS) SyncDir(path string) error        { return syncDir(path) }

func open(path string, flags int) (File, error) {
	f, err := os.OpenFile(path, os.O_WRONLY|flags, 0o666)
	if err != nil {
		return nil, err
	}
	return f, nil
}

// WriteFile makes a file with durable contents. Its name is durable only after SyncDir.
func WriteFile(fs FS, path string, data []byte) error {
	f, err := fs.Create(path)
	if err != nil {
		return err
	}
	if _, err = f.WriteAt(data, 0); err == nil {
		err = f.Sync()
	}
	if closeErr := f.Close(); err == nil {
		err = closeErr
	}
	return err
}
