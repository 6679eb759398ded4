// Package vfs is the boundary between the index and the operating system's files. Every read,
// listing, write, sync and rename goes through [FS], so that tests can tear, fail and lose them.
package vfs

import (
	"errors"
	"io"
	"io/fs"
	"path/filepath"
	"syscall"
)

// An FS reads and changes files. Nothing is durable until Sync (contents) and SyncDir (names) say so.
type FS interface {
	// Read returns a file's contents, or their first limit bytes.
	Read(path string, limit int64) ([]byte, error)
	Map(path string) (*Mapping, error)
	// List returns the names in a directory, in no order.
	List(path string) ([]string, error)
	Stat(path string) (fs.FileInfo, error)
	Lstat(path string) (fs.FileInfo, error)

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

	// Lock locks a directory, or fails at once with ErrLocked. The system releases the lock if the
	// process dies.
	Lock(path string) (Locked, error)
}

// A Locked is the file system of one locked directory. It takes the directory's path, and the paths
// of the files in it, to mean that very directory, wherever it has been moved and whatever has
// taken its name.
type Locked interface {
	FS
	Unlock() error
}

// A File is open for writing.
type File interface {
	io.WriterAt
	io.Closer
	Truncate(size int64) error
	Sync() error
}

// LockName is the file that Lock leaves in a directory, on Windows only.
const LockName = "lock.rstmp"

// ErrLocked is the error for a directory that has been locked already.
var ErrLocked = errors.New("another process is writing to it")

// Missing reports whether an error says that there is no such file. Any other error, such as one
// from a failing disk, says nothing about that.
func Missing(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}

// WriteFile makes a file with durable contents. Its name is durable only after SyncDir.
func WriteFile(files FS, path string, data []byte) error {
	f, err := files.Create(path)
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

// MkdirAll makes a directory and its missing parents, each with a durable name.
func MkdirAll(files FS, path string) error {
	_, err := files.Stat(path)
	parent := filepath.Dir(path)
	if !errors.Is(err, fs.ErrNotExist) || parent == path {
		return err
	}
	if err := MkdirAll(files, parent); err != nil {
		return err
	}
	// If another process has just made it, that one may not have synced it yet.
	if err := files.Mkdir(path); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return files.SyncDir(parent)
}

// Unchanged reports whether two descriptions are of one file, with one size and time of change.
func Unchanged(a, b fs.FileInfo) bool {
	return Same(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime())
}
