package lsm

import (
	"cmp"

	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/manifest"
	"github.com/rankseek/rankseek/internal/storage/vfs"
)

// The limits that ann publishes.
const (
	MaxRows       = 2_000_000_000
	MaxDim        = 1 << 16
	MaxAttributes = 1024

	MinMemoryBudget     = 128 << 20
	DefaultMemoryBudget = 1e9
)

// Tuning holds what only tests change. The zero value is the product.
type Tuning struct {
	FS          vfs.FS
	SegmentRows int
	TailRows    int
	MaxRows     int
}

func (t Tuning) files() vfs.FS { return cmp.Or(t.FS, vfs.OS) }
func (t Tuning) rowLimit() int { return cmp.Or(t.MaxRows, MaxRows) }

// segmentLimit returns the most rows that one segment may have.
func (t Tuning) segmentLimit(m *manifest.Manifest) int {
	const spoolHeap = 16 << 20 // a spool's buffers, with room for their growth
	budget := max(cmp.Or(m.MemoryBudget, DefaultMemoryBudget), MinMemoryBudget)
	return cmp.Or(t.SegmentRows, segment.RowsWithin(budget-spoolHeap, shapeOf(m), m.LeafSize))
}

// tailLimit returns the most rows that may wait in the log. Every query scores them all in float64.
func (t Tuning) tailLimit(dim int) int { return cmp.Or(t.TailRows, min(max(128<<10/dim, 32), 2048)) }

// Progress hears how far a stage of some long work has come.
type Progress = func(stage string, done, total int64)

// segmentOptions returns how an index builds its segments. They share one seed, so that their
// samples can be merged.
func segmentOptions(m *manifest.Manifest, threads int, progress Progress) segment.Options {
	return segment.Options{
		Decay: m.Decay, LeafSize: m.LeafSize, SampleSize: m.SampleSize, Seed: m.Seed,
		Threads: threads, Progress: progress,
	}
}
