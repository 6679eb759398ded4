package measure

import (
	"context"
	"slices"

	"github.com/rankseek/rankseek/annbench"
	"github.com/rankseek/rankseek/bench/internal/method"
)

// Truth judges answers to the first queries of a data set.
type Truth struct {
	data    *method.Data
	ranks   []int
	reach   int
	queries [][]annbench.Neighbour // for each query, the rows at ranks
}

// NewTruth scores every row in float64 for the first queries, to judge answers at the given ranks.
func NewTruth(ctx context.Context, data *method.Data, queries int, ranks []int, env method.Env) (*Truth, error) {
	t := &Truth{data: data, reach: data.NearRows(env.Eps) / 2}
	for _, rank := range ranks {
		t.ranks = append(t.ranks, max(rank-t.reach, 1), rank, min(rank+t.reach, data.N))
	}
	slices.Sort(t.ranks)
	t.ranks = slices.Compact(t.ranks)
	first := data.Queries[:min(queries, len(data.Queries))]
	var err error
	if data.F64 != nil {
		t.queries, err = annbench.Truth(ctx, data.Metric, data.F64, first, t.ranks, env.Threads)
	} else {
		t.queries, err = annbench.Truth(ctx, data.Metric, data.F32, first, t.ranks, env.Threads)
	}
	return t, err
}

// Queries is the number of queries whose answers can be judged.
func (t *Truth) Queries() int { return len(t.queries) }

// At returns the true row at one of the ranks.
func (t *Truth) At(query, rank int) annbench.Neighbour {
	i, _ := slices.BinarySearch(t.ranks, rank)
	return t.queries[query][i]
}

// judge reports whether the answer's row ties with the true one, and the paper's recall: whether the true row is
// among the eps n rows returned nearest the rank. A method that orders every row and returns one has no such list,
// and is credited if its row truly lies within eps n / 2 ranks.
func (t *Truth) judge(query, rank int, answer method.Answer) (hit, recalled bool) {
	want := t.At(query, rank)
	recalled = slices.Contains(answer.Near, int64(want.Row))
	if answer.Row < 0 || answer.Row >= int64(t.data.N) {
		return false, recalled
	}
	score := t.data.Score(query, int(answer.Row))
	if answer.Near == nil {
		a, b := t.At(query, max(rank-t.reach, 1)).Score, t.At(query, min(rank+t.reach, t.data.N)).Score
		recalled = min(a, b) <= score && score <= max(a, b)
	}
	hit = score == want.Score
	return hit, hit || recalled
}

// TopK returns a method's mean recall of the k nearest rows, by the rule of ann-benchmarks. K must be one of the
// ranks. The result is false if the method gives no lists.
func (t *Truth) TopK(ctx context.Context, index method.Index, k int) (recall float64, ok bool, err error) {
	lister, ok := index.(method.Lister)
	if !ok {
		return 0, false, nil
	}
	lists, err := lister.Top(ctx, t.Queries(), k)
	if err != nil || len(lists) == 0 {
		return 0, false, err
	}
	for query, rows := range lists {
		scores := make([]float64, len(rows))
		for i, row := range rows {
			scores[i] = t.data.Score(query, int(row))
		}
		recall += annbench.Recall(t.data.Metric, scores, k, t.At(query, k).Score)
	}
	return recall / float64(len(lists)), true, nil
}
