package ann_test

import (
	"math"
	"math/rand/v2"

	"github.com/rankseek/rankseek/ann"
)

// A hardShape makes data that is hard for some stage of the pipeline. Its start draws what all rows have in common,
// and returns the value of each cell. Wide says that the stored type is float64.
type hardShape struct {
	name  string
	start func(r *rand.Rand, dim int, wide bool) cellFunc
}

type cellFunc func(row, column int) float64

var hardShapes = []hardShape{
	{"gaussian", func(r *rand.Rand, _ int, _ bool) cellFunc {
		return func(int, int) float64 { return r.NormFloat64() }
	}},
	{"clusters", func(r *rand.Rand, dim int, _ bool) cellFunc {
		centres, spread := gaussians(r, 7*dim), oneOf(r, 0.3, 0.01, 1e-6)
		return func(i, j int) float64 { return centres[i%7*dim+j] + spread*r.NormFloat64() }
	}},
	{"decaying", func(r *rand.Rand, _ int, _ bool) cellFunc {
		exponent := oneOf(r, 0.7, 1, 3)
		return func(i, j int) float64 { return (float64(i%3) + r.NormFloat64()) / math.Pow(float64(1+j), exponent) }
	}},
	{"bytes", func(r *rand.Rand, _ int, _ bool) cellFunc {
		low := oneOf(r, 0, 0, -128)
		return func(int, int) float64 { return float64(low + oneOf(r, 0, 255, r.IntN(256), r.IntN(20))) }
	}},
	{"almost_bytes", func(r *rand.Rand, _ int, _ bool) cellFunc {
		odd := oneOf(r, 256, -1, 0.5, 1000)
		return func(i, j int) float64 {
			if i%211 == 100 && j == 0 {
				return odd
			}
			return float64(r.IntN(256))
		}
	}},
	{"heavy_ties", func(r *rand.Rand, _ int, _ bool) cellFunc {
		step := oneOf(r, 1, 0.1)
		return func(int, int) float64 { return step * float64(r.IntN(3)-1) }
	}},
	{"copies", func(r *rand.Rand, dim int, _ bool) cellFunc {
		originals := gaussians(r, 5*dim)
		return func(i, j int) float64 { return originals[i*i%5*dim+j] }
	}},
	{"all_equal", func(r *rand.Rand, dim int, _ bool) cellFunc {
		row, scale := gaussians(r, dim), oneOf(r, 0.0, 1, 1e20)
		return func(_, j int) float64 { return scale * row[j] }
	}},
	{"last_bits", func(r *rand.Rand, dim int, wide bool) cellFunc {
		row, ulp := gaussians(r, dim), 0x1p-23
		if wide {
			ulp = 0x1p-52
		}
		return func(_, j int) float64 { return row[j] * (1 + ulp*float64(r.IntN(4))) }
	}},
	{"outliers", func(r *rand.Rand, _ int, _ bool) cellFunc {
		far := oneOf(r, 1e3, 1e9, 1e30)
		return func(i, j int) float64 {
			if i%97 == 3 || i%31 == 5 && j == 0 {
				return far * r.NormFloat64()
			}
			return r.NormFloat64()
		}
	}},
	{"huge", func(r *rand.Rand, _ int, wide bool) cellFunc {
		scale := oneOf(r, 1e19, 1e30, math.MaxFloat32)
		if wide {
			scale = oneOf(r, 1e39, 1e160, 1e300, math.MaxFloat64)
		}
		return func(int, int) float64 { return scale * (2*r.Float64() - 1) }
	}},
	{"tiny", func(r *rand.Rand, _ int, wide bool) cellFunc {
		scale := oneOf(r, 1e-20, 1e-38, 1e-44)
		if wide {
			scale = oneOf(r, 1e-46, 1e-160, 1e-308, 1e-322)
		}
		return func(int, int) float64 { return scale * r.NormFloat64() }
	}},
	{"row_scales", func(r *rand.Rand, _ int, _ bool) cellFunc {
		return func(i, _ int) float64 { return math.Pow10(i*7%75-38) * r.NormFloat64() }
	}},
	{"column_scales", func(r *rand.Rand, dim int, wide bool) cellFunc {
		reach := oneOf(r, 4, 15, 35)
		if wide {
			reach = oneOf(r, 9, 40, 250)
		}
		scales, shifts := make([]float64, dim), make([]float64, dim)
		for j := range scales {
			scales[j], shifts[j] = math.Pow10(r.IntN(2*reach)-reach), oneOf(r, 0.0, 0, 100)
		}
		return func(_, j int) float64 { return scales[j] * (shifts[j] + r.NormFloat64()) }
	}},
	{"far_from_origin", func(r *rand.Rand, _ int, wide bool) cellFunc {
		shift := oneOf(r, 1e3, -1e6, 1e7)
		if wide {
			shift = oneOf(r, 1.7e9, -1e15)
		}
		return func(int, int) float64 { return shift + r.NormFloat64() }
	}},
	{"sorted_line", func(r *rand.Rand, dim int, _ bool) cellFunc {
		direction := gaussians(r, dim)
		return func(i, j int) float64 { return float64(i) * direction[j] }
	}},
	// Every dimension rounds the same way, and along the query: Cauchy-Schwarz holds with equality.
	{"diagonal", func(r *rand.Rand, dim int, _ bool) cellFunc {
		signs, length, pinned := gaussians(r, dim), 0.0, r.IntN(2) == 0
		return func(_, j int) float64 {
			if j == 0 {
				length = r.NormFloat64()
				if pinned && dim > 1 {
					return oneOf(r, -3.0, 3) // takes the row's scale, so that the others fall anywhere between codes
				}
			}
			return length * math.Copysign(1, signs[j])
		}
	}},
	{"lone_outlier", func(r *rand.Rand, _ int, _ bool) cellFunc {
		small, large, where := oneOf(r, 1, 1e-30), oneOf(r, 1e7, 1e37), r.IntN(4)
		return func(i, _ int) float64 {
			if i == where {
				return large * r.NormFloat64()
			}
			return small * r.NormFloat64()
		}
	}},
	{"sphere", func(r *rand.Rand, dim int, _ bool) cellFunc {
		var row []float64
		var norm float64
		return func(_, j int) float64 {
			if j == 0 {
				row, norm = gaussians(r, dim), 0
				for _, x := range row {
					norm = math.Hypot(norm, x)
				}
			}
			return row[j] / norm
		}
	}},
	{"sparse_with_zero_rows", func(r *rand.Rand, dim int, _ bool) cellFunc {
		return func(i, _ int) float64 {
			if i%4 == 0 || r.IntN(dim) > 2 {
				return oneOf(r, 0, math.Copysign(0, -1))
			}
			return r.ExpFloat64()
		}
	}},
	{"decaying_spectrum", func(r *rand.Rand, dim int, _ bool) cellFunc {
		basis, weights := gaussians(r, 4*dim), gaussians(r, 4)
		return func(_, j int) float64 {
			if j == 0 {
				weights = gaussians(r, 4)
			}
			value := 0.01 * r.NormFloat64()
			for k, weight := range weights {
				value += weight * basis[k*dim+j] / float64(k+1)
			}
			return value
		}
	}},
}

func oneOf[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

func gaussians(r *rand.Rand, n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = r.NormFloat64()
	}
	return values
}

// asStored rounds a value to the metric's stored type, and keeps it finite.
func asStored(metric ann.Metric, value float64) float64 {
	if metric == ann.Linear {
		return max(-math.MaxFloat64, min(value, math.MaxFloat64))
	}
	return float64(float32(max(-math.MaxFloat32, min(value, math.MaxFloat32))))
}
