package method

import (
	"context"
	"time"
)

// An Op is what a [Task] asks of each query.
type Op string

// The operations. The first three give rows, and the others one number.
const (
	Page  Op = "page"  // the rows at the ranks from First to Last
	Band  Op = "band"  // as many rows, starting with the first that has the known row's score
	Each  Op = "each"  // the row at rank First among the other rows; query i is row i
	Rank  Op = "rank"  // the best rank that has the known row's score
	Count Op = "count" // the number of rows whose score is the known row's or better
)

// A Task is one call, for some consecutive queries of the data set.
type Task struct {
	Op          Op
	From, To    int // Data.Queries[From:To]
	First, Last int
	Threads     int
	Known       []int64   // a row for each of Data.Queries
	Exclude     [][]int64 // nil, or the rows that each of Data.Queries leaves out
	Where       []string  // nil, or a filter for each of Data.Queries
}

// A Solver is an Index that takes tasks. It returns an answer for each query and the time that it took, or a *Refusal.
type Solver interface {
	Solve(ctx context.Context, task Task) ([][]int64, time.Duration, error)
}
