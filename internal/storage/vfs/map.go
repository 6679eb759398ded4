package vfs

import (
	"fmt"
	"io/fs"
	"math"
	"os"
)

// A Mapping is a whole file mapped read-only. It outlives the file's name.
type Mapping struct {
	// Data is valid until Close.
	Data []byte
}

// Advice tells the operating system how mapped bytes will be read.
type Advice uint8

// The kinds of advice. A system that lacks one ignores it.
const (
	Scan   Advice = iota + 1 // from end to end, often: use huge pages
	Random                   // a little here and there: do not read ahead
	Soon                     // in a moment: start reading
)

// Map maps a file of the real file system.
func Map(path string) (*Mapping, error) { return OS.Map(path) }

// Map maps a file. Linux puts a file of 2 MiB or more at an address that suits huge pages.
func (o osFS) Map(path string) (*Mapping, error) {
	f, size, err := o.openRegular(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	switch {
	case size > math.MaxInt:
		return nil, fmt.Errorf("%s is too large to map on a 32-bit system", path)
	case size == 0:
		return &Mapping{}, nil
	}
	data, err := mmap(f, int(size))
	if err != nil {
		return nil, &fs.PathError{Op: "map", Path: path, Err: err}
	}
	return &Mapping{data}, nil
}

// Advise gives advice on the pages that hold Data[from:to].
func (m *Mapping) Advise(from, to int, advice Advice) {
	if from >= to {
		return
	}
	step := len(m.Data)
	if advice == Soon {
		step = 128 << 10 // Linux reads no more than its readahead window for one call
	}
	for from -= from % os.Getpagesize(); from < to; from += step {
		advise(m.Data[from:min(from+step, to)], advice)
	}
}

// Close unmaps the file. A second call does nothing.
func (m *Mapping) Close() error {
	data := m.Data
	m.Data = nil
	if data == nil {
		return nil
	}
	return munmap(data)
}
