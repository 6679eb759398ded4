package baseline

import (
	"unsafe"

	"github.com/rankseek/rankseek/internal/quickselect"
)

// sift adds len(keys) rows to a stripe, starting at row from. It uses keys as working space.
//
// A table of two to four columns is scored and compared in one loop, so that the arithmetic overlaps the loads.
func (s *Space[T]) sift(into *stripe[T], w []T, from int, keys []T) {
	if s.Norms != nil || s.Dim < 2 || s.Dim > 4 {
		s.Keys(keys, w, from)
		into.add(keys, from)
		return
	}
	var places [keysPerBlock]uint16
	first, lo, hi, before, kept := unsafe.Pointer(&s.Rows[from*s.Dim:][:len(keys)*s.Dim][0]), into.lo, into.hi, 0, uint(0)
	note := func(i int, key T) {
		under := quickselect.Bit(key < lo)
		places[kept%keysPerBlock] = uint16(i)
		before, kept = before+under, kept+uint(quickselect.Bit(key <= hi)&^under)
	}
	switch s.Dim {
	case 2:
		rows, a, b := unsafe.Slice((*[2]T)(first), len(keys)), w[0], w[1]
		for i := range rows {
			x := &rows[i]
			keys[i] = a*x[0] + b*x[1]
			note(i, keys[i])
		}
	case 3:
		rows, a, b, c := unsafe.Slice((*[3]T)(first), len(keys)), w[0], w[1], w[2]
		for i := range rows {
			x := &rows[i]
			keys[i] = a*x[0] + b*x[1] + c*x[2]
			note(i, keys[i])
		}
	default:
		rows, a, b, c, d := unsafe.Slice((*[4]T)(first), len(keys)), w[0], w[1], w[2], w[3]
		for i := range rows {
			x := &rows[i]
			keys[i] = a*x[0] + b*x[1] + c*x[2] + d*x[3]
			note(i, keys[i])
		}
	}
	into.before += before
	for _, i := range places[:kept] {
		into.items = append(into.items, Item[T]{Key: keys[i], Row: int32(from) + int32(i)})
	}
}

// Stripe returns the rows whose key is within [lo, hi]. It reuses the memory of dst.
func (s *Space[T]) Stripe(dst []Item[T], w []T, lo, hi T) []Item[T] {
	found := stripe[T]{lo: lo, hi: hi, items: dst[:0]}
	s.scan(&found, w, 0, s.N)
	return found.items
}
