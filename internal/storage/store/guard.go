package store

import (
	"fmt"
	"runtime/debug"
)

// Guard runs f, which reads mapped files, and returns an ErrDamaged if that faults: the disk failed, or a file was
// cut short while open. It covers only the calling goroutine.
func Guard(f func() error) error { return guard("a file of the index", f) }

func guard(what string, f func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case interface{ Addr() uintptr }:
			err = fmt.Errorf("%s is %w: it was cut short or became unreadable while open", what, ErrDamaged)
		default:
			panic(cause)
		}
	}()
	return f()
}
