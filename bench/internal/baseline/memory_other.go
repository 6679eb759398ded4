//go:build !linux

package baseline

// Alloc returns n zeroed numbers, valid until release is called.
func Alloc[T float32 | float64](n int) (values []T, release func()) { return make([]T, n), func() {} }
