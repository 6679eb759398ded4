//go:build !amd64 && !arm64

package kernel

func nativeSets() []*Set { return nil }

// Prefetch asks for the bytes to be brought into the cache, where the CPU has a kernel that can.
func Prefetch([]byte) {}

// PrefetchRows does so for the first bytes of some rows.
func PrefetchRows([]byte, int, int, []uint32) {}
