package kernel

// MaxWeight is the largest magnitude of a weight: two int8 digits, 256 hi + lo.
const MaxWeight = 127*256 + 127

// HighBytes is the size of a block of the high plane. It has a line of 64 bytes for each group of 8 dimensions:
// byte 4i+b of line g holds row i's codes of the dimensions 8g+b (low 4 bits) and 8g+4+b (high 4 bits).
func HighBytes(dim int) int { return (dim + 7) / 8 * 64 }

// LowBytes is the size of a row of the low plane. Byte j holds the codes of the dimensions j (low 4 bits)
// and LowBytes+j (high 4 bits). A row of the fine plane has a byte for each dimension.
func LowBytes(dim int) int { return (dim + 1) / 2 }

// Weights are a query's integer weights, laid out for each loop and padded with zeros to whole vectors.
type Weights struct {
	dim    int
	words  []int16
	digits []int8 // for each 64 dimensions: 64 hi digits, then 64 lo digits
	groups []int8 // for each 8 dimensions: 8 hi digits, then 8 lo digits
	halves []int8 // for each 64 bytes of a low row: the hi and the lo digits of its low 4 bits, then of its high 4 bits
}

// Set lays out the weights, reusing memory.
func (w *Weights) Set(weights []int16) {
	dim, half := len(weights), LowBytes(len(weights))
	padded := (dim + 63) &^ 63
	w.dim = dim
	w.words = zeroed(w.words, padded)
	w.digits = zeroed(w.digits, 2*padded)
	w.groups = zeroed(w.groups, 2*padded)
	w.halves = zeroed(w.halves, 4*((half+63)&^63))
	copy(w.words, weights)
	for j, weight := range weights {
		lo := int8(weight)
		hi := int8((weight - int16(lo)) >> 8)
		at := j/64*128 + j%64
		w.digits[at], w.digits[at+64] = hi, lo
		at = j/8*16 + j%8
		w.groups[at], w.groups[at+8] = hi, lo
		k := j % half
		at = k/64*256 + j/half*128 + k%64
		w.halves[at], w.halves[at+64] = hi, lo
	}
}

func zeroed[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n)
	}
	clear(s[:n])
	return s[:n]
}
