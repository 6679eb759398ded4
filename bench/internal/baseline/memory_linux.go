package baseline

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

const hugePage = 2 << 20

// Alloc returns n zeroed numbers on huge pages, as the index asks for its own columns, so that no baseline loses
// to it by misses in the TLB. The memory is valid until release is called.
func Alloc[T float32 | float64](n int) (values []T, release func()) {
	size := n * int(unsafe.Sizeof(T(0)))
	if size < hugePage {
		return make([]T, n), func() {}
	}
	mapped, err := unix.Mmap(-1, 0, size+hugePage, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		return make([]T, n), func() {}
	}
	_ = unix.Madvise(mapped, unix.MADV_HUGEPAGE) // a kernel without huge pages has none for the index either
	skip := -uintptr(unsafe.Pointer(&mapped[0])) % hugePage
	return unsafe.Slice((*T)(unsafe.Pointer(&mapped[skip])), n), func() { _ = unix.Munmap(mapped) }
}
