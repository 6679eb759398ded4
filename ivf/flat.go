package ivf

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/viterin/vek/vek32"
)

// FlatOptions are the parameters of a [Flat] index.
type FlatOptions struct {
	Lists        int  // about the square root of the number of rows is usual
	InnerProduct bool // order by the largest inner product, not by the least Euclidean distance
	Seed         uint64
	Threads      int // of the build
}

// Flat is IVF-Flat: every row stored whole in the list of its nearest centroid. A query scores only the lists that it
// probes, so it may overlook rows. It is safe for concurrent use.
type Flat struct {
	centroids *Centroids
	byProduct bool
	start     []int // list i holds places start[i] to start[i+1]
	rows      []float32
	halfNorm  []float32 // |x|²/2, or zero under inner product
	ids       []int32
}

const (
	trainingRowsPerList = 24
	trainingIterations  = 6
)

// NewFlat indexes at least one flat, row-major row. It takes over the slice, and reorders it list by list.
func NewFlat(rows []float32, dim int, opt FlatOptions) *Flat {
	n := len(rows) / dim
	row := func(i int) []float32 { return rows[i*dim : (i+1)*dim] }
	lists, threads := min(max(opt.Lists, 1), n), max(opt.Threads, 1)
	var sample []float32
	for _, i := range rand.New(rand.NewPCG(opt.Seed, 1)).Perm(n)[:min(trainingRowsPerList*lists, n)] {
		sample = append(sample, row(i)...)
	}
	f := &Flat{
		centroids: Train(sample, dim, lists, trainingIterations, opt.Seed), byProduct: opt.InnerProduct,
		start: make([]int, lists+1), rows: rows, halfNorm: make([]float32, n), ids: make([]int32, n),
	}

	place := make([]int, n) // first each row's list, then its place
	var wg sync.WaitGroup
	for part := range threads {
		wg.Go(func() {
			for i := n * part / threads; i < n*(part+1)/threads; i++ {
				place[i] = f.centroids.Nearest(row(i))
			}
		})
	}
	wg.Wait()
	for _, list := range place {
		f.start[list+1]++
	}
	for list := range lists {
		f.start[list+1] += f.start[list]
	}
	next := slices.Clone(f.start)
	for i, list := range place {
		place[i] = next[list]
		f.ids[next[list]] = int32(i)
		next[list]++
	}

	spare := make([]float32, dim)
	for i := range place {
		for j := place[i]; j != i; j = place[i] {
			copy(spare, row(j))
			copy(row(j), row(i))
			copy(row(i), spare)
			place[i], place[j] = place[j], j
		}
		if !f.byProduct {
			f.halfNorm[i] = vek32.Dot(row(i), row(i)) / 2
		}
	}
	return f
}

// Lists returns the number of lists.
func (f *Flat) Lists() int { return f.centroids.Len() }

// Bytes returns the size of the index, rows included.
func (f *Flat) Bytes() int64 {
	return 4 * int64(len(f.rows)+len(f.halfNorm)+len(f.ids)+len(f.centroids.values))
}

// Probe scores the rows of the lists nearest the query, and calls visit once a list with the rows' original
// positions and their keys. The smallest key is the best row. The slices are valid during the call.
func (f *Flat) Probe(query []float32, probes int, visit func(ids []int32, keys []float32)) {
	c := f.centroids
	order, distance := make([]int, c.Len()), make([]float32, c.Len())
	for list := range order {
		order[list], distance[list] = list, -vek32.Dot(c.At(list), query)
		if !f.byProduct {
			distance[list] += c.halfNorm[list]
		}
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(distance[a], distance[b]) })
	var keys []float32
	for _, list := range order[:min(max(probes, 0), len(order))] {
		from, to := f.start[list], f.start[list+1]
		keys = append(keys[:0], f.halfNorm[from:to]...)
		for i := range keys {
			keys[i] -= vek32.Dot(query, f.rows[(from+i)*c.dim:][:c.dim])
		}
		visit(f.ids[from:to], keys)
	}
}
