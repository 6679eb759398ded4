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
	timed       = 200 // queries on each side
	turn        = 10  // queries on one side before the next has its turn
	batchSize   = 128
)

// speed prints tables of times and rates. What it compares is measured in turns, and each figure is a median.
func speed(ctx context.Context, s *subject) error {
	index, err := ann.Open(s.dir)
	if err != nil {
		return err
	}
	defer index.Close()
	clients := make([]asker, manyClients)
	for i := range clients {
		c, err := s.connect()
		if err != nil {
			return err
		}
		defer c.http.CloseIdleConnections()
		if _, err := c.post(ctx, "snapshot", nil); err != nil { // the server closes a connection that starts silent
			return err
		}
		clients[i] = s.over(ctx, c)
	}
	library := func(i, rank, threads int) ([]ann.Row, time.Duration, error) {
		start := time.Now()
		rows, err := index.At(ctx, ann.Query{Vector: s.query(i), Threads: threads}, rank)
		return rows, time.Since(start), err
	}
	// Some kernels evict pages that have lain idle. Verify reads them all, and the server maps the same ones.
	warm := func() error { return index.Verify(ctx) }
	info, cores := index.Info(), runtime.GOMAXPROCS(0)
	ranks := []int{min(10, info.Rows), max(info.Rows/128, 1), max(info.Rows/2, 1)}
	fmt.Printf("%d rows of %d, %v, kernel %s, %d cores shared by the server and its clients\n", info.Rows, info.Dim, info.Metric, info.Kernel, cores)

	fmt.Println("\n| rank | threads | library | HTTP exchange | ratio | whole call in a Go client | ratio |\n|---|---|---|---|---|---|---|")
	for _, rank := range ranks {
		for _, threads := range slices.Compact([]int{1, cores}) {
			if err := warm(); err != nil {
				return err
			}
			ms, err := latencies(rank, threads, library, clients[0], s.over(ctx, s.client))
			if err != nil {
				return err
			}
			fmt.Printf("| %d | %d | %.2f ms | %.2f ms | %.2f | %.2f ms | %.2f |\n", rank, threads, ms[0], ms[1], ms[1]/ms[0], ms[2], ms[2]/ms[0])
		}
	}

	fmt.Printf("\n| rank | 1 client | %d clients | ratio | library, batches of %d |\n|---|---|---|---|---|\n", manyClients, batchSize)
	for _, rank := range ranks {
		if err := warm(); err != nil {
			return err
		}
		var rates [3][]float64
		for range rounds {
			for side, askers := range [][]asker{clients[:1], clients, {s.inBatches(ctx, index)}} {
				rate, err := throughput(rank, askers)
				if err != nil {
					return err
				}
				rates[side] = append(rates[side], rate)
			}
		}
		one, many := median(rates[0]), median(rates[1])
		fmt.Printf("| %d | %.0f/s | %.0f/s | %.2f | %.0f/s |\n", rank, one, many, many/one, batchSize*median(rates[2]))
	}
	return nil
}

// An asker finds the row at a rank for the i-th query, and says how long that took.
type asker func(i, rank, threads int) ([]ann.Row, time.Duration, error)

func (s *subject) query(i int) []float32 { return s.queries[i%len(s.queries)] }

func (s *subject) over(ctx context.Context, c client) asker {
	return func(i, rank, threads int) ([]ann.Row, time.Duration, error) {
		start := time.Now()
		a, err := c.post(ctx, "at", fields{"vector": s.query(i), "rank": rank, "threads": threads})
		if conn, ok := c.http.Transport.(*connection); ok {
			return a.Rows, conn.took, err
		}
		return a.Rows, time.Since(start), err
	}
}

// inBatches asks the i-th batch of queries.
func (s *subject) inBatches(ctx context.Context, index *ann.Index) asker {
	return func(i, rank, threads int) ([]ann.Row, time.Duration, error) {
		requests := make([]ann.Request, batchSize)
		for j := range requests {
			requests[j] = ann.Request{Op: ann.OpAt, Query: ann.Query{Vector: s.query(i*batchSize + j), Threads: threads}, Ranks: []int{rank}}
		}
		start := time.Now()
		_, err := index.Batch(ctx, requests)
		return nil, time.Since(start), err
	}
}

// latencies returns the median milliseconds of one query on each side, and checks that all sides give the same row.
func latencies(rank, threads int, sides ...asker) ([]float64, error) {
	const warmUp = 3 * turn
	times := make([][]float64, len(sides))
	for first := 0; first < warmUp+timed; first += turn {
		var want [turn][]ann.Row
		for side, ask := range sides {
			for i := range turn {
				got, took, err := ask(first+i, rank, threads)
				if err != nil {
					return nil, err
				}
				times[side] = append(times[side], 1e3*took.Seconds())
				if side > 0 && !slices.Equal(got, want[i]) {
					return nil, fmt.Errorf("query %d: the server gave %v and the library %v", first+i, got, want[i])
				}
				want[i] = got
			}
		}
	}
	medians := make([]float64, len(sides))
	for side := range sides {
		medians[side] = median(times[side][warmUp:])
	}
	return medians, nil
}

// throughput returns the calls a second of clients that each make their next call as soon as the last returns.
func throughput(rank int, clients []asker) (float64, error) {
	var calls atomic.Int64
	var group errgroup.Group
	start := time.Now()
	for _, ask := range clients {
		group.Go(func() error {
			for time.Since(start) < *period {
				if _, _, err := ask(int(calls.Add(1)), rank, 0); err != nil {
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
