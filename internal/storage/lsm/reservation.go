package lsm

import (
	"errors"

	"github.com/rankseek/rankseek/internal/storage/manifest"
)

// A reservation is the numbers of the files that one piece of work is making. Until it ends, no
// sweep removes them.
type reservation struct {
	dir     *manifest.Dir
	numbers []uint64
}

func (r *reservation) reserve() uint64 {
	n := r.dir.Reserve()
	r.numbers = append(r.numbers, n)
	return n
}

// end keeps the files, unless the work's error shows that no manifest names them.
func (r *reservation) end(err error) {
	for _, n := range r.numbers {
		if err == nil || errors.Is(err, manifest.ErrUnsure) {
			r.dir.Release(n)
		} else {
			r.dir.Discard(n)
		}
	}
	r.numbers = nil
}
