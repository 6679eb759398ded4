package oracle

import (
	"slices"
	"testing"
)

func TestOrdersWorkedOutByHand(t *testing.T) {
	rows := [][]float32{{4, 4}, {0, 0}, {-2, 0}, {2, 0}}
	query := []float32{1, 0}
	for metric, want := range map[string]Order[int64]{
		"l2": {{1, 1, 1}, {2, 3, 1}, {3, 2, 3}, {4, 0, 5}},
		"ip": {{1, 0, 4}, {2, 3, 2}, {3, 1, 0}, {4, 2, -2}},
	} {
		if got := Sort(metric, query, rows); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", metric, got, want)
		}
	}
	got := SortIDs("cosine", query, rows[1:], []string{"zero", "opposite", "same"})
	if want := (Order[string]{{1, "same", 0}, {2, "zero", 1}, {3, "opposite", 2}}); !slices.Equal(got, want) {
		t.Errorf("cosine: got %v, want %v", got, want)
	}
	if hit, best, worst := Sort("l2", query, rows).Find(3); hit.Rank != 2 || best != 1 || worst != 2 {
		t.Errorf("Find(3) = %v, %d, %d; want rank 2 within 1..2", hit, best, worst)
	}
}
