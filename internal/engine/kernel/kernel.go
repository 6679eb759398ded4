// Package kernel holds the SIMD loops over the codes, one set for each kind of CPU, and chooses a set at run time.
// Every loop has a plain Go twin in generic.go, which defines its result.
package kernel

import (
	"fmt"
	"os"
	"strings"
	"sync/atomic"
)

// A Set is the loops for one kind of CPU. All sets give the same results.
// The loops do not check their arguments: blocks and rows must lie within their planes.
type Set struct {
	name string

	// Screen writes, for each query and each row of some consecutive blocks of the high plane, the sum of the row's
	// 4-bit codes times the weights' hi digits.
	Screen func(queries []*Weights, high []byte, dots *Dots)
	// Coarse writes, for each query and each row of some consecutive blocks, the sum of the row's 8-bit codes,
	// 16 high + low, times the weights. Sums wrap around at 32 bits.
	Coarse func(queries []*Weights, p *Planes, list []Block, dots *Dots)
	// Scattered does so for the first n of any blocks whose high plane is in the cache. The rest are prefetched.
	Scattered func(w *Weights, p *Planes, list []Block, n int, dots []int32)
	// Fine does so for the listed rows of the fine plane. The list's length is a multiple of 4.
	Fine func(w *Weights, p *Planes, rows []uint32, dots []int32)

	// The sifts add the dots to the rows' approximate scores, count the rows that are surely before the bracket, and
	// append to out those that are neither surely before nor surely after it.
	SiftToBlocks func(b *Bound, in *Listed, out *BlockQueue) (before int)
	SiftToRows   func(b *Bound, in *Listed, out *RowQueue) (before int)
	SiftRows     func(b *Bound, in *RowQueue, dots []int32, out *RowQueue) (before int)
}

var (
	sets   = append(nativeSets(), generic) // the best first
	active atomic.Pointer[Set]
	envErr = useEnvironment()
)

func useEnvironment() error {
	active.Store(sets[0])
	if name := os.Getenv("RANKSEEK_KERNEL"); name != "" {
		if err := Use(name); err != nil {
			return fmt.Errorf("RANKSEEK_KERNEL: %w", err)
		}
	}
	return nil
}

// Active returns the set in use.
func Active() *Set { return active.Load() }

// Name names the set in use.
func Name() string { return Active().name }

// Err says what is wrong with RANKSEEK_KERNEL, if anything.
func Err() error { return envErr }

// Available names the sets that this CPU can run, the best first.
func Available() []string {
	names := make([]string, len(sets))
	for i, set := range sets {
		names[i] = set.name
	}
	return names
}

// Use makes the named set the one in use.
func Use(name string) error {
	for _, set := range sets {
		if set.name == name {
			active.Store(set)
			return nil
		}
	}
	return fmt.Errorf("kernel %q does not run on this CPU: use %s", name, strings.Join(Available(), " or "))
}
