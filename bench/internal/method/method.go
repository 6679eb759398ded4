// Package method defines what the harness asks of anything that it measures.
package method

import (
	"context"
	"fmt"
	"time"
)

// A Method is one way to find the row at a rank.
type Method struct {
	Name string // lower case, as typed after --methods
	Kind Kind
	Peer bool // an outside program, not one of the built-in baselines

	Unbatched bool // it answers a batch one query after another

	// Build prepares the method for a data set. It returns a *Refusal for a set that it does not serve.
	Build func(ctx context.Context, data *Data, env Env) (Index, error)
}

// A Kind says what a method promises about its answers.
type Kind string

// The kinds of method.
const (
	Proven      Kind = "proven"      // the reference order, ties included: one miss fails the run
	Exact       Kind = "exact"       // looks at every row that could matter, in its own rounding
	Approximate Kind = "approximate" // may overlook rows
	Floor       Kind = "floor"       // does part of the work and gives no answer
)

// Env is what a build may use.
type Env struct {
	Dir          string // an existing scratch directory, shared by the methods of one data set and removed after it
	Threads      int
	QueryThreads int // for a method that cannot change its threads once it is built
	Seed         uint64
	Eps          float64 // the share of the rows in Answer.Near
}

// A Call asks for one rank of some consecutive queries of the data set.
type Call struct {
	From, To int // Data.Queries[From:To]; one query unless Batch is set
	Rank     int // from 1 to Data.N
	Threads  int
	Batch    bool
}

// An Answer is a method's result for one query. Rows are named by their position in the data set.
type Answer struct {
	Row       int64   // the row at the rank, or None
	Near      []int64 // of a method that returns a list, its last Eps*N rows; otherwise nil
	BytesRead int64   // 0 if unknown
}

// None is the Row of a method whose list ended before the rank.
const None = -1

// A Searcher answers calls, one at a time.
type Searcher interface {
	// Search returns one answer per query and the time that the method itself took.
	// A *Refusal is recorded in the results; any other error ends the run.
	Search(ctx context.Context, call Call) ([]Answer, time.Duration, error)
}

// An Index is a method made ready for one data set.
type Index interface {
	Searcher
	Info() Info
	Close() error
}

// A Lister is an Index that can also list its k best rows for each of the first queries, for top-k recall.
type Lister interface {
	Top(ctx context.Context, queries, k int) ([][]int64, error)
}

// A Warmer is an Index whose files the system may drop from memory while other methods run. The others hold their
// data in memory throughout, so before each turn the harness has it read them again, off the clock.
type Warmer interface {
	Warm(ctx context.Context) error
}

// Info describes a built index. The harness measures BuildTime and PeakBytes around Build if they are zero.
type Info struct {
	Settings  string // parameters and versions, for the report
	Bytes     int64  // all that a query needs, vectors included; 0 if unknown
	BuildTime time.Duration
	PeakBytes int64 // negative if unknown
}

// A Refusal says why a method does not serve a data set, a rank or a batch.
type Refusal struct{ Reason string }

func (r *Refusal) Error() string { return r.Reason }

// Refuse returns a *Refusal.
func Refuse(format string, args ...any) error { return &Refusal{fmt.Sprintf(format, args...)} }

// Func is a Searcher made of a function that answers one query on the threads that the call names.
// A batch takes the queries in turn.
type Func func(ctx context.Context, query int, call Call) (Answer, error)

// Search implements Searcher.
func (f Func) Search(ctx context.Context, call Call) ([]Answer, time.Duration, error) {
	answers := make([]Answer, call.To-call.From)
	start := time.Now()
	for i := range answers {
		var err error
		if answers[i], err = f(ctx, call.From+i, call); err != nil {
			return nil, 0, err
		}
	}
	return answers, time.Since(start), nil
}

// NewIndex joins a searcher and its description. Close calls release, which may be nil.
func NewIndex(s Searcher, info Info, release func()) Index { return plain{s, info, release} }

type plain struct {
	Searcher
	info    Info
	release func()
}

func (p plain) Info() Info { return p.info }

func (p plain) Close() error {
	if p.release != nil {
		p.release()
	}
	return nil
}
