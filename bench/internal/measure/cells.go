// Package measure times methods side by side and judges their answers.
package measure

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/bench/internal/result"
)

const (
	rounds     = 20 // turns that each cell gets, so that a change in the machine's speed falls on all alike
	minQueries = 3  // timed one at a time, whatever the budget
	minBatch   = 2
	maxBatches = 3 // timings of the final batch
)

// A Cell is a measurement to take. The caller sets Method, Work, Rank, Label and Threads; Run fills in the rest.
type Cell struct {
	result.Cell
	Searcher method.Searcher
	Kind     method.Kind
	Limit    int           // the most queries: in all, or in one batch
	Budget   time.Duration // the cell stops early when it has used this
	Whole    bool          // a batch outgrows the budget for as long as that makes each query faster

	times                 []float64 // seconds per query, of each query or each batch
	spent                 time.Duration
	hits, recalled, reads int
	bytes                 int64
}

// Run takes the measurements, interleaved. It fails if a method of kind Proven gives a wrong row.
// Progress may be nil.
func Run(ctx context.Context, cells []*Cell, truth *Truth, progress func(done, total int64)) error {
	for round := 1; round <= rounds; round++ {
		for i, c := range cells {
			turn := c.singles
			if c.Work == result.Batch {
				turn = c.batches
			}
			if c.Refused == "" {
				var err error
				if i == 0 || cells[i-1].Method != c.Method {
					err = c.warm(ctx, truth)
				}
				if err == nil {
					err = turn(ctx, truth, round)
				}
				if refusal, ok := errors.AsType[*method.Refusal](err); ok {
					c.Refused = refusal.Reason
				} else if err != nil {
					return fmt.Errorf("%s at rank %d: %w", c.Method, c.Rank, err)
				}
			}
			if progress != nil {
				progress(int64((round-1)*len(cells)+i+1), int64(rounds*len(cells)))
			}
		}
	}
	for _, c := range cells {
		c.summarise()
	}
	return nil
}

// warm runs one query off the clock, so that a method's first cell does not pay for the caches that the method before
// it took over.
func (c *Cell) warm(ctx context.Context, truth *Truth) error {
	if warmer, ok := c.Searcher.(method.Warmer); ok {
		if err := warmer.Warm(ctx); err != nil {
			return err
		}
	}
	if c.Work == result.Batch || c.spent >= c.Budget {
		return nil
	}
	last := len(truth.data.Queries) - 1
	_, _, err := c.Searcher.Search(ctx, method.Call{From: last, To: last + 1, Rank: c.Rank, Threads: c.Threads})
	return err
}

// singles times queries one at a time until the cell has used the round's share of its queries or its budget.
func (c *Cell) singles(ctx context.Context, truth *Truth, round int) error {
	limit := min(c.Limit, truth.Queries())
	for c.Queries*rounds < limit*round &&
		(c.spent*rounds < c.Budget*time.Duration(round) || c.Queries*rounds < minQueries*round) {
		if err := c.call(ctx, truth, c.Queries, c.Queries+1); err != nil {
			return err
		}
		c.Queries++
	}
	return nil
}

// batches grows the batch, in the first round, to the most queries that the budget allows. Later rounds repeat
// that batch if the budget has room. Only batches of the final size count.
func (c *Cell) batches(ctx context.Context, truth *Truth, round int) error {
	limit := min(c.Limit, len(truth.data.Queries))
	if round > 1 {
		if len(c.times)*rounds >= maxBatches*round ||
			c.spent.Seconds()+c.times[0]*float64(c.Queries) > c.Budget.Seconds()*float64(round)/rounds {
			return nil
		}
		return c.call(ctx, truth, 0, c.Queries)
	}
	for size, smaller := min(minBatch, limit), 0.0; ; {
		c.Queries, c.times, c.spent = size, nil, 0
		c.Checked, c.hits, c.recalled, c.reads, c.bytes = 0, 0, 0, 0, 0
		if err := c.call(ctx, truth, 0, size); err != nil {
			return err
		}
		// A small batch says little about a large one, so the size grows in steps.
		fits := int(min(c.Budget.Seconds()/c.times[0], float64(limit)))
		if c.Whole && c.times[0] < 0.9*smaller {
			fits = limit
		}
		next := min(fits, 32*size)
		if next <= size || next < 2*size && next < limit {
			return nil
		}
		size, smaller = next, c.times[0]
	}
}

func (c *Cell) call(ctx context.Context, truth *Truth, from, to int) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	call := method.Call{From: from, To: to, Rank: c.Rank, Threads: c.Threads, Batch: c.Work == result.Batch}
	answers, elapsed, err := c.Searcher.Search(ctx, call)
	if err != nil {
		return err
	}
	if len(answers) != to-from {
		return fmt.Errorf("%d answers to %d queries", len(answers), to-from)
	}
	elapsed = max(elapsed, time.Nanosecond)
	c.spent += elapsed
	c.times = append(c.times, elapsed.Seconds()/float64(to-from))
	for i, answer := range answers {
		c.reads++
		c.bytes += answer.BytesRead
		query := from + i
		if c.Kind == method.Floor || query >= truth.Queries() || call.Batch && len(c.times) > 1 {
			continue
		}
		if want := truth.At(query, c.Rank).Row; c.Kind == method.Proven && answer.Row != int64(want) {
			return fmt.Errorf("query %d gave row %d, and the true row is %d", query, answer.Row, want)
		}
		hit, recalled := truth.judge(query, c.Rank, answer)
		c.Checked++
		if hit {
			c.hits++
		}
		if recalled {
			c.recalled++
		}
	}
	return nil
}

func (c *Cell) summarise() {
	if c.Refused != "" || len(c.times) == 0 {
		c.Queries, c.Checked = 0, 0
		return
	}
	slices.Sort(c.times)
	n := len(c.times)
	c.Median = (c.times[(n-1)/2] + c.times[n/2]) / 2
	c.P99 = c.times[int(math.Ceil(0.99*float64(n)))-1]
	c.PerSecond = float64(c.reads) / c.spent.Seconds()
	c.BytesRead = float64(c.bytes) / float64(c.reads)
	if c.Checked > 0 {
		c.Hit, c.Recall = float64(c.hits)/float64(c.Checked), float64(c.recalled)/float64(c.Checked)
	}
}
