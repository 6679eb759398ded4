package bench

import (
	"fmt"
	"strings"

	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/bench/internal/result"
)

const (
	ours      = "rankseek"
	floatPass = "float-pass"
	million   = 1_000_000

	// atMemoryLimit is the share of the measured bandwidth from which a query counts as bound by it.
	atMemoryLimit = 0.9
)

// targets sets the project's speed goals beside a set's figures. A goal whose figures were not measured is left out.
func targets(s *result.Set) []result.Target {
	t := scorer{Set: s}
	if s.Metric == "linear" || s.Threads != 1 || s.Build(ours) == nil {
		return nil
	}
	median := s.Rows / 2
	t.worst("ranks up to n/128: float pass / rankseek", 4, floatPass, 1, s.Rows/128)
	deep := 2.5
	if strings.HasPrefix(s.Name, "gauss-100") { // noise has a goal of its own
		deep = 2
	}
	t.worst("n/8 to 3n/4: float pass / rankseek", deep, floatPass, s.Rows/8, 3*s.Rows/4)
	if s.Rows >= million {
		t.worst("n/2: FAISS Flat / rankseek", 20, "faiss-flat", median, median)
	}
	t.bestExact("rank 10: best exact rival / rankseek", 1, result.Single, topK)
	t.bestExact("batch at rank 10: best exact rival / rankseek", 3, result.Batch, topK)
	t.bestExact("batch at n/2: best exact rival / rankseek", 3, result.Batch, median)
	if page, one := s.Cell(ours, result.Page, median), s.Cell(ours, result.Single, median); page != nil && one != nil {
		t.atMost("n/2: page of 100 / one row", 1.1, page.Median/one.Median, "")
	}
	estimate, pass := s.Cell(ours, result.Estimate, median), s.Cell(floatPass, result.Single, median)
	if estimate != nil && pass != nil && s.Rows >= million {
		t.atLeast("float pass / estimate", 50, pass.Median/estimate.Median, "")
	}
	t.twoThreads("rank 10: one thread / two", topK)
	t.twoThreads("n/2: one thread / two", median)
	t.kernels(topK, median)
	if hnsw := s.Build("faiss-hnsw"); hnsw != nil && s.Rows >= million {
		t.atLeast("build: FAISS HNSW / rankseek", 5, hnsw.Seconds/s.Build(ours).Seconds, "")
	}
	t.atMost("index size / raw float32", 1.6, float64(s.Build(ours).Bytes)/float64(s.RawBytes), "")
	return t.found
}

type scorer struct {
	*result.Set
	found []result.Target
}

func (t *scorer) atLeast(name string, goal, ratio float64, detail string) {
	t.found = append(t.found, result.Target{Name: name, Goal: goal, Ratio: ratio, Met: ratio >= goal, Detail: detail})
}

func (t *scorer) atMost(name string, goal, ratio float64, detail string) {
	t.found = append(t.found, result.Target{Name: name, Goal: goal, AtMost: true, Ratio: ratio, Met: ratio <= goal, Detail: detail})
}

// worst takes the least speed-up over a rival among the ranks from first to last.
func (t *scorer) worst(name string, goal float64, rival string, first, last int) {
	var least float64
	var label string
	for _, c := range t.Cells {
		if c.Method != ours || c.Work != result.Single || c.Queries == 0 || c.Rank < first || c.Rank > last {
			continue
		}
		if other := t.Cell(rival, result.Single, c.Rank); other != nil && (label == "" || other.Median/c.Median < least) {
			least, label = other.Median/c.Median, c.Label
		}
	}
	switch {
	case label == "":
	case first == last:
		t.atLeast(name, goal, least, "")
	default:
		t.atLeast(name, goal, least, "worst at "+label)
	}
}

// bestExact compares with the fastest exact method, built in or not, provided that an outside one ran.
func (t *scorer) bestExact(name string, goal float64, work result.Work, rank int) {
	var best *result.Cell
	outside := false
	for _, b := range t.Builds {
		c := t.Cell(b.Method, work, rank)
		if c == nil || b.Method == ours || b.Kind != string(method.Exact) && b.Kind != string(method.Proven) {
			continue
		}
		outside = outside || b.Peer
		if best == nil || c.Median < best.Median {
			best = c
		}
	}
	if own := t.Cell(ours, work, rank); own != nil && outside {
		t.atLeast(name, goal, best.Median/own.Median, best.Method)
	}
}

func (t *scorer) twoThreads(name string, rank int) {
	one, two := t.Cell(ours, result.Single, rank), t.Cell(ours, result.TwoThreads, rank)
	if one == nil || two == nil || t.Bandwidth[1] == 0 {
		return
	}
	share := two.BytesRead * two.PerSecond / t.Bandwidth[1]
	t.atLeast(name, 1.7, one.Median/two.Median, fmt.Sprintf("%.0f%% of the memory limit", 100*share))
	last := &t.found[len(t.found)-1]
	last.Met = last.Met || share >= atMemoryLimit
}

func (t *scorer) kernels(ranks ...int) {
	var most float64
	var label string
	for _, rank := range ranks {
		wide, narrow := t.Cell(ours, result.Single, rank), t.Cell(ours, result.AVX2, rank)
		if wide != nil && narrow != nil && narrow.Median/wide.Median > most {
			most, label = narrow.Median/wide.Median, wide.Label
		}
	}
	if label != "" {
		t.atMost("AVX2 kernel / AVX-512 kernel", 1.5, most, "worst at "+label)
	}
}
