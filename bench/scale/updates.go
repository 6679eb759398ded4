package main

import (
	"errors"
	"fmt"
	"log"
	"path/filepath"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/rankseek/rankseek/ann"
)

// measureUpdates replaces every tenth row, a hundred at a time, and compares the index with a fresh build of the same rows.
func measureUpdates(dir string) error {
	log.Print("replacing a tenth of the rows")
	data, liveDir, freshDir := newSource(), filepath.Join(dir, "live"), filepath.Join(dir, "fresh")
	if _, err := data.build(liveDir, *small); err != nil {
		return err
	}
	live, err := ann.Open(liveDir)
	if err != nil {
		return err
	}
	defer live.Close()
	data.replaced = func(id int) bool { return id%10 == 0 }
	var records []ann.Record
	for id := 0; id < *small; id += 10 {
		records = append(records, ann.Record{ID: ann.IntID(int64(id)), Vector: data.row(make([]float32, *dim), id)})
	}
	replacing, err := rate(live, records, 1, 100)
	if err != nil {
		return err
	}
	if _, err := data.build(freshDir, *small); err != nil {
		return err
	}
	fresh, err := ann.Open(freshDir)
	if err != nil {
		return err
	}
	defer fresh.Close()
	times, err := timeRanks(data, fresh, live)
	if err != nil {
		return err
	}
	exact, err := data.check(live, *small)
	if err != nil {
		return err
	}
	printHeader("fresh build", "10% replaced")
	printRanks(times)
	info := live.Info()
	fmt.Printf("\nThe replaced index has %d segments, %d deleted rows and %d rows in its log; %d answers checked, all exact.\n",
		info.Segments, info.Deleted, info.LogRows, exact)

	one, err1 := rate(live, records[:min(len(records), 2000)], 1, 1)
	many, err2 := rate(live, records[:min(len(records), 20_000)], 32, 1)
	bulk, err3 := rate(live, records, 1, len(records))
	start := time.Now()
	if err := errors.Join(err1, err2, err3, live.Compact(ctx)); err != nil {
		return err
	}
	fmt.Printf("\n| writers | rows in a batch | rows a second, merges included |\n|--:|--:|--:|\n")
	fmt.Printf("| 1 | 1 | %.0f |\n| 32 | 1 | %.0f |\n| 1 | 100 | %.0f |\n| 1 | %d | %.0f |\n", one, many, replacing, len(records), bulk)
	fmt.Printf("\nCompacting it then took %.1f s.\n", time.Since(start).Seconds())
	return nil
}

// rate upserts the records, waits for the merges that they cause, and returns the rows a second.
func rate(ix *ann.Index, records []ann.Record, writers, batch int) (float64, error) {
	start := time.Now()
	var group errgroup.Group
	for writer := range writers {
		group.Go(func() (err error) {
			for first := writer * batch; first < len(records) && err == nil; first += writers * batch {
				err = ix.Upsert(ctx, records[first:min(first+batch, len(records))])
			}
			return err
		})
	}
	err := errors.Join(group.Wait(), ix.Settle(ctx))
	return float64(len(records)) / time.Since(start).Seconds(), err
}
