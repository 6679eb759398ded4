package ann

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/rankseek/rankseek/internal/engine/search"
)

// resultOf turns a finished job into the answer to its request. Nothing in it refers to the job's buffers.
func resultOf(job *search.Job, request *Request, n int) Result {
	result := Result{Total: n}
	if request.Query.Explain != nil {
		*request.Query.Explain = Stats(job.Stats)
	}
	switch {
	case errors.Is(job.Err, search.ErrOverflow):
		result.Err = invalidf("%v", job.Err)
		return result
	case job.Err != nil:
		result.Err = translate(job.Err)
		return result
	}
	switch request.Op {
	case OpAt, OpQuantile:
		result.Rows = make([]Row, request.numRanks())
		for k := range result.Rows {
			rank, _ := request.nthRank(k, n) // checked by the plan
			i, _ := slices.BinarySearchFunc(job.Hits, rank, func(h search.Hit, rank int) int { return cmp.Compare(h.Rank, rank) })
			result.Rows[k] = rowOf(job.Hits[i])
		}
	case OpPage, OpAround, OpScore:
		result.Rows = rowsOf(job.Hits)
	case OpBand:
		result.Rows, result.Count = rowsOf(job.Hits), job.Count
	case OpCount:
		result.Count = job.Count
	case OpRank:
		result.Standing = Standing{Row: rowOf(job.Hits[0]), Best: job.Best, Worst: job.Worst}
	case OpEstimate:
		result.Estimate = Estimate{Row: rowOf(job.Hits[0]), RankError: job.RankError, Confidence: job.Confidence}
		result.Estimate.Rank = job.Windows[0].First
	case OpGap:
		if result.Gap = widestGap(job.Hits); math.IsInf(result.Gap.Width, 0) {
			return Result{Total: n, Err: invalidf("these weights take the gap beyond float64: scale them down")}
		}
	}
	return result
}

func rowOf(hit search.Hit) Row { return Row{Rank: hit.Rank, ID: ID{hit.ID}, Score: hit.Score} }

func rowsOf(hits []search.Hit) []Row {
	if len(hits) == 0 {
		return nil
	}
	rows := make([]Row, len(hits))
	for i, hit := range hits {
		rows[i] = rowOf(hit)
	}
	return rows
}

// widestGap needs at least two hits.
func widestGap(hits []search.Hit) Gap {
	after, widest := 0, -1.0
	for i := 1; i < len(hits); i++ {
		if width := math.Abs(hits[i].Score - hits[i-1].Score); width > widest {
			after, widest = i, width
		}
	}
	return Gap{Before: rowOf(hits[after-1]), After: rowOf(hits[after]), Width: widest}
}
