package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	soakClients = 8
	writeRows   = 20
	reports     = 10
	// growthAllowed is how far the heap of the last third of a run may exceed that of the middle third. The first third
	// fills the table of snapshots.
	growthAllowed = 1.2
)

// soak runs a mixed load. It fails at the first error or inconsistent answer, and if the server's heap keeps growing.
func soak(ctx context.Context, s *subject) error {
	first, err := s.post(ctx, "snapshot", nil)
	if err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	var done atomic.Bool
	var sent atomic.Int64
	for i := range soakClients {
		u := &user{subject: s, random: rand.New(rand.NewPCG(1, uint64(i))), ids: first.Total, sent: &sent}
		group.Go(func() error {
			for !done.Load() {
				if err := u.act(ctx); err != nil {
					return err
				}
			}
			return nil
		})
	}
	group.Go(func() error {
		defer done.Store(true)
		return watch(ctx, s, &sent)
	})
	return group.Wait()
}

func watch(ctx context.Context, s *subject, sent *atomic.Int64) error {
	const samples = 12 // in each report
	fmt.Println("| time | requests | rows written | segments | snapshots | heap | resident, with the mapped index | goroutines | files | CPU |")
	fmt.Println("|---|---|---|---|---|---|---|---|---|---|")
	var heaps []float64
	for report := 1; report <= reports; report++ {
		var m map[string]float64
		for range samples {
			time.Sleep(*duration / (reports * samples))
			var err error
			if m, err = s.metrics(ctx); err != nil {
				return err
			}
			heaps = append(heaps, m["go_memstats_heap_inuse_bytes"]/1e6)
		}
		fmt.Printf("| %v | %d | %.0f | %.0f | %.0f | %.0f MB | %.0f MB | %.0f | %.0f | %.0f s |\n",
			*duration*time.Duration(report)/reports, sent.Load(), m["rankseek_written_rows_total"], m["rankseek_index_segments"],
			m["rankseek_index_snapshots"], median(heaps[len(heaps)-samples:]), m["process_resident_memory_bytes"]/1e6,
			m["go_goroutines"], m["process_open_fds"], m["process_cpu_seconds_total"])
	}
	third := len(heaps) / 3
	middle, last := median(heaps[third:2*third]), median(heaps[2*third:])
	fmt.Printf("\nNo error in %d requests. Median heap: %.0f MB in the middle third, %.0f MB in the last.\n", sent.Load(), middle, last)
	if last > growthAllowed*middle {
		return fmt.Errorf("the heap grew %.2f times", last/middle)
	}
	return nil
}

// A user makes one request after another, with random pauses.
type user struct {
	*subject
	random *rand.Rand
	ids    int // the rows at the start; writes keep to these ids
	sent   *atomic.Int64
}

func (u *user) send(ctx context.Context, route string, request fields) (answer, error) {
	time.Sleep(time.Duration(u.random.ExpFloat64() * soakClients / *rate * float64(time.Second)))
	u.sent.Add(1)
	return u.post(ctx, route, request)
}

func (u *user) act(ctx context.Context) (err error) {
	vector := u.query(u.random.IntN(len(u.queries)))
	rank := 1 + u.random.IntN(u.ids/2)
	switch u.random.IntN(10) {
	case 0, 1, 2:
		_, err = u.send(ctx, "upsert", fields{"rows": u.newRows()})
	case 3:
		_, err = u.send(ctx, "delete", fields{"ids": u.someIDs()[:writeRows/4]})
	case 4, 5:
		err = u.pageTwice(ctx, vector, rank)
	case 6:
		_, err = u.send(ctx, "at", fields{"vector": vector, "quantile": u.random.Float64(), "exclude": u.someIDs()})
	case 7:
		_, err = u.send(ctx, "estimate", fields{"vector": vector, "rank": rank})
	case 8:
		_, err = u.send(ctx, "page", fields{"vector": vector, "limit": 10})
	default:
		_, err = u.send(ctx, "batch", fields{"requests": []fields{
			{"op": "around", "vector": vector, "rank": rank, "kappa": 50},
			{"op": "gap", "vector": vector, "from": 1, "to": 100},
			{"op": "band", "vector": vector, "limit": 10},
		}})
	}
	return err
}

func (u *user) someIDs() []int {
	ids := make([]int, 0, writeRows)
	for len(ids) < writeRows {
		if id := u.random.IntN(u.ids); !slices.Contains(ids, id) {
			ids = append(ids, id)
		}
	}
	return ids
}

// newRows makes rows like the data's, each between two of the queries.
func (u *user) newRows() (rows []fields) {
	for _, id := range u.someIDs() {
		vector, share := slices.Clone(u.query(id)), u.random.Float32()
		for j, other := range u.query(u.random.IntN(len(u.queries))) {
			vector[j] += share * (other - vector[j])
		}
		rows = append(rows, fields{"id": id, "vector": vector})
	}
	return rows
}

// pageTwice checks that, whatever was written meanwhile, a token gives the same rows and the same rank.
func (u *user) pageTwice(ctx context.Context, vector []float32, offset int) error {
	first, err := u.send(ctx, "page", fields{"vector": vector, "offset": offset, "limit": 20})
	if err != nil {
		return err
	}
	next, err := u.send(ctx, "page", fields{"vector": vector, "offset": offset + 10, "limit": 20, "snapshot": first.Snapshot})
	if err != nil {
		return err
	}
	if len(first.Rows) != 20 || len(next.Rows) != 20 || !slices.Equal(first.Rows[10:], next.Rows[:10]) {
		return fmt.Errorf("overlapping pages of one snapshot differ: %v and %v", first.Rows, next.Rows)
	}
	found, err := u.send(ctx, "rank", fields{"vector": vector, "id": first.Rows[0].ID, "snapshot": first.Snapshot})
	if err == nil && found.Rank != offset+1 {
		err = fmt.Errorf("the row at offset %d has rank %d", offset, found.Rank)
	}
	return err
}
