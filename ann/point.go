package ann

import (
	"math"

	"github.com/rankseek/rankseek/internal/storage/lsm"
)

// appendQuery checks a query and appends its values, rounded to the stored type.
func appendQuery(dst []float64, s *lsm.State, q *Query) ([]float64, error) {
	switch {
	case q.Threads < 0:
		return dst, invalidf("threads is %d: give a positive number, or 0 for every core", q.Threads)
	case q.Like != nil && len(q.Vector)+len(q.Values) > 0, len(q.Vector) > 0 && len(q.Values) > 0:
		return dst, invalidf("a query takes only one of Vector, Values and Like")
	case q.Like != nil:
		return appendStored(dst, s, *q.Like)
	case len(q.Vector) > 0:
		return appendPoint(dst, s, q.Vector)
	}
	return appendPoint(dst, s, q.Values)
}

func appendPoint[T float32 | float64](dst []float64, s *lsm.State, point []T) ([]float64, error) {
	linear := s.Shape.Metric == Linear
	switch {
	case len(point) != s.Shape.Dim && linear:
		return dst, invalidf("the query has %d weights, but the index has %d columns and terms", len(point), s.Shape.Dim)
	case len(point) != s.Shape.Dim:
		return dst, invalidf("the query has %d dimensions, but the index has %d", len(point), s.Shape.Dim)
	}
	for column, given := range point {
		value := float64(given)
		if math.IsNaN(value) || math.IsInf(value, 0) {
			return dst, invalidf("the query has %v in column %d: values must be finite", value, column+1)
		}
		if !linear {
			if value = float64(float32(value)); math.IsInf(value, 0) {
				return dst, invalidf("the query has %v in column %d, which is beyond float32", given, column+1)
			}
		}
		dst = append(dst, value)
	}
	return dst, nil
}

func appendStored(dst []float64, s *lsm.State, id ID) ([]float64, error) {
	ref, err := locate(s, id)
	if err != nil {
		return dst, err
	}
	seg := s.Views[ref.Segment].Segment
	if s.Shape.Metric == Linear {
		values, err := seg.Vector64(ref.Row)
		return append(dst, values...), err
	}
	vector, err := seg.Vector32(ref.Row)
	for _, value := range vector {
		dst = append(dst, float64(value))
	}
	return dst, err
}
