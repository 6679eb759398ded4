package segment

import (
	"cmp"
	"context"
	"math"
	"path/filepath"

	"github.com/rankseek/rankseek/internal/engine/tree"
	"github.com/rankseek/rankseek/internal/parallel"
	"github.com/rankseek/rankseek/internal/storage/store"
	"github.com/rankseek/rankseek/internal/storage/vfs"
	"github.com/rankseek/rankseek/lift"
)

const (
	// MaxRows is the most rows in one segment.
	MaxRows = 1 << 24
	// HeapPerRow and HeapFixed bound the heap that Build needs beside its Rows, at the default leaf size.
	HeapPerRow = 48
	HeapFixed  = 96 << 20
)

// Options tune a build. Zero values choose the defaults.
type Options struct {
	Decay      int // children of a node, from 2 to tree.MaxDecay
	LeafSize   int
	SampleSize int // the expected size of the sample
	Seed       uint64
	Threads    int
	Progress   func(stage string, done, total int64)
}

func (o Options) withDefaults(rows *Rows) Options {
	o.Decay = min(max(cmp.Or(o.Decay, 8), 2), tree.MaxDecay)
	// Balls prune well in few dimensions. In many, a leaf serves mostly as the centre of its codes, and each costs a visit.
	o.LeafSize = max(cmp.Or(o.LeafSize, max(min(64*rows.Dim, 2*int(math.Sqrt(float64(rows.N))), 2048), 256)), 1)
	// Scoring m sampled rows leaves about n/√m rows in the bracket: the sum is least near m = n^(2/3).
	o.SampleSize = cmp.Or(o.SampleSize, max(int(1.6*math.Pow(float64(rows.N), 2.0/3)), 256))
	o.Threads = parallel.Threads(o.Threads)
	if o.Progress == nil {
		o.Progress = func(string, int64, int64) {}
	}
	return o
}

type builder struct {
	Options
	rows   Rows
	frame  *lift.Frame
	tree   *tree.Tree
	order  []uint32 // the input row at each place
	place  []uint32 // the inverse
	info   Info
	create func(file, rows int, fields ...store.Field) (*store.Writer, error)
}

// Build writes one or more rows as the files dir/name.*.arrow, and syncs them. After an error some may be left.
// The same rows and options give the same bytes on any number of threads.
func Build(ctx context.Context, fs vfs.FS, dir, name string, rows Rows, opt Options) (Info, error) {
	byID, err := rows.SortByID()
	if err != nil {
		return Info{}, err
	}
	b := &builder{Options: opt.withDefaults(&rows), rows: rows, frame: rows.fit()}
	b.info = Info{Version: Version, Rows: rows.N, Files: make([]store.File, fileCount)}
	b.create = func(file, rows int, fields ...store.Field) (*store.Writer, error) {
		return store.Create(fs, filepath.Join(dir, name+"."+fileNames[file]+".arrow"), rows, fields...)
	}
	points := tree.Points{
		N: rows.N, Dim: rows.Dim, Prefetch: rows.prefetch,
		At: func(z []float64, row int) { rows.point(b.frame, z, row) },
	}
	b.tree, b.order, err = tree.Build(ctx, points, tree.Options{
		Decay: b.Decay, LeafSize: b.LeafSize, Seed: b.Seed, Threads: b.Threads,
		Progress: func(done int) { b.Progress("clustering", int64(done), int64(rows.N)) },
	})
	if err != nil {
		return Info{}, err
	}
	b.place = make([]uint32, rows.N)
	for place, row := range b.order {
		b.place[row] = uint32(place)
	}
	for k, row := range byID {
		byID[k] = b.place[row]
	}
	if err := b.writeRowsAndCodes(ctx, byID); err != nil {
		return Info{}, err
	}
	for _, write := range []func() error{b.writeSample, b.writeTree, b.writeFrame} {
		if err := write(); err != nil {
			return Info{}, err
		}
	}
	if err := b.writeAttributes(ctx, fs, dir, name); err != nil {
		return Info{}, err
	}
	return b.info, nil
}

// write creates one of the files, fills it and records it.
func (b *builder) write(file, rows int, fields []store.Field, fill func(*store.Writer) error) error {
	w, err := b.create(file, rows, fields...)
	if err != nil {
		return err
	}
	defer w.Abort()
	if err := fill(w); err != nil {
		return err
	}
	b.info.Files[file], err = w.Finish()
	return err
}

func (b *builder) writeTree() error {
	fields := []store.Field{
		{Name: "node", Kind: store.Uint32, Width: 3},
		{Name: "ball", Kind: store.Float64, Width: 2},
		{Name: "centre", Kind: store.Float64, Width: b.rows.Dim},
	}
	return b.write(treeFile, len(b.tree.Nodes), fields, func(w *store.Writer) error {
		return cmp.Or(put(w, "node", b.tree.Nodes), put(w, "ball", b.tree.Balls), put(w, "centre", b.tree.Centres))
	})
}

func (b *builder) writeFrame() error {
	fields := []store.Field{
		{Name: "origin", Kind: store.Float64}, {Name: "unit", Kind: store.Float64}, {Name: "extent", Kind: store.Float64},
	}
	return b.write(frameFile, b.rows.Dim, fields, func(w *store.Writer) error {
		return cmp.Or(put(w, "origin", b.frame.Origin), put(w, "unit", b.frame.Unit), put(w, "extent", b.frame.Extent))
	})
}
