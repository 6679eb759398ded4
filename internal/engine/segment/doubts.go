package segment

import (
	"math"
	"math/bits"
	"slices"

	"github.com/rankseek/rankseek/internal/engine/codes"
	"github.com/rankseek/rankseek/internal/engine/kernel"
	"github.com/rankseek/rankseek/lift"
)

const (
	// doubtsAtOnce is how many rows go to the kernel in one call.
	doubtsAtOnce = 64
	// rowsAhead is how far ahead in a list stored vectors are prefetched.
	rowsAhead = 8
)

type doubtMemory struct {
	doubted       []uint64 // a bit for each row that any target doubts
	union         []uint32
	doubting      []*Target
	list          [doubtsAtOnce]uint32
	sums, squares [doubtsAtOnce]float32
	exact         []codes.Candidate
}

// resolve scores the targets' doubts, which lie from first to end, and adds them to the tallies. A row is fetched and
// checked once, in the order of the file, however many targets doubt it.
func (sc *Scanner) resolve(s *Segment, first, end int, targets []*Target) error {
	sc.doubting = sc.doubting[:0]
	for _, t := range targets {
		if len(t.Doubts) > 0 {
			sc.doubting = append(sc.doubting, t)
		}
	}
	shared := len(sc.doubting) > 1 && !s.inMemory() && !s.rows.wide()
	if shared {
		if err := s.checkVectors(sc.unionOfDoubts(first, end)); err != nil {
			return err
		}
	}
	for _, t := range sc.doubting {
		if err := sc.scoreDoubts(t, t.Doubts, !shared); err != nil {
			return err
		}
		t.Doubts = t.Doubts[:0]
	}
	return nil
}

func (sc *Scanner) unionOfDoubts(first, end int) []uint32 {
	sc.doubted = append(sc.doubted[:0], make([]uint64, (end-first+63)/64)...)
	for _, t := range sc.doubting {
		for _, row := range t.Doubts {
			i := row - uint32(first)
			sc.doubted[i/64] |= 1 << (i % 64)
		}
	}
	sc.union = sc.union[:0]
	for i, word := range sc.doubted {
		for ; word != 0; word &= word - 1 {
			sc.union = append(sc.union, uint32(first+64*i+bits.TrailingZeros64(word)))
		}
	}
	return sc.union
}

// checkVectors brings some rows into the cache, and checks them.
func (s *Segment) checkVectors(rows []uint32) error {
	for i := -rowsAhead; i < len(rows) && !s.inMemory(); i++ {
		if i+rowsAhead < len(rows) {
			s.prefetch(int(rows[i+rowsAhead]))
		}
		if i >= 0 {
			if err := s.checkVector(int(rows[i])); err != nil {
				return err
			}
		}
	}
	return nil
}

// scoreDoubts adds rows to a target's tally, by their scores in float32 where those have a bound, and otherwise by
// their exact ones.
func (sc *Scanner) scoreDoubts(t *Target, rows []uint32, check bool) error {
	p := t.probe
	s, set := p.segment, kernel.Active()
	rough, ok := p.Query.rough(s.rows.Metric)
	t.BytesRead += int64(len(rows) * p.RowBytes())
	for some := range slices.Chunk(rows, doubtsAtOnce) {
		sc.exact = sc.exact[:0]
		if ok {
			if check {
				if err := s.checkVectors(some); err != nil {
					return err
				}
			}
			list := sc.list[:(len(some)+3)&^3]
			for i := copy(list, some); i < len(list); i++ {
				list[i] = some[0]
			}
			if vectors := s.rows.Columns[VectorColumn].Floats32; rough.metric == lift.L2 {
				set.Distances(p.Query.narrow, vectors, list, sc.sums[:])
			} else {
				set.Products(p.Query.narrow, vectors, list, sc.sums[:], sc.squares[:])
			}
		}
		for i, row := range some {
			key, radius := rough.key(float64(sc.sums[i]), float64(sc.squares[i]))
			if c := (codes.Candidate{Lo: key - radius, Hi: key + radius, Segment: p.index, Row: row}); ok && c.Lo < c.Hi {
				t.Add(c)
			} else {
				sc.exact = append(sc.exact, c)
			}
		}
		t.Refined, t.Scored = t.Refined+len(some)-len(sc.exact), t.Scored+len(sc.exact)
		if len(sc.exact) == 0 {
			continue
		}
		if err := p.Score(sc.exact); err != nil {
			return err
		}
		for _, c := range sc.exact {
			t.Add(c)
		}
	}
	return nil
}

// A roughScore bounds a row's key by sums that were taken in float32.
type roughScore struct {
	metric lift.Metric
	norm   float64 // of the query
	// A sum is off by at most relative times the sum of its terms' magnitudes, and by underflow more.
	relative, underflow float64
}

// Under Cosine, products of vectors shorter than this might lose too much to underflow.
const shortestRough = 0x1p-40

// rough reports whether float32 is of any use to the query. To a zero query every row is a tie, under most metrics.
func (q *Query) rough(metric lift.Metric) (roughScore, bool) {
	dim := len(q.values)
	// Beside the sum's own roundings, there are those of a difference, its square, and all of the reference score.
	r := roughScore{metric, q.norm, 1.01 * float64(kernel.Float32Depth(dim)+4) * 0x1p-24, float64(dim) * 0x1p-140}
	return r, metric == lift.L2 || metric != lift.Linear && q.norm >= shortestRough
}

// key returns the key of a row that has the given sums, and how far off it may be. If a sum has overflowed, or is too
// small to trust, the two make no interval.
func (r *roughScore) key(sum, squares float64) (key, radius float64) {
	switch {
	case math.IsInf(sum, 0) || r.metric != lift.L2 && math.IsInf(squares, 0):
		return 0, 0
	case r.metric == lift.L2:
		return sum, r.relative*sum + r.underflow
	case r.metric == lift.IP: // Σ|q x| ≤ |q| |x|
		return -sum, r.relative*r.norm*math.Sqrt(squares+r.underflow) + r.underflow
	case squares < shortestRough*shortestRough:
		return 0, 0
	}
	return 1 - sum/(r.norm*math.Sqrt(squares)), 2 * r.relative // once for the product, and once for the norm
}
