// Package quickselect finds the value at one place of a sorted order, in time linear in the number of values.
package quickselect

import (
	"cmp"
	"math/rand/v2"
	"slices"
)

// Nth returns the value that sorting would put at index k, and reorders values so that none before k is larger and none
// after it is smaller. No value may be NaN. The partition does not branch on the data, since no such branch would be
// predicted.
func Nth[T cmp.Ordered](values []T, k int) T {
	for len(values) > 8 {
		pivot := pivotNear(values, k)
		less := 0
		for i, x := range values {
			values[i], values[less] = values[less], x
			less += Bit(x < pivot)
		}
		if k < less {
			values = values[:less]
			continue
		}
		if less == 0 { // the pivot is the minimum: set its copies aside, so that ties cannot stall the loop
			for i, x := range values {
				values[i], values[less] = values[less], x
				less += Bit(x <= pivot)
			}
			if k < less {
				return pivot
			}
		}
		values, k = values[less:], k-less
	}
	slices.Sort(values)
	return values[k]
}

// pivotNear picks a pivot a little to the middle of index k, so that the side that is kept is the short one.
func pivotNear[T cmp.Ordered](values []T, k int) T {
	n := len(values)
	if n < 1024 {
		a, b, c := values[rand.IntN(n)], values[n/2], values[n-1]
		return max(min(a, b), min(max(a, b), c))
	}
	var sample [64]T
	for i := range sample {
		sample[i] = values[rand.IntN(n)]
	}
	at := int(float64(k) / float64(n) * float64(len(sample)))
	if k < n/2 {
		return Nth(sample[:], at+4)
	}
	return Nth(sample[:], at-4)
}

// Bit is 1 for true and 0 for false. It compiles to no branch, which matters where the condition is a coin toss.
func Bit(condition bool) int {
	if condition {
		return 1
	}
	return 0
}
