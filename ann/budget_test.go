package ann

import (
	"math/rand/v2"
	"runtime"
	"sync"
	"testing"
)

func heapInUse() int64 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// In one segment, the tree of these rows alone would pass the budget.
func TestBuildStaysWithinItsBudgetAndOpenOffTheHeap(t *testing.T) {
	const rows, dim = 7000, 1024
	var (
		mu   sync.Mutex
		peak int64
	)
	dir, random, vector := t.TempDir(), rand.New(rand.NewPCG(1, 1)), make([]float32, dim)
	runtime.GC()
	before := heapInUse()
	b := must(NewBuilder(dir, Options{Metric: L2, LeafSize: 2, Threads: 2, MemoryBudget: MinMemoryBudget, Progress: func(string, int64, int64) {
		mu.Lock()
		defer mu.Unlock()
		peak = max(peak, heapInUse()-before)
	}}))
	for id := range int64(rows) {
		for i := range 4 {
			vector[i] = random.Float32()
		}
		check(t, b.Add(Record{ID: IntID(id), Vector: vector}))
	}
	check(t, b.Commit(t.Context()))

	runtime.GC()
	before = heapInUse()
	ix := openFor(t, dir, tuning{})
	runtime.GC()
	opened, info := heapInUse()-before, ix.Info()
	if peak > MinMemoryBudget || info.Rows != rows || opened > info.Bytes/100 {
		t.Errorf("the build's heap reached %d bytes, and opening %+v took %d", peak, info, opened)
	}
	t.Logf("peak heap %d MB, %d segments", peak/1e6, info.Segments)
}
