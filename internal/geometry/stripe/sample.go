package stripe

import (
	"math"
	"math/rand/v2"

	"github.com/rankseek/rankseek/internal/geometry/points"
	"github.com/rankseek/rankseek/internal/quickselect"
)

// miss is the chance that a sample is not within eps for one query. A miss costs a second search, never the answer.
const miss = 0.05

// A Sample is the paper's eps-sample: it turns a rank into a stripe of about 2 eps n rows.
type Sample struct {
	rows *points.Set
	n    int
	eps  float64
}

// NewSample draws ln(2/miss) / (2 eps²) rows, which the Dvoretzky-Kiefer-Wolfowitz bound asks for one direction.
// An eps of 0 is the paper's choice for an exact row, n^(-1/3).
func NewSample(set *points.Set, eps float64, seed uint64) *Sample {
	if eps == 0 {
		eps = 1 / math.Cbrt(float64(set.N))
	}
	m := int(min(float64(set.N), math.Ceil(math.Log(2/miss)/(2*eps*eps))))
	random, ids := rand.New(rand.NewPCG(seed, 0)), set.IDs()
	for i := range m {
		j := i + random.IntN(set.N-i)
		ids[i], ids[j] = ids[j], ids[i]
	}
	return &Sample{set.Gather(ids[:m]), set.N, eps}
}

// Bytes is the size of the sample.
func (s *Sample) Bytes() int64 { return s.rows.Bytes() }

// Surround sets the stripe of q around a rank and searches it, widening it until the counts prove that it holds that
// rank: q.Above < rank <= q.Above + q.Inside.
func (s *Sample) Surround(index Searcher, q *Query, rank int) {
	m, position := float64(s.rows.N), float64(rank)/float64(s.n)
	for eps := max(s.eps, 0.5/m); ; eps *= 2 {
		scores := s.rows.AppendScores(q.leaf[:0], q.Weights, 0, s.rows.N)
		q.leaf = scores
		// The order descends, so the earlier of the two sample ranks gives the upper end. A rank outside the sample
		// leaves that end open.
		q.Min, q.Max = math.Inf(-1), math.Inf(1)
		if first := int(math.Floor(m * (position - eps))); first >= 1 {
			q.Max = quickselect.Nth(scores, s.rows.N-first)
			scores = scores[:s.rows.N-first+1]
		}
		if last := int(math.Ceil(m * (position + eps))); last <= s.rows.N {
			q.Min = quickselect.Nth(scores, s.rows.N-last)
		}
		index.Search(q)
		if q.Above < rank && rank <= q.Above+q.Inside {
			return
		}
	}
}

// At returns the exact row at a rank, using q for its weights and its memory.
func (s *Sample) At(index Searcher, q *Query, rank int) (id int, score float64) {
	q.Want = Scores
	s.Surround(index, q, rank)
	return q.Hits.Pick(rank - q.Above)
}
