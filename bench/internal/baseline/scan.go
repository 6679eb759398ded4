package baseline

import (
	"context"
	"math"
	"math/rand/v2"
	"time"

	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/internal/quickselect"
	"github.com/rankseek/rankseek/lift"
)

const (
	keysPerBlock  = 512      // keys stay in the first-level cache
	tileBytes     = 16 << 10 // rows that the queries of a batch share while they are in that cache
	queriesInPass = 32
)

// scan adds rows [from, to) to a stripe.
func (s *Space[T]) scan(into *stripe[T], w []T, from, to int) {
	var keys [keysPerBlock]T
	for ; from < to; from += keysPerBlock {
		s.sift(into, w, from, keys[:min(keysPerBlock, to-from)])
	}
}

// tiles visits the rows once, giving each thread its share in runs of at most keysPerBlock rows,
// short enough to stay in cache if several queries are to read them.
func (s *Space[T]) tiles(queries, threads int, visit func(part, from int, keys []T)) {
	step := keysPerBlock
	if queries > 1 {
		step = min(max(tileBytes/int(s.Bytes()/int64(s.N)), 8), step)
	}
	Split(s.N, threads, func(part, from, to int) {
		keys := make([]T, step)
		for ; from < to; from += step {
			visit(part, from, keys[:min(step, to-from)])
		}
	})
}

// A Scan scores every row and selects by Floyd and Rivest's quickselect: a sample gives two pivots, the scan keeps
// only the rows between them, and quickselect finishes among those. It is not safe for concurrent use.
type Scan[T lift.Float] struct {
	*Space[T]
	sample  *Space[T]
	scratch []Item[T]
	stripes []stripe[T]
}

// NewScan prepares a scan of the space, which it shares.
func NewScan[T lift.Float](s *Space[T], seed uint64) *Scan[T] {
	return &Scan[T]{Space: s, sample: drawSample(s, sampleSize(s.N), rand.New(rand.NewPCG(seed, 1)))}
}

// Select returns the row at a rank, from 1, for each of the weights, in one pass over the rows.
// Keys that overflowed to NaN have no place in the order: a rank that they hide gives method.None.
func (s *Scan[T]) Select(weights [][]T, rank, threads int) []int {
	for len(s.stripes) < len(weights)*threads {
		s.stripes = append(s.stripes, stripe[T]{})
	}
	p, m := float64(rank)/float64(s.N), float64(s.sample.N)
	for q, w := range weights {
		s.scratch = s.sample.items(s.scratch, w)
		lo, hi := bracket(s.scratch, p, 3.5*math.Sqrt(p*(1-p)/m)+4/m)
		for part := range threads {
			s.stripes[part*len(weights)+q].reset(lo, hi)
		}
	}
	s.tiles(len(weights), threads, func(part, from int, keys []T) {
		for q, w := range weights {
			s.sift(&s.stripes[part*len(weights)+q], w, from, keys)
		}
	})
	rows := make([]int, len(weights))
	for q, w := range weights {
		all := &s.stripes[q]
		for part := 1; part < threads; part++ {
			other := &s.stripes[part*len(weights)+q]
			all.before, all.items = all.before+other.before, append(all.items, other.items...)
		}
		if !all.holds(rank) {
			all.reset(all.lo, all.hi)
			s.scan(all, w, 0, s.N)
		}
		rows[q] = method.None
		if all.holds(rank) {
			rows[q] = int(quickselect.NthItem(all.items, rank-1-all.before).Row)
		}
	}
	return rows
}

// passes is a Searcher that hands its function the weights of up to queriesInPass queries at a time.
type passes[T lift.Float] struct {
	data  *method.Data
	space *Space[T]
	pass  func(weights [][]T, rank, threads int) []int
}

func (p passes[T]) Search(ctx context.Context, call method.Call) ([]method.Answer, time.Duration, error) {
	answers := make([]method.Answer, 0, call.To-call.From)
	start := time.Now()
	for from := call.From; from < call.To; from += queriesInPass {
		if err := ctx.Err(); err != nil {
			return nil, 0, err
		}
		var weights [][]T
		for _, query := range p.data.Queries[from:min(from+queriesInPass, call.To)] {
			weights = append(weights, p.space.Weights(query))
		}
		for _, row := range p.pass(weights, call.Rank, call.Threads) {
			answers = append(answers, method.Answer{Row: int64(row)})
		}
	}
	return answers, time.Since(start), nil
}

func newFloatPass[T lift.Float](data *method.Data, s *Space[T], _ method.Env) method.Index {
	pass := func(weights [][]T, _, threads int) []int {
		s.tiles(len(weights), threads, func(_, from int, keys []T) {
			for _, w := range weights {
				s.Keys(keys, w, from)
			}
		})
		return make([]int, len(weights))
	}
	info := method.Info{Settings: "one vek dot product a row, no selection", Bytes: s.Bytes()}
	return method.NewIndex(passes[T]{data, s, pass}, info, s.Close)
}

func newScan[T lift.Float](data *method.Data, s *Space[T], env method.Env) method.Index {
	info := method.Info{Settings: "the float pass and Floyd-Rivest quickselect", Bytes: s.Bytes()}
	return method.NewIndex(passes[T]{data, s, NewScan(s, env.Seed).Select}, info, s.Close)
}
