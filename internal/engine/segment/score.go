package segment

import (
	"math"

	"github.com/rankseek/rankseek/internal/engine/codes"
	"github.com/rankseek/rankseek/internal/engine/kernel"
	"github.com/rankseek/rankseek/internal/storage/store"
	"github.com/rankseek/rankseek/lift"
)

// Key returns the key of a row's reference score.
func (p *Probe) Key(row int) (float64, error) {
	s := p.segment
	score := s.rows.score(p.Query.values, row)
	if math.IsInf(score, 0) || math.IsNaN(score) {
		p.overflowed.Store(true)
		score = 0
	}
	return s.rows.Metric.Key(score), s.checkVector(row)
}

// RowBytes is the size of the vector that Key reads.
func (p *Probe) RowBytes() int {
	if p.segment.rows.wide() {
		return 8 * len(p.Query.values)
	}
	return 4 * len(p.Query.values)
}

// Score gives candidates of the probe's segment their exact keys.
func (p *Probe) Score(candidates []codes.Candidate) (err error) {
	s, fetched := p.segment, 0
	for i := 0; i < len(candidates); {
		for ; fetched < min(i+4+rowsAhead, len(candidates)); fetched++ {
			s.prefetch(int(candidates[fetched].Row))
		}
		if c := &candidates[i]; s.rows.wide() || i == len(candidates)-1 {
			if c.Lo, err = p.Key(int(c.Row)); err != nil {
				return err
			}
			c.Hi, i = c.Lo, i+1
			continue
		}
		some := candidates[i:min(i+4, len(candidates))]
		var vectors [4][]float32
		for k := range vectors {
			vectors[k] = s.rows.vector32(int(some[min(k, len(some)-1)].Row))
		}
		scores := scoreFour(s.rows.Metric, p.Query, &vectors)
		for k := range some {
			if err := s.checkVector(int(some[k].Row)); err != nil {
				return err
			}
			key := s.rows.Metric.Key(scores[k])
			some[k].Lo, some[k].Hi = key, key
		}
		i += len(some)
	}
	return nil
}

func (s *Segment) prefetch(row int) {
	s.rows.prefetch(row)
	if !s.inMemory() {
		kernel.Prefetch(store.Bytes(s.checksums[row : row+1]))
	}
}

// scoreFour is [lift.Score] for four rows, bit for bit. One row's sum waits for each addition in turn; four do not
// wait for each other. The conversions around the products stop the compiler from fusing them into the sums.
func scoreFour(metric lift.Metric, query *Query, rows *[4][]float32) [4]float64 {
	values := query.values
	r0, r1, r2, r3 := rows[0][:len(values)], rows[1][:len(values)], rows[2][:len(values)], rows[3][:len(values)]
	var s0, s1, s2, s3 float64
	switch metric {
	case lift.L2:
		for j, q := range values {
			d0, d1, d2, d3 := float64(r0[j])-q, float64(r1[j])-q, float64(r2[j])-q, float64(r3[j])-q
			s0, s1, s2, s3 = s0+float64(d0*d0), s1+float64(d1*d1), s2+float64(d2*d2), s3+float64(d3*d3)
		}
		return [4]float64{math.Sqrt(s0), math.Sqrt(s1), math.Sqrt(s2), math.Sqrt(s3)}
	case lift.Cosine:
		var n0, n1, n2, n3 float64
		for j, q := range values {
			x0, x1, x2, x3 := float64(r0[j]), float64(r1[j]), float64(r2[j]), float64(r3[j])
			s0, s1, s2, s3 = s0+float64(q*x0), s1+float64(q*x1), s2+float64(q*x2), s3+float64(q*x3)
			n0, n1, n2, n3 = n0+float64(x0*x0), n1+float64(x1*x1), n2+float64(x2*x2), n3+float64(x3*x3)
		}
		return [4]float64{query.cosine(s0, n0), query.cosine(s1, n1), query.cosine(s2, n2), query.cosine(s3, n3)}
	}
	for j, q := range values {
		s0, s1 = s0+float64(q*float64(r0[j])), s1+float64(q*float64(r1[j]))
		s2, s3 = s2+float64(q*float64(r2[j])), s3+float64(q*float64(r3[j]))
	}
	return [4]float64{s0, s1, s2, s3}
}

func (q *Query) cosine(product, squares float64) float64 {
	if q.norm == 0 || squares == 0 {
		return 1
	}
	return min(max(1-product/(q.norm*math.Sqrt(squares)), 0), 2)
}
