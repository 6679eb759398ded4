// Package baseline holds the built-in methods that rankseek is measured against.
package baseline

import (
	"math"
	"sync"
	"unsafe"

	"github.com/viterin/vek"
	"github.com/viterin/vek/vek32"

	"github.com/rankseek/rankseek/lift"
)

// A Space holds rows prepared so that every metric is one dot product: a row's key is w·x, plus |x|² under L2,
// and the smallest key comes first. Cosine rows are normalised, and L2 rows are centred.
type Space[T lift.Float] struct {
	N, Dim int
	Rows   []T
	Norms  []T // |x|² under L2, otherwise nil

	metric  lift.Metric
	mean    []float64
	dot     func(x, y []T) T
	release func()
}

// NewSpace copies rows, which lie one after another. Close frees the copy.
func NewSpace[T lift.Float](metric lift.Metric, rows []T, dim int) *Space[T] {
	return paddedSpace(metric, rows, dim, dim)
}

// paddedSpace fills each row up to a width with zeros.
func paddedSpace[T lift.Float](metric lift.Metric, rows []T, dim, width int) *Space[T] {
	s := &Space[T]{N: len(rows) / dim, Dim: width, metric: metric, mean: make([]float64, dim), dot: dotOf[T](width)}
	s.Rows, s.release = Alloc[T](s.N * width)
	if metric == lift.L2 {
		s.Norms = make([]T, s.N)
		// Any point near the data serves as the centre. A whole number keeps byte-valued rows free of rounding.
		step := s.N/1024 + 1
		for i := 0; i < s.N; i += step {
			for j, x := range rows[i*dim:][:dim] {
				s.mean[j] += float64(x)
			}
		}
		for j := range s.mean {
			s.mean[j] = math.Round(s.mean[j] / float64((s.N+step-1)/step))
		}
	}
	for i := range s.N {
		src, dst := rows[i*dim:][:dim], s.Row(i)
		scale := 1.0
		if metric == lift.Cosine {
			scale = inverseLength(src)
		}
		for j, x := range src {
			dst[j] = T((float64(x) - s.mean[j]) * scale)
		}
		if s.Norms != nil {
			s.Norms[i] = s.dot(dst, dst)
		}
	}
	return s
}

// Close frees the rows.
func (s *Space[T]) Close() { s.release() }

// Bytes is the size of the rows and their norms.
func (s *Space[T]) Bytes() int64 { return int64(len(s.Rows)+len(s.Norms)) * int64(unsafe.Sizeof(T(0))) }

// Row returns the i-th prepared row.
func (s *Space[T]) Row(i int) []T { return s.Rows[i*s.Dim : (i+1)*s.Dim] }

// Weights turns a query into the w of the keys. Under IP and Linear a key is minus the score.
func (s *Space[T]) Weights(query []float64) []T {
	scale := -1.0
	switch s.metric {
	case lift.L2:
		scale = -2
	case lift.Cosine:
		scale = -inverseLength(query)
	case lift.IP, lift.Linear:
	}
	w := make([]T, s.Dim)
	for j, x := range query {
		w[j] = T((x - s.mean[j]) * scale)
	}
	return w
}

// Key scores one row.
func (s *Space[T]) Key(w []T, i int) T {
	var key [1]T
	s.Keys(key[:], w, i)
	return key[0]
}

// Keys scores len(dst) rows, starting at row from.
func (s *Space[T]) Keys(dst, w []T, from int) {
	rows := s.Rows[from*s.Dim : (from+len(dst))*s.Dim]
	// A call costs more than the arithmetic of a table's few columns.
	switch s.Dim {
	case 2:
		a, b := w[0], w[1]
		for i := range dst {
			x := (*[2]T)(rows[2*i:])
			dst[i] = a*x[0] + b*x[1]
		}
	case 3:
		a, b, c := w[0], w[1], w[2]
		for i := range dst {
			x := (*[3]T)(rows[3*i:])
			dst[i] = a*x[0] + b*x[1] + c*x[2]
		}
	case 4:
		a, b, c, d := w[0], w[1], w[2], w[3]
		for i := range dst {
			x := (*[4]T)(rows[4*i:])
			dst[i] = a*x[0] + b*x[1] + c*x[2] + d*x[3]
		}
	default:
		dot, dim := s.dot, s.Dim
		for i := range dst {
			dst[i] = dot(w, rows[i*dim:(i+1)*dim])
		}
	}
	if s.Norms != nil {
		for i, norm := range s.Norms[from : from+len(dst)] {
			dst[i] += norm
		}
	}
}

// permute puts row order[i] in place i.
func (s *Space[T]) permute(order []int32) {
	rows, release := Alloc[T](len(s.Rows))
	norms := append([]T(nil), s.Norms...)
	for i, row := range order {
		copy(rows[i*s.Dim:], s.Row(int(row)))
		if norms != nil {
			norms[i] = s.Norms[row]
		}
	}
	s.release()
	s.Rows, s.Norms, s.release = rows, norms, release
}

func dotOf[T lift.Float](dim int) func(x, y []T) T {
	if dim < 8 {
		return func(x, y []T) (sum T) {
			for j, v := range y[:len(x)] {
				sum += x[j] * v
			}
			return sum
		}
	}
	if dot, ok := any(vek32.Dot).(func(x, y []T) T); ok {
		return dot
	}
	dot, _ := any(vek.Dot).(func(x, y []T) T)
	return dot
}

func length[T lift.Float](x []T) float64 {
	var sum float64
	for _, v := range x {
		sum += float64(v) * float64(v)
	}
	return math.Sqrt(sum)
}

func inverseLength[T lift.Float](x []T) float64 {
	if l := length(x); l != 0 {
		return 1 / l
	}
	return 0
}

// Split runs work on equal shares of [0, n), one a thread.
func Split(n, threads int, work func(part, from, to int)) {
	var wg sync.WaitGroup
	for part := 1; part < threads; part++ {
		wg.Go(func() { work(part, n*part/threads, n*(part+1)/threads) })
	}
	work(0, 0, n/threads)
	wg.Wait()
}
