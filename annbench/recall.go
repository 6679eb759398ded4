package annbench

import "github.com/rankseek/rankseek/lift"

// tolerance is what ann-benchmarks adds to the true k-th distance.
const tolerance = 1e-3

// Recall is the share of the k nearest rows that a method found, by the rule of ann-benchmarks: of the first k rows
// returned, one counts if its distance is at most the true k-th distance plus 0.001. Under a metric whose largest
// score comes first the rule is mirrored. The scores are the reference scores of the rows returned.
func Recall(metric lift.Metric, scores []float64, k int, kth float64) float64 {
	if k < 1 {
		return 0
	}
	found := 0
	for _, score := range scores[:min(k, len(scores))] {
		if metric.Descending() && score >= kth-tolerance || !metric.Descending() && score <= kth+tolerance {
			found++
		}
	}
	return float64(found) / float64(k)
}
