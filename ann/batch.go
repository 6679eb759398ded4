package ann

import (
	"context"
	"errors"
	"hash/maphash"
	"slices"
	"sync"

	"github.com/rankseek/rankseek/internal/engine/search"
	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/lsm"
	"github.com/rankseek/rankseek/internal/storage/store"
)

// A round goes to the engine once it holds this many jobs, query values, wanted rows or listed rows.
const (
	roundJobs   = 1024
	roundValues = 1 << 21
	roundRows   = 1 << 20
	roundListed = 1 << 22
)

// pooledHits is the largest buffer of hits that a job keeps for the next round.
const pooledHits = 1 << 10

// A round is the jobs that the engine gets in one call. It is pooled, so that a warm query allocates only its result.
type round struct {
	jobs         []search.Job
	owners       []owner
	rows, listed int // wanted by the jobs' windows, and in their lists

	// Requests for the ranks of known rows share a job if they have the same order.
	rankJobs map[order]int
	seed     maphash.Seed

	ranks []int // scratch
	terms []*Filter
}

// An owner is a request that a job answers.
type owner struct {
	request, job int
	row          int // of the job's Rows, if it is a Rank
}

// An order is a filter and a hash of a query.
type order struct {
	filter *Filter
	query  uint64
}

var rounds = sync.Pool{New: func() any { return &round{rankJobs: map[order]int{}, seed: maphash.MakeSeed()} }}

// answer fills results[i] for each requests[i].
func (r *reader) answer(ctx context.Context, requests []Request, results []Result) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	s, err := r.acquire()
	if err != nil {
		return err
	}
	defer s.Release()
	return answerFrom(ctx, s, requests, results)
}

func answerFrom(ctx context.Context, s *lsm.State, requests []Request, results []Result) error {
	rd := rounds.Get().(*round)
	defer rounds.Put(rd)
	defer rd.reset()
	threads := threadsFor(requests)
	// Ids and stored queries are read in place, outside the engine's own guard.
	return translate(store.Guard(func() error {
		firsts, next := groupByBroadTerms(s, requests)
		for _, first := range firsts {
			rd.terms = requests[first].Query.Filter.appendTerms(rd.terms[:0])
			shared, sharedErr := selectBroad(ctx, s, rd.terms, threads)
			for i := first; i < len(requests); i = next.after(i) {
				if results[i] = (Result{Err: sharedErr}); sharedErr == nil {
					results[i] = rd.add(ctx, s, shared, &requests[i], i)
				}
				// Damage and cancellation concern every request.
				if err := results[i].Err; err != nil && !errors.Is(err, ErrInvalid) && !errors.Is(err, ErrNotFound) {
					return err
				}
				if rd.full(s.Shape.Dim) || next.after(i) == len(requests) {
					if err := rd.run(ctx, shared.views, threads, requests, results); err != nil {
						return err
					}
				}
			}
		}
		return nil
	}))
}

// threadsFor returns the most threads that any request asks for; 0 is all cores.
func threadsFor(requests []Request) int {
	most := 0
	for i := range requests {
		if requests[i].Query.Threads == 0 {
			return 0
		}
		most = max(most, requests[i].Query.Threads)
	}
	return most
}

func (rd *round) reset() {
	for i := range rd.jobs {
		job := &rd.jobs[i]
		if job.Skip, job.Only = nil, nil; cap(job.Hits) > pooledHits {
			job.Hits, job.Ties, job.Rows = nil, nil, nil
		}
	}
	clear(rd.rankJobs)
	clear(rd.terms)
	rd.jobs, rd.owners, rd.rows, rd.listed = rd.jobs[:0], rd.owners[:0], 0, 0
}

func (rd *round) full(dim int) bool {
	return len(rd.jobs) >= roundJobs || len(rd.jobs)*dim >= roundValues || rd.listed >= roundListed ||
		rd.rows >= roundRows || len(rd.owners) >= roundRows
}

// add checks a request and queues its job, unless the answer is plainly empty. It returns the result so far.
func (rd *round) add(ctx context.Context, s *lsm.State, shared selection, request *Request, position int) Result {
	if request.Query.Explain != nil {
		*request.Query.Explain = Stats{}
	}
	rd.terms = request.Query.Filter.appendTerms(rd.terms[:0])
	kept, err := shared.withShort(ctx, s, rd.terms)
	if err != nil {
		return Result{Err: err}
	}
	result := Result{Total: kept.rows, Unmatched: kept.unmatched}
	n := len(rd.jobs)
	rd.jobs = slices.Grow(rd.jobs, 1)
	job := &rd.jobs[:n+1][n]
	*job = search.Job{
		Query: job.Query[:0], Windows: job.Windows[:0], Rows: job.Rows[:0], Hits: job.Hits[:0], Ties: job.Ties[:0],
		Skip: kept.skip, Only: kept.only, Listed: kept.listed,
	}
	if job.Query, result.Err = appendQuery(job.Query, s, &request.Query); result.Err == nil {
		result.Err = rd.plan(job, s, &kept, request)
	}
	if result.Err != nil || kept.rows == 0 || job.Kind == search.Select && len(job.Windows) == 0 {
		return result
	}
	if job.Kind == search.Rank {
		same := order{request.Query.Filter, maphash.Bytes(rd.seed, store.Bytes(job.Query))}
		if j, ok := rd.rankJobs[same]; ok && slices.Equal(rd.jobs[j].Query, job.Query) {
			rd.owners = append(rd.owners, owner{position, j, len(rd.jobs[j].Rows)})
			rd.jobs[j].Rows = append(rd.jobs[j].Rows, job.Rows[0])
			return result
		}
		rd.rankJobs[same] = n
	}
	for _, window := range job.Windows {
		rd.rows += window.Last - window.First + 1
	}
	rd.listed += len(job.Skip) + len(job.Only)
	rd.jobs, rd.owners = rd.jobs[:n+1], append(rd.owners, owner{position, n, 0})
	return result
}

// run answers the queued jobs and empties the round.
func (rd *round) run(ctx context.Context, views []segment.View, threads int, requests []Request, results []Result) error {
	if len(rd.jobs) == 0 {
		return nil
	}
	defer rd.reset()
	if err := search.Run(ctx, views, rd.jobs, threads); err != nil {
		return err
	}
	for _, o := range rd.owners {
		results[o.request].complete(&rd.jobs[o.job], o.row, &requests[o.request])
	}
	return nil
}
