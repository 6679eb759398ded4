package main

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"runtime/metrics"
	"strings"
	"time"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/internal/oracle"
)

// A source makes any row again from its id: a mixture of Gaussians as wide as the distances between their centres.
type source struct {
	centres  [][]float32
	replaced func(id int) bool // the rows that have their second value
}

func newSource() *source {
	s := &source{replaced: func(int) bool { return false }}
	random := rand.New(rand.NewPCG(0, 0))
	for range 1000 {
		centre := make([]float32, *dim)
		for i := range centre {
			centre[i] = float32(random.NormFloat64())
		}
		s.centres = append(s.centres, centre)
	}
	return s
}

func (s *source) row(dst []float32, id int) []float32 {
	stream := uint64(1)
	if id >= 0 && s.replaced(id) {
		stream = 2
	}
	random := rand.New(rand.NewPCG(stream, uint64(id)*0x9e3779b97f4a7c15))
	for i, centre := range s.centres[random.IntN(len(s.centres))] {
		dst[i] = centre + float32(random.NormFloat64())
	}
	return dst
}

func (s *source) query(i int) []float32 { return s.row(make([]float32, *dim), -1-i) }

// A cost is the time spent in the builder, which leaves out making the rows, and its peak heap in bytes.
type cost struct {
	spooling, clustering, writing time.Duration
	heap                          uint64
}

func (s *source) build(dir string, rows int) (c cost, err error) {
	defer watchHeap(&c.heap)()
	var last time.Time
	progress := func(stage string, _, _ int64) {
		spent := &c.writing
		if strings.HasSuffix(stage, "clustering") {
			spent = &c.clustering
		}
		*spent, last = *spent+time.Since(last), time.Now()
	}
	builder, err := ann.NewBuilder(dir, ann.Options{Metric: ann.L2, MemoryBudget: *budget, Progress: progress})
	if err != nil {
		return c, err
	}
	defer builder.Abort() //nolint:errcheck // the build's own error matters more
	const chunk = 256
	values := make([]float32, chunk**dim)
	for first := 0; first < rows; first += chunk {
		count := min(chunk, rows-first)
		for i := range count {
			s.row(values[i**dim:], first+i)
		}
		start := time.Now()
		for i := range count {
			if err := builder.Add(ann.Record{ID: ann.IntID(int64(first + i)), Vector: values[i**dim:][:*dim]}); err != nil {
				return c, err
			}
		}
		c.spooling += time.Since(start)
	}
	last = time.Now()
	err = builder.Commit(ctx)
	c.writing += time.Since(last)
	return c, err
}

// watchHeap samples the heap, garbage included, until stop stores its peak.
func watchHeap(peak *uint64) (stop func()) {
	runtime.GC()
	done, result := make(chan struct{}), make(chan uint64)
	go func() {
		sample, most := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}, uint64(0)
		for tick := time.Tick(5 * time.Millisecond); ; {
			select {
			case <-tick:
				metrics.Read(sample)
				most = max(most, sample[0].Value.Uint64())
			case <-done:
				result <- most
				return
			}
		}
	}()
	return func() {
		close(done)
		*peak = <-result
	}
}

// check scores every row with the oracle, and fails unless each answer has its true score and exactly rank-1 rows
// before it. It returns the number of answers checked.
func (s *source) check(ix *ann.Index, rows int) (int, error) {
	vectors, answers, before := make([][]float32, *checked), make([][]ann.Row, *checked), make([][]int, *checked)
	for q := range vectors {
		var err error
		vectors[q], before[q] = s.query(q), make([]int, len(rankNames))
		if answers[q], err = ix.At(ctx, ann.Query{Vector: vectors[q]}, ranksOf(rows)...); err != nil {
			return 0, err
		}
	}
	row := make([]float32, *dim)
	for id := range rows {
		s.row(row, id)
		for q, query := range vectors {
			score := oracle.Score("l2", query, row)
			for r, answer := range answers[q] {
				if score < answer.Score || score == answer.Score && int64(id) < answer.ID.Int() {
					before[q][r]++
				}
			}
		}
	}
	for q, query := range vectors {
		for r, answer := range answers[q] {
			score := oracle.Score("l2", query, s.row(row, int(answer.ID.Int())))
			if before[q][r] != ranksOf(rows)[r]-1 || score != answer.Score {
				return 0, fmt.Errorf("query %d: got %v, whose score is %v and rank %d", q, answer, score, before[q][r]+1)
			}
		}
	}
	return *checked * len(rankNames), nil
}
