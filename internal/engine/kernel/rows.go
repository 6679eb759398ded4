package kernel

import "hash/crc32"

// A Sum is what the reference score adds up, from the first dimension to the last, in float64.
type Sum uint8

// The sums, with q a value of the query and x one of the row.
const (
	SquaredDifferences Sum = iota // (x - q)²
	Products                      // q x
	ProductsAndSquares            // q x, and x² apart
)

// Eight is eight rows and their sums. The generated loops know this layout.
type Eight struct {
	Rows          [8][]float32
	Sums, Squares [8]float64
}

// Exact sets the sums of eight rows, with the bits that lift.Score gets. One row's sum waits for each addition in
// turn, but eight do not wait for each other.
func (f *Floats) Exact(sum Sum, query []float64, e *Eight) {
	whole := 0
	if loop := f.exact[sum]; loop != nil && len(query) >= 4 {
		whole = len(query) &^ 3
		for _, row := range e.Rows {
			_ = row[whole-1]
		}
		loop(e, query[:whole])
	} else {
		e.Sums, e.Squares = [8]float64{}, [8]float64{}
	}
	for first := 0; first < len(e.Rows) && whole < len(query); first += 2 {
		e.addTwo(sum, query, whole, first)
	}
}

// addTwo goes on with the sums of two rows, from one dimension on. The conversions around the products stop the
// compiler from fusing them into the sums.
func (e *Eight) addTwo(sum Sum, query []float64, from, first int) {
	a, b := e.Rows[first][from:len(query)], e.Rows[first+1][from:len(query)]
	sumA, sumB, squaresA, squaresB := e.Sums[first], e.Sums[first+1], e.Squares[first], e.Squares[first+1]
	for j, q := range query[from:] {
		x, y := float64(a[j]), float64(b[j])
		if sum == SquaredDifferences {
			sumA, sumB = sumA+float64((x-q)*(x-q)), sumB+float64((y-q)*(y-q))
			continue
		}
		if sumA, sumB = sumA+float64(q*x), sumB+float64(q*y); sum == ProductsAndSquares {
			squaresA, squaresB = squaresA+float64(x*x), squaresB+float64(y*y)
		}
	}
	e.Sums[first], e.Sums[first+1], e.Squares[first], e.Squares[first+1] = sumA, sumB, squaresA, squaresB
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func checksumsGeneric(vectors []byte, rowBytes int, rows, out []uint32) {
	for i, row := range rows {
		out[i] = crc32.Checksum(vectors[int(row)*rowBytes:][:rowBytes], castagnoli)
	}
}
