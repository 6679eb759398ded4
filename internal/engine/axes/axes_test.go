package axes

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/viterin/vek"
)

// generated returns rows whose spread along the k-th of some random axes is spread(k).
func generated(n, dim int, spread func(k int) float64) (Rows, [][]float64) {
	rng := rand.New(rand.NewPCG(1, uint64(dim)))
	mixture, values, origin := randomRows(new(Matrix), rng, dim, dim), make([][]float64, n), make([]float64, dim)
	for i := range values {
		values[i] = make([]float64, dim)
		for k, axis := range mixture {
			vek.Add_Inplace(values[i], vek.MulNumber(axis, spread(k)*rng.NormFloat64()))
		}
	}
	return Rows{
		N: n, Dim: dim, Paraboloid: true,
		Weights: func(f []float64, row int) { vek.MulNumber_Into(f, values[row], -2) },
		Point:   func(z []float64, row int) []float64 { copy(z, values[row]); return origin },
	}, values
}

func exactDot(x, y []float64) *big.Float {
	sum := new(big.Float).SetPrec(400)
	for j := range x {
		sum.Add(sum, new(big.Float).SetPrec(400).Mul(big.NewFloat(x[j]), big.NewFloat(y[j])))
	}
	return sum
}

func TestARotationGathersTheSpreadAndKeepsProducts(t *testing.T) {
	for name, spread := range map[string]func(int) float64{
		"decaying":    func(k int) float64 { return 1 / float64(1+k) },
		"of low rank": func(k int) float64 { return float64(max(0, min(1, 5-k))) },
	} {
		rows, values := generated(3000, 70, spread)
		r, tailUnit, err := Find(t.Context(), rows, 1)
		if err != nil || r.HeadDim == 0 || r.HeadDim%8 != 0 || !(tailUnit > 0 && tailUnit < 0.5) {
			t.Fatalf("%s: got a head of %d, the unit %v and %v", name, r.HeadDim, tailUnit, err)
		}
		rotated := make([][]float64, 50)
		for i := range rotated {
			rotated[i] = slices.Clone(values[i])
		}
		r.Apply(rotated, new(Scratch))
		var head, whole float64
		for i, x := range rotated {
			head, whole = head+vek.Dot(x[:r.HeadDim], x[:r.HeadDim]), whole+vek.Dot(x, x)
			moved, _ := new(big.Float).Sub(exactDot(x, rotated[0]), exactDot(values[i], values[0])).Float64()
			if math.Abs(moved) > Error*length(values[i])*length(values[0]) {
				t.Errorf("%s: a product moved by %v", name, moved)
			}
			alone := [][]float64{slices.Clone(values[i])}
			if r.Apply(alone, new(Scratch)); !slices.Equal(alone[0], x) {
				t.Errorf("%s: row %d is rotated differently alone", name, i)
			}
		}
		if head < 0.9*whole {
			t.Errorf("%s: the head has %v of %v", name, head, whole)
		}
	}
}

func TestRowsThatWouldGainNothingGetNoHead(t *testing.T) {
	for name, spread := range map[string]float64{"flat": 1, "zero": 0} {
		rows, _ := generated(3000, 64, func(int) float64 { return spread })
		if r, _, err := Find(t.Context(), rows, 1); r.HeadDim != 0 || err != nil {
			t.Errorf("%s: got a head of %d, and %v", name, r.HeadDim, err)
		}
	}
}

func TestASkewedRotationIsNotOrthogonal(t *testing.T) {
	r := toFront(randomRows(new(Matrix), rand.New(rand.NewPCG(2, 2)), 16, 300))
	if !r.orthogonal() {
		t.Fatal("a sound rotation was refused")
	}
	if r.Spread[299*16] += 0x1p-28; r.orthogonal() {
		t.Error("a skewed one passed")
	}
}
