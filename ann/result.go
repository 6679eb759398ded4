package ann

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/rankseek/rankseek/internal/engine/codes"
	"github.com/rankseek/rankseek/internal/engine/search"
)

// complete fills in the answer to a request from its finished job, where row is its place among the job's Rows.
// Nothing in it refers to the job's buffers.
func (result *Result) complete(job *search.Job, row int, request *Request) {
	if request.Query.Explain != nil {
		*request.Query.Explain, job.Work = Stats(job.Work), codes.Work{}
	}
	if job.Err != nil {
		if result.Err = translate(job.Err); errors.Is(job.Err, search.ErrOverflow) {
			result.Err = invalidf("%v", job.Err)
		}
		return
	}
	switch request.Op {
	case OpAt, OpQuantile:
		result.Rows = make([]Row, request.numRanks())
		for k := range result.Rows {
			rank, _ := request.nthRank(k, result.Total) // checked by the plan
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
		result.Standing = Standing{Row: rowOf(job.Hits[row]), Best: job.Ties[row].First, Worst: job.Ties[row].Last}
	case OpEstimate:
		result.Estimate = Estimate{Row: rowOf(job.Hits[0]), RankError: job.RankError, Confidence: job.Confidence}
		result.Estimate.Rank = job.Windows[0].First
	case OpGap:
		if result.Gap = widestGap(job.Hits); math.IsInf(result.Gap.Width, 0) {
			result.Gap, result.Err = Gap{}, invalidf("these weights take the gap beyond float64: scale them down")
		}
	}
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
