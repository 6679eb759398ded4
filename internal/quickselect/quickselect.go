// Package quickselect finds the value at one place of a sorted order, in time linear in the number of values.
package quickselect

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"unsafe"
)

// An Item is a key with what it belongs to. Row comes first, so that an Item with an empty Row is a bare key.
type Item[K cmp.Ordered, R any] struct {
	Row R
	Key K
}

// few is the most items that are left to a sort.
const few = 8

// Nth returns the value that sorting would put at index k, and reorders values so that none before k is larger and none
// after it is smaller. With a NaN among the values the result means nothing.
func Nth[T cmp.Ordered](values []T, k int) T {
	items := unsafe.Slice((*Item[T, struct{}])(unsafe.Pointer(unsafe.SliceData(values))), len(values))
	if from, to := narrow(items, k); to-from <= few {
		slices.Sort(values[from:to])
	}
	return values[k]
}

// NthItem does the same for items, which are ordered by key and then by row.
func NthItem[K, R cmp.Ordered](items []Item[K, R], k int) Item[K, R] {
	from, to := narrow(items, k)
	rest := items[from:to]
	if len(rest) <= few {
		slices.SortFunc(rest, func(a, b Item[K, R]) int {
			return cmp.Or(cmp.Compare(a.Key, b.Key), cmp.Compare(a.Row, b.Row))
		})
		return items[k]
	}
	tied := make([]Item[R, K], len(rest))
	for i, item := range rest {
		tied[i] = Item[R, K]{Row: item.Key, Key: item.Row}
	}
	if first, end := narrow(tied, k-from); end-first <= few {
		slices.SortFunc(tied[first:end], func(a, b Item[R, K]) int { return cmp.Compare(a.Key, b.Key) })
	}
	for i, item := range tied {
		rest[i] = Item[K, R]{Row: item.Key, Key: item.Row}
	}
	return items[k]
}

// narrow partitions the items until the range [from, to) around k holds only a few, or only equal keys. Keys before the
// range are smaller than any in it, and keys after it larger. No branch depends on a key, since none would be predicted.
func narrow[K cmp.Ordered, R any](items []Item[K, R], k int) (from, to int) {
	for len(items) > few {
		pivot := pivotNear(items, k)
		less := 0
		for i, x := range items {
			items[i], items[less] = items[less], x
			less += Bit(x.Key < pivot)
		}
		if k < less {
			items = items[:less]
			continue
		}
		if less == 0 { // the pivot is the minimum: set its copies aside, so that ties cannot stall the loop
			for i, x := range items {
				items[i], items[less] = items[less], x
				less += 1 - Bit(x.Key > pivot)
			}
			if k < less {
				return from, from + less
			}
		}
		items, k, from = items[less:], k-less, from+less
	}
	return from, from + len(items)
}

// pivotNear picks a pivot a little to the middle of index k, so that the side that is kept is the short one.
func pivotNear[K cmp.Ordered, R any](items []Item[K, R], k int) K {
	n := len(items)
	if n < 1024 {
		a, b, c := items[rand.IntN(n)].Key, items[n/2].Key, items[n-1].Key
		return max(min(a, b), min(max(a, b), c))
	}
	var sample [64]K
	for i := range sample {
		sample[i] = items[rand.IntN(n)].Key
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
