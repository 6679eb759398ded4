package ann_test

import (
	"fmt"
	"os"
	"slices"
	"testing"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/internal/engine/kernel"
)

var allMetrics = []ann.Metric{ann.L2, ann.Cosine, ann.IP, ann.Linear}

// TestExact compares every operation with the oracle, alone and in a batch, under every kernel. A seed picks the
// metric, the shape and all the rest; RANKSEEK_SEEDS=FROM-TO runs other seeds than the usual ones.
func TestExact(t *testing.T) {
	combinations := len(allMetrics) * len(hardShapes)
	from, to, step := 0, 2*combinations-1, 1
	if seeds := os.Getenv("RANKSEEK_SEEDS"); seeds != "" {
		if _, err := fmt.Sscanf(seeds, "%d-%d", &from, &to); err != nil {
			t.Fatalf("RANKSEEK_SEEDS=%s is not FROM-TO", seeds)
		}
	} else if testing.Short() {
		step = 11
	}
	for seed := from; seed <= to; seed += step {
		metric, shape := allMetrics[seed%len(allMetrics)], hardShapes[seed%combinations/len(allMetrics)]
		t.Run(fmt.Sprintf("%d-%v-%s", seed, metric, shape.name), func(t *testing.T) {
			checkTrial(t, newTrial(t, uint64(seed), metric, shape))
		})
	}
}

// A question is a request with the order that it is about, and the right answer.
type question struct {
	request ann.Request
	order   []ann.Row
	want    ann.Result
}

func checkTrial(t *testing.T, tr *trial) {
	var questions []question
	filter, keptRows, keptIDs := tr.newFilter()
	for k := range 5 {
		query, point := tr.newQuery()
		rows, ids := tr.rows, tr.ids
		if k >= 3 {
			query.Filter, rows, ids = filter, keptRows, keptIDs
		}
		order := bruteOrder(tr.options.Metric, point, rows, ids)
		for _, request := range tr.newRequests(query, order) {
			questions = append(questions, question{request, order, expectedResult(order, request)})
		}
	}
	tr.random.Shuffle(len(questions), func(i, j int) { questions[i], questions[j] = questions[j], questions[i] })
	requests := make([]ann.Request, len(questions))
	for i, q := range questions {
		requests[i] = q.request
	}

	eachKernel(t, func() {
		results, err := tr.index.Batch(t.Context(), requests)
		noError(t, err)
		for i, q := range questions {
			q.check(t, "in a batch", results[i])
			q.check(t, "alone", askAlone(t.Context(), tr.index, q.request, q.want))
		}
	})
}

func (q question) check(t *testing.T, how string, got ann.Result) {
	t.Helper()
	problem := resultMismatch(got, q.want)
	if problem == "" && q.request.Op == ann.OpEstimate {
		// How often it is near enough is another test's matter. Its row must be real.
		e := got.Estimate
		real := slices.ContainsFunc(q.order, func(row ann.Row) bool { return row.ID == e.ID && row.Score == e.Score })
		if !real || e.RankError < 0 || e.RankError > len(q.order) || !(e.Confidence > 0.5 && e.Confidence <= 1) {
			problem = fmt.Sprintf("estimate %+v (is a row of the order: %t)", e, real)
		}
	}
	if problem != "" {
		request, query := q.request, q.request.Query
		request.Query = ann.Query{}
		t.Fatalf("%s, kernel %s, threads %d, filtered %t: %s\nrequest %+v\nquery %.200s", how, kernel.Name(),
			query.Threads, query.Filter != nil, problem, request, fmt.Sprint(query.Like, query.Vector, query.Values))
	}
}

// eachKernel runs check under every kernel that this CPU has. The test must not be parallel.
func eachKernel(t *testing.T, check func()) {
	t.Helper()
	defer func(name string) { noError(t, kernel.Use(name)) }(kernel.Name())
	for _, name := range kernel.Available() {
		noError(t, kernel.Use(name))
		check()
	}
}

// At the widest rows, weights and codes that are all extreme come nearest to overflowing the kernels' sums.
func TestExactAtTheLargestDimension(t *testing.T) {
	if testing.Short() {
		t.Skip("slow under the race detector")
	}
	var vectors [][]float32
	var ids []ann.ID
	for i := range 20 {
		vectors, ids = append(vectors, slices.Repeat([]float32{float32(i*i - 99)}, ann.MaxDim)), append(ids, ann.IntID(int64(i)))
		vectors[i][i] = 1
	}
	query := slices.Repeat([]float32{-7}, ann.MaxDim)
	for _, metric := range allMetrics {
		index, order := indexOfVectors(t, ann.Options{Metric: metric}, vectors...), bruteOrder(metric, query, vectors, ids)
		eachKernel(t, func() {
			wantRows(t, order[2], order[16])(index.At(t.Context(), point(query...), 3, 17))
			wantRows(t, order[4:7]...)(index.Band(t.Context(), point(query...), min(order[4].Score, order[6].Score), max(order[4].Score, order[6].Score), 0, -1))
		})
	}
}
