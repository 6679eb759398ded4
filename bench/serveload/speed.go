package main

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/rankseek/rankseek/ann"
)

const (
	manyClients = 32
	rounds      = 3
	timedPairs  = 300
	turn        = 10 // queries on one side before the other has its turn
	batchSize   = 128
)

// speed prints a table of times and rates. What it compares is measured in turns, and each figure is a median.
func speed(ctx context.Context, s *subject) error {
	index, err := ann.Open(s.dir)
	if err != nil {
		return err
	}
	defer index.Close()
	info := index.Info()
	fmt.Printf("%d rows of %d, %v, kernel %s, %d cores shared by the server and its clients\n\n",
		info.Rows, info.Dim, info.Metric, info.Kernel, runtime.GOMAXPROCS(0))
	fmt.Printf("| rank | library | HTTP | ratio | 1 client | %d clients | ratio | library batch |\n|---|---|---|---|---|---|---|---|\n", manyClients)
	for _, rank := range []int{min(10, info.Rows), max(info.Rows/128, 1), max(info.Rows/2, 1)} {
		library, http, err := s.latency(ctx, index, rank)
		if err != nil {
			return err
		}
		var one, many, batch []float64
		for range rounds {
			for _, side := range []struct {
				rates            *[]float64
				clients, queries int
				ask              func(i int) error
			}{
				{&one, 1, 1, s.asker(ctx, rank)},
				{&many, manyClients, 1, s.asker(ctx, rank)},
				{&batch, 1, batchSize, s.batcher(ctx, index, rank)},
			} {
				calls, err := throughput(side.clients, side.ask)
				if err != nil {
					return err
				}
				*side.rates = append(*side.rates, calls*float64(side.queries))
			}
		}
		fmt.Printf("| %d | %.2f ms | %.2f ms | %.2f | %.0f/s | %.0f/s | %.2f | %.0f/s |\n", rank, 1e3*library, 1e3*http, http/library,
			median(one), median(many), median(many)/median(one), median(batch))
	}
	return nil
}

func (s *subject) query(i int) []float32 { return s.queries[i%len(s.queries)] }

// latency returns the median seconds of one query on each side, and checks that both give the same row.
func (s *subject) latency(ctx context.Context, index *ann.Index, rank int) (library, http float64, err error) {
	var direct, served []float64
	const warmUp = 5 * turn
	for first := 0; first < warmUp+timedPairs; first += turn {
		var want [turn][]ann.Row
		for i := range turn {
			start := time.Now()
			if want[i], err = index.At(ctx, ann.Query{Vector: s.query(first + i)}, rank); err != nil {
				return 0, 0, err
			}
			direct = append(direct, time.Since(start).Seconds())
		}
		for i := range turn {
			start := time.Now()
			got, err := s.post(ctx, "at", fields{"vector": s.query(first + i), "rank": rank})
			if err != nil {
				return 0, 0, err
			}
			served = append(served, time.Since(start).Seconds())
			if !slices.Equal(got.Rows, want[i]) {
				return 0, 0, fmt.Errorf("query %d: the server gave %v and the library %v", first+i, got.Rows, want[i])
			}
		}
	}
	return median(direct[warmUp:]), median(served[warmUp:]), nil
}

func (s *subject) asker(ctx context.Context, rank int) func(int) error {
	return func(i int) error {
		_, err := s.post(ctx, "at", fields{"vector": s.query(i), "rank": rank})
		return err
	}
}

func (s *subject) batcher(ctx context.Context, index *ann.Index, rank int) func(int) error {
	return func(i int) error {
		requests := make([]ann.Request, batchSize)
		for j := range requests {
			requests[j] = ann.Request{Op: ann.OpAt, Query: ann.Query{Vector: s.query(i*batchSize + j)}, Ranks: []int{rank}}
		}
		_, err := index.Batch(ctx, requests)
		return err
	}
}

// throughput returns the calls a second of clients that each make their next call as soon as the last returns.
func throughput(clients int, ask func(i int) error) (float64, error) {
	var calls atomic.Int64
	var group errgroup.Group
	start := time.Now()
	for range clients {
		group.Go(func() error {
			for time.Since(start) < *period {
				if err := ask(int(calls.Add(1))); err != nil {
					return err
				}
			}
			return nil
		})
	}
	err := group.Wait()
	return float64(calls.Load()) / time.Since(start).Seconds(), err
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
