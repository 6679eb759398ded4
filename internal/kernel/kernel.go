// Package kernel holds the SIMD loops over the codes, one set for each kind of CPU, and chooses a set at run time.
// Every loop has a plain Go twin in generic.go, which defines its result to the bit.
package kernel

import (
	"fmt"
	"os"
	"strings"
	"sync/atomic"
)

// BlockRows is the number of rows whose high codes are stored together, transposed.
const BlockRows = 16

// Overread is how many bytes past the end of a plane the loops may load, and ignore.
const Overread = 64

// A Set is the loops for one kind of CPU. All sets give the same results.
// The loops do not check their arguments: rows must lie within their planes.
type Set struct {
	name string

	// High writes, for each row of whole blocks of the high plane, the sum of its 4-bit codes times the weights.
	High func(w *Weights, blocks []byte, dots []int32)
	// Low does so for the listed rows of the low plane. The list's length is a multiple of 4.
	Low func(w *Weights, plane []byte, rows []uint32, dots []int32)
	// Fine does so for the listed rows of the fine plane, whose codes have 8 bits. Sums wrap around at 32 bits.
	Fine func(w *Weights, plane []byte, rows []uint32, dots []int32)
	// Sift adds the dots to the rows' approximate scores, counts the rows that are surely before the bracket,
	// and appends those that are neither surely before nor surely after it to the queue.
	Sift func(b *Bound, in *Batch, out *Queue) (before int)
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
