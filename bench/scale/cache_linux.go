package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/rankseek/rankseek/internal/storage/vfs"
)

// evict drops the files of one directory from the page cache, and makes sure that they have gone.
func evict(dir string) error {
	paths, _ := filepath.Glob(filepath.Join(dir, "*"))
	for _, path := range paths {
		f, err := os.Open(path)
		if err != nil {
			return err
		}
		if err := errors.Join(unix.Fadvise(int(f.Fd()), 0, 0, unix.FADV_DONTNEED), f.Close()); err != nil {
			return err
		}
	}
	left, err := resident(filepath.Join(dir, "*"))
	if left > 4<<20 {
		return fmt.Errorf("%d bytes of %s stayed in memory: give a -dir that is on a disk", left, dir)
	}
	return err
}

// resident returns how many bytes of the files that match a pattern are in the page cache.
func resident(pattern string) (bytes int, err error) {
	paths, _ := filepath.Glob(pattern)
	for _, path := range paths {
		m, err := vfs.Map(path)
		if err != nil {
			return 0, err
		}
		defer m.Close()
		pages := make([]byte, len(m.Data)/os.Getpagesize()+1)
		_, _, errno := unix.Syscall(unix.SYS_MINCORE, uintptr(unsafe.Pointer(unsafe.SliceData(m.Data))), uintptr(len(m.Data)), uintptr(unsafe.Pointer(&pages[0])))
		if errno != 0 {
			return 0, errno
		}
		for _, page := range pages {
			bytes += int(page&1) * os.Getpagesize()
		}
	}
	return bytes, nil
}
