package lsm

import (
	"errors"
	"fmt"
	"io"

	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/column"
	"github.com/rankseek/rankseek/internal/storage/manifest"
	"github.com/rankseek/rankseek/internal/storage/vfs"
)

// A run is the rows of one future segment, in scratch files: one for each buffer of each column.
type run struct {
	name    string
	rows    int
	joiners []*column.Joiner // by column
	files   [][]*scratchFile // by column and buffer
}

// A scratchFile is open only while it is written, since a run can have thousands.
type scratchFile struct {
	files   vfs.FS
	path    string
	size    int64
	mapping *vfs.Mapping
}

func newRun(dir *manifest.Dir, name string, like *segment.Rows) *run {
	r := &run{name: name}
	for i, c := range like.Columns {
		files, writers := make([]*scratchFile, c.Buffers()), make([]io.Writer, c.Buffers())
		for j := range files {
			path := dir.Join(fmt.Sprintf("%s.spool%d-%d%s", name, i, j, manifest.ScratchSuffix))
			files[j] = &scratchFile{files: dir.FS, path: path}
			writers[j] = files[j]
		}
		r.files, r.joiners = append(r.files, files), append(r.joiners, column.NewJoiner(c.Field, writers))
	}
	return r
}

func (r *run) add(rows *segment.Rows) error {
	for i, joiner := range r.joiners {
		if err := joiner.Write(&rows.Columns[i]); err != nil {
			return err
		}
	}
	r.rows += rows.N
	return nil
}

// open returns the rows, mapped until remove.
func (r *run) open(like *segment.Rows) (segment.Rows, error) {
	rows := segment.Rows{Shape: like.Shape, N: r.rows, Columns: make([]column.Column, len(r.files))}
	for i, files := range r.files {
		err := r.joiners[i].Finish()
		buffers := make([][]byte, len(files))
		for j := 0; j < len(files) && err == nil; j++ {
			buffers[j], err = files[j].open()
		}
		if err == nil {
			rows.Columns[i], err = column.FromBuffers(like.Columns[i].Field, r.rows, buffers)
		}
		if err != nil {
			return rows, err
		}
	}
	return rows, nil
}

// remove does what it can, and leaves the rest to a later sweep.
func (r *run) remove() {
	for _, files := range r.files {
		for _, f := range files {
			if f.mapping != nil {
				_ = f.mapping.Close()
				_ = f.files.Remove(f.path)
			}
		}
	}
}

func (f *scratchFile) Write(data []byte) (int, error) {
	open := f.files.Open
	if f.size == 0 {
		open = f.files.Create
	}
	file, err := open(f.path)
	if err != nil {
		return 0, err
	}
	n, err := file.WriteAt(data, f.size)
	f.size += int64(n)
	return n, errors.Join(err, file.Close())
}

func (f *scratchFile) open() (data []byte, err error) {
	if f.size == 0 {
		return nil, nil
	}
	if f.mapping, err = f.files.Map(f.path); err != nil {
		return nil, err
	}
	if int64(len(f.mapping.Data)) != f.size {
		return nil, fmt.Errorf("the scratch file %s was changed during the build", f.path)
	}
	return f.mapping.Data, nil
}
