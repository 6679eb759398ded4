package export

import (
	"bufio"
	"crypto/rand"
	"errors"
	"io"
	"path/filepath"

	"github.com/rankseek/rankseek/internal/storage/vfs"
)

// A File appears under its name whole, or not at all: it is written aside, synced and renamed.
type File struct {
	*bufio.Writer
	fs          vfs.FS
	file        vfs.File
	path, aside string
}

// Create starts a file that will replace any at path.
func Create(fs vfs.FS, path string) (*File, error) {
	aside := filepath.Join(filepath.Dir(path), ".rankseek-export-"+rand.Text()[:10])
	file, err := fs.Create(aside)
	if err != nil {
		return nil, err
	}
	return &File{bufio.NewWriterSize(io.NewOffsetWriter(file, 0), 1<<20), fs, file, path, aside}, nil
}

// Seal makes the content durable, so that nothing but the rename is left to fail.
func (f *File) Seal() error {
	if f.file == nil {
		return nil
	}
	err := f.Flush()
	if err == nil {
		err = f.file.Sync()
	}
	err, f.file = errors.Join(err, f.file.Close()), nil
	return err
}

// Commit seals the file and puts it in place.
func (f *File) Commit() error {
	if err := f.Seal(); err != nil {
		return err
	}
	if err := f.fs.Rename(f.aside, f.path); err != nil {
		return err
	}
	f.aside = ""
	return f.fs.SyncDir(filepath.Dir(f.path))
}

// Discard removes a file that was not committed.
func (f *File) Discard() {
	if f.file != nil {
		_ = f.file.Close()
	}
	if f.aside != "" {
		_ = f.fs.Remove(f.aside) // the failure that led here is the one to report
	}
}
