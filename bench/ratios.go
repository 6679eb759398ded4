package bench

import (
	"fmt"

	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/bench/internal/result"
)

const ours = "rankseek"

// ratios divides the figures of a grid by one another. A ratio whose figures were not measured is left out.
func ratios(s *result.Set) []result.Ratio {
	d := divider{Set: s}
	own := s.Build(ours)
	if own == nil {
		return nil
	}
	median := s.Rows / 2
	d.worst("ranks up to n/128: fastest float scan / rankseek", 1, s.Rows/128)
	d.worst("n/8 to 3n/4: fastest float scan / rankseek", s.Rows/8, 3*s.Rows/4)
	for _, r := range []rank{{topK, "rank 10"}, {median, "n/2"}} {
		for _, work := range []result.Work{result.Single, result.Batch} {
			name := r.label + ": fastest exact method / rankseek"
			if work == result.Batch {
				name = "batch, " + name
			}
			if best := d.fastest(method.Exact, work, r.at); best != nil {
				d.divide(name, best, s.Cell(ours, work, r.at), best.Method)
			}
		}
		if two := s.Cell(ours, result.TwoThreads, r.at); two != nil && s.Bandwidth[1] > 0 {
			detail := fmt.Sprintf("%.0f%% of the memory limit", 100*two.BytesRead*two.PerSecond/s.Bandwidth[1])
			d.divide(r.label+": one thread / two", s.Cell(ours, result.Single, r.at), two, detail)
		}
	}
	d.divide("n/2: page of 100 / one row", s.Cell(ours, result.Page, median), s.Cell(ours, result.Single, median), "")
	d.divide("n/2: fastest float scan / estimate",
		d.fastest(method.Floor, result.Single, median), s.Cell(ours, result.Estimate, median), "")
	if hnsw := s.Build("faiss-hnsw"); hnsw != nil {
		d.add("build: FAISS HNSW / rankseek", hnsw.Seconds/own.Seconds, "")
	}
	d.add("index size / raw vectors", float64(own.Bytes)/float64(s.RawBytes), "")
	return d.found
}

type divider struct {
	*result.Set
	found []result.Ratio
}

func (d *divider) add(name string, value float64, detail string) {
	d.found = append(d.found, result.Ratio{Name: name, Kernel: d.Kernel, Value: value, Detail: detail})
}

func (d *divider) divide(name string, above, below *result.Cell, detail string) {
	if above != nil && below != nil {
		d.add(name, above.Median/below.Median, detail)
	}
}

// fastest returns the fastest cell among the methods of a kind, built in or not, or nil.
func (d *divider) fastest(kind method.Kind, work result.Work, rank int) (best *result.Cell) {
	for _, b := range d.Builds {
		if c := d.Cell(b.Method, work, rank); c != nil && b.Kind == string(kind) && (best == nil || c.Median < best.Median) {
			best = c
		}
	}
	return best
}

// worst takes the least lead over the fastest float scan among the ranks from first to last.
func (d *divider) worst(name string, first, last int) {
	var own, scan *result.Cell
	for _, c := range d.Cells {
		if c.Method != ours || c.Work != result.Single || c.Queries == 0 || c.Rank < first || c.Rank > last {
			continue
		}
		best := d.fastest(method.Floor, result.Single, c.Rank)
		if best != nil && (own == nil || best.Median/c.Median < scan.Median/own.Median) {
			own, scan = &c, best
		}
	}
	if own != nil {
		d.divide(name, scan, own, scan.Method+", worst at "+own.Label)
	}
}
