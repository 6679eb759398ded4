package points

import (
	"slices"

	"github.com/rankseek/rankseek/lift"
)

// AppendScores appends the reference scores of rows from to to-1. It works on four rows at a time: each sum keeps its
// order, and so its bits, while the four overlap in the CPU.
func (s *Set) AppendScores(dst, weights []float64, from, to int) []float64 {
	start, d := len(dst), len(weights)
	dst = slices.Grow(dst, to-from)[:start+to-from]
	out, values := dst[start:], s.Values[from*d:to*d]
	for ; len(out) >= 4; out, values = out[4:], values[4*d:] {
		r0, r1, r2, r3 := values[:d], values[d:][:d], values[2*d:][:d], values[3*d:][:d]
		var s0, s1, s2, s3 float64
		for j, w := range weights {
			s0 += float64(w * r0[j])
			s1 += float64(w * r1[j])
			s2 += float64(w * r2[j])
			s3 += float64(w * r3[j])
		}
		out[0], out[1], out[2], out[3] = s0, s1, s2, s3
	}
	for i := range out {
		out[i] = lift.Score(lift.Linear, weights, values[i*d:])
	}
	return dst
}
