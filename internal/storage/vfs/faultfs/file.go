package faultfs

import (
	"math/rand/v2"
	"slices"

	"github.com/rankseek/rankseek/internal/storage/vfs"
)

// sector is the unit that a disk writes whole or not at all.
const sector = 512

// An inode is a file's durable contents and the edits since they were synced, or else a directory.
type inode struct {
	durable []byte
	pending []edit
	dir     *directory
}

// An edit writes within one sector, or truncates.
type edit struct {
	offset   int
	data     []byte
	truncate bool
}

// after returns the contents with some of the pending edits, or with all of them if random is nil.
func (n *inode) after(random *rand.Rand) []byte {
	data, share := slices.Clone(n.durable), 1.0
	if random != nil {
		share = []float64{0, 0.5, 0.9, 1}[random.IntN(4)]
	}
	for _, e := range n.pending {
		if share < 1 && random.Float64() >= share {
			continue
		}
		if end := e.offset + len(e.data); end > len(data) {
			data = append(data, make([]byte, end-len(data))...)
		} else if e.truncate {
			data = data[:end]
		}
		copy(data[e.offset:], e.data)
	}
	return data
}

type file struct {
	vfs.File
	disk  *disk
	path  string
	inode *inode
}

func (f *file) WriteAt(p []byte, offset int64) (n int, err error) {
	write := func(p []byte) (err error) {
		n, err = f.File.WriteAt(p, offset)
		for at, rest := int(offset), slices.Clone(p[:n]); len(rest) > 0; {
			size := min(len(rest), sector-at%sector)
			f.inode.pending = append(f.inode.pending, edit{offset: at, data: rest[:size]})
			at, rest = at+size, rest[size:]
		}
		return err
	}
	err = f.disk.do(Write, f.path, func() error { return write(p) }, func() {
		end := (int(offset) + f.disk.random.IntN(len(p)+1)) / sector * sector
		_ = write(p[:max(end-int(offset), 0)])
	})
	return n, err
}

func (f *file) Truncate(size int64) error {
	return f.disk.do(Truncate, f.path, func() error {
		f.inode.pending = append(f.inode.pending, edit{offset: int(size), truncate: true})
		return f.File.Truncate(size)
	}, nil)
}

func (f *file) Sync() error {
	return f.disk.do(Sync, f.path, func() error {
		*f.inode = inode{durable: f.inode.after(nil)}
		return nil
	}, func() {
		// As on Linux: the lost writes can still be read, and no later sync will save them.
		*f.inode = inode{durable: f.inode.after(f.disk.random)}
	})
}
