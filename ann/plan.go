package ann

import (
	"cmp"
	"math"
	"slices"

	"github.com/rankseek/rankseek/internal/engine/search"
	"github.com/rankseek/rankseek/internal/storage/lsm"
)

// plan checks a request's arguments and states them as a job for the engine.
func (rd *round) plan(job *search.Job, s *lsm.State, kept *selection, request *Request) error {
	n := kept.rows
	job.Kind = search.Select
	switch request.Op {
	case OpAt, OpQuantile:
		return rd.planRanks(job, request, n)
	case OpPage:
		if request.Offset < 0 || request.Limit < 0 {
			return invalidf("offset %d and limit %d: neither may be negative", request.Offset, request.Limit)
		}
		if size := min(request.Limit, n-request.Offset); size > 0 {
			want(job, request.Offset+1, request.Offset+size)
		}
		return nil
	case OpBand, OpCount:
		return planBand(job, request)
	case OpRank:
		job.Kind = search.Rank
		return planKnown(job, s, kept, request.ID)
	case OpScore:
		if len(request.IDs) == 0 {
			return invalidf("give at least one id to score")
		}
		job.Kind = search.Score
		return planKnown(job, s, kept, request.IDs...)
	case OpAround:
		return planAround(job, request, n)
	case OpEstimate:
		rank, err := resolveRank(request.Rank, n)
		job.Kind = search.Estimate
		want(job, rank, rank)
		return err
	case OpGap:
		return planGap(job, request, n)
	}
	return invalidf("Request.Op is %d, which is not an operation", request.Op)
}

// planKnown finds the rows that a request names.
func planKnown(job *search.Job, s *lsm.State, kept *selection, ids ...ID) error {
	for _, id := range ids {
		ref, err := locate(s, id)
		if err != nil {
			return err
		}
		if !kept.has(ref) {
			return errorf(ErrNotFound, "the filter leaves out id %s, so it has no place in the order", quoteID(id))
		}
		job.Rows = append(job.Rows, ref)
	}
	return nil
}

func want(job *search.Job, first, last int) {
	job.Windows = append(job.Windows, search.Window{First: first, Last: last})
}

// planRanks asks for each distinct rank once, and for a run of ranks as one window.
func (rd *round) planRanks(job *search.Job, request *Request, n int) error {
	if request.numRanks() == 0 {
		return invalidf("give at least one rank or quantile")
	}
	rd.ranks = rd.ranks[:0]
	for k := range request.numRanks() {
		rank, err := request.nthRank(k, n)
		if err != nil {
			return err
		}
		rd.ranks = append(rd.ranks, rank)
	}
	slices.Sort(rd.ranks)
	for _, rank := range rd.ranks {
		if last := len(job.Windows) - 1; last >= 0 && rank <= job.Windows[last].Last+1 {
			job.Windows[last].Last = rank
		} else {
			want(job, rank, rank)
		}
	}
	return nil
}

func planBand(job *search.Job, request *Request) error {
	switch {
	case math.IsNaN(request.Min) || math.IsNaN(request.Max):
		return invalidf("an end of the band is NaN")
	case request.Min > request.Max:
		return invalidf("min %g is above max %g: both are scores, whichever end ranks first", request.Min, request.Max)
	case request.Op == OpBand && request.Offset < 0:
		return invalidf("offset %d is negative", request.Offset)
	}
	job.Kind, job.Min, job.Max = search.Count, request.Min, request.Max
	if request.Op == OpBand && request.Limit != 0 {
		// No band is this long, and the engine may add the two.
		const endless = math.MaxInt / 4
		job.Kind, job.Offset, job.Limit = search.Band, min(request.Offset, endless), min(request.Limit, endless)
	}
	return nil
}

func planAround(job *search.Job, request *Request, n int) error {
	rank, err := resolveRank(request.Rank, n)
	if err != nil {
		return err
	}
	size := min(request.Kappa, n)
	switch {
	case request.Kappa != 0 && request.Eps != 0:
		return invalidf("give kappa or eps, not both")
	case request.Eps > 0 && request.Eps <= 1:
		size = share(request.Eps, n)
	case request.Eps != 0:
		return invalidf("eps %g must be above 0 and at most 1", request.Eps)
	case request.Kappa < 1:
		return invalidf("kappa %d must be at least 1", request.Kappa)
	}
	first := min(max(rank-(size-1)/2, 1), n-size+1)
	want(job, first, first+size-1)
	return nil
}

func planGap(job *search.Job, request *Request, n int) error {
	from, fromErr := resolveRank(request.From, n)
	to, toErr := resolveRank(request.To, n)
	if err := cmp.Or(fromErr, toErr); err != nil {
		return err
	}
	if from >= to {
		return invalidf("a gap needs two rows: from (rank %d) must come before to (rank %d)", from, to)
	}
	want(job, from, to)
	return nil
}

// numRanks is the number of rows that an OpAt or OpQuantile asks for.
func (request *Request) numRanks() int {
	if request.Op == OpAt {
		return len(request.Ranks)
	}
	return len(request.Quantiles)
}

// nthRank is the k-th of those rows' ranks, within 1..n.
func (request *Request) nthRank(k, n int) (int, error) {
	if request.Op == OpAt {
		return resolveRank(request.Ranks[k], n)
	}
	p := request.Quantiles[k]
	if !(p >= 0 && p <= 1) {
		return 0, invalidf("quantile %g is not between 0 and 1", p)
	}
	return resolveRank(share(p, n), n)
}

// resolveRank turns a rank that may count from the end into one within 1..n.
func resolveRank(rank, n int) (int, error) {
	switch {
	case rank == 0:
		return 0, invalidf("there is no rank 0: ranks start at 1, and -1 is the last row")
	case rank > n || rank < -n:
		return 0, invalidf("rank %d is beyond the %d rows in the order", rank, n)
	case rank < 0:
		return n + 1 + rank, nil
	}
	return rank, nil
}

// share is max(1, ceil(p n)), found as the least k with k/n >= p: the rounded product would make 0.07 of 100 into 8.
func share(p float64, n int) int {
	k := max(1, int(p*float64(n))-1)
	for k < n && float64(k)/float64(n) < p {
		k++
	}
	return k
}
