package kernel

import (
	"sync"
	"unsafe"
)

// Floats is the loops over floating-point values for one kind of CPU. But for [Floats.Exact], they add in an order
// of their own, so sets agree only within rounding.
type Floats struct {
	// Distances writes the squared distance of the query from each listed row, in float32. Products writes the row's
	// product with the query, and to squares that with itself. The list's length is a multiple of 4. No sum passes
	// through more than [Float32Depth] roundings.
	Distances func(query, vectors []float32, rows []uint32, out []float32)
	Products  func(query, vectors []float32, rows []uint32, out, squares []float32)
	// Checksums writes the CRC-32C of each listed row. The list's length and a row's size are multiples of 4.
	Checksums func(vectors []byte, rowBytes int, rows, out []uint32)

	// exact has a loop for each Sum over a multiple of 4 dimensions, or nil.
	exact [3]func(e *Eight, query []float64)
	// dots fills out with the products of four vectors of n values with each row of b.
	dots func(four *fourVectors, n int, b []float64)
}

// fourVectors is the arguments and results of Floats.dots. The generated loops know this layout.
type fourVectors struct {
	a   [4]*float64
	out [48][4]float64
}

// The loops are called through a variable, so their arguments cannot be on the stack.
var spareVectors = sync.Pool{New: func() any { return new(fourVectors) }}

// Float32Depth is the most roundings between a value and its row's sum in Distances and Products.
func Float32Depth(dim int) int { return dim/8 + 8 }

// Multiply sets out[i][j] to the product of a[i] with row j of b, whose rows are as long as those of a.
func (f *Floats) Multiply(out, a [][]float64, b []float64) {
	if len(a) == 0 {
		return
	}
	n := len(a[0])
	four := spareVectors.Get().(*fourVectors)
	// So many rows of b stay in the cache while all of a goes by.
	step := min(max(cachedValues/n/12*12, 12), len(four.out))
	for first := 0; first*n < len(b); first += step {
		count := min(step, len(b)/n-first)
		for i := 0; i < len(a); i += 4 {
			for k := range four.a {
				four.a[k] = &a[min(i+k, len(a)-1)][:n][0]
			}
			f.dots(four, n, b[first*n:][:count*n])
			for k, row := range out[i:min(i+4, len(a))] {
				for j := range row[first:][:count] {
					row[first+j] = four.out[j][k]
				}
			}
		}
	}
	clear(four.a[:])
	spareVectors.Put(four)
}

const cachedValues = 256 << 10 / 8

var genericFloats = Floats{Distances: distancesGeneric, Products: productsGeneric, Checksums: checksumsGeneric, dots: dotsGeneric}

func distancesGeneric(query, vectors []float32, rows []uint32, out []float32) {
	for i, row := range rows {
		var sum float64
		for j, x := range vectors[int(row)*len(query):][:len(query)] {
			diff := float64(x) - float64(query[j])
			sum += diff * diff
		}
		out[i] = float32(sum)
	}
}

func productsGeneric(query, vectors []float32, rows []uint32, out, squares []float32) {
	for i, row := range rows {
		var sum, square float64
		for j, x := range vectors[int(row)*len(query):][:len(query)] {
			sum, square = sum+float64(x)*float64(query[j]), square+float64(x)*float64(x)
		}
		out[i], squares[i] = float32(sum), float32(square)
	}
}

func dotsGeneric(four *fourVectors, n int, b []float64) {
	a0, a1, a2, a3 := unsafe.Slice(four.a[0], n), unsafe.Slice(four.a[1], n), unsafe.Slice(four.a[2], n), unsafe.Slice(four.a[3], n)
	for row := range len(b) / n {
		var s0, s1, s2, s3 float64
		for j, x := range b[row*n:][:n] {
			s0, s1, s2, s3 = s0+a0[j]*x, s1+a1[j]*x, s2+a2[j]*x, s3+a3[j]*x
		}
		four.out[row] = [4]float64{s0, s1, s2, s3}
	}
}
