// Package ivf divides rows into k-means lists: the nearest-centroid assignment of the index's build, and the IVF-Flat
// baseline.
package ivf

import (
	"math/rand/v2"

	"github.com/viterin/vek/vek32"
)

// Centroids are the centres of k lists. They are safe for concurrent use.
type Centroids struct {
	dim      int
	values   []float32
	halfNorm []float32 // |c|²/2: the nearest centroid minimises this minus c·x
}

// Train runs Lloyd's algorithm on flat, row-major rows, starting from k of them chosen at random. It returns fewer than
// k centroids only when there are fewer rows. Pass a sample: a few dozen rows for each centroid are enough.
func Train(rows []float32, dim, k, iterations int, seed uint64) *Centroids {
	n := len(rows) / dim
	k = min(k, n)
	rng := rand.New(rand.NewPCG(seed, 0))
	c := &Centroids{dim: dim, values: make([]float32, k*dim), halfNorm: make([]float32, k)}
	row := func(i int) []float32 { return rows[i*dim : (i+1)*dim] }
	for list, i := range rng.Perm(n)[:k] {
		c.set(list, row(i), 1)
	}
	sums, counts := make([]float32, k*dim), make([]int, k)
	for iteration := range iterations {
		clear(sums)
		clear(counts)
		for i := range n {
			list := c.Nearest(row(i))
			vek32.Add_Inplace(sums[list*dim:(list+1)*dim], row(i))
			counts[list]++
		}
		for list, count := range counts {
			if count > 0 {
				c.set(list, sums[list*dim:(list+1)*dim], count)
			} else if iteration+1 < iterations {
				c.set(list, row(rng.IntN(n)), 1)
			}
		}
	}
	return c
}

func (c *Centroids) set(list int, sum []float32, count int) {
	centre := c.At(list)
	for j, v := range sum {
		centre[j] = v / float32(count)
	}
	c.halfNorm[list] = vek32.Dot(centre, centre) / 2
}

// Len returns the number of centroids.
func (c *Centroids) Len() int { return len(c.halfNorm) }

// At returns centroid i, which the caller must not change.
func (c *Centroids) At(i int) []float32 { return c.values[i*c.dim : (i+1)*c.dim] }

// Nearest returns the centroid nearest to the row in Euclidean distance, within float32 rounding.
// Centre the data first if it lies far from the origin.
func (c *Centroids) Nearest(row []float32) int {
	nearest, least := 0, float32(0)
	for i, half := range c.halfNorm {
		if distance := half - vek32.Dot(c.At(i), row); i == 0 || distance < least {
			nearest, least = i, distance
		}
	}
	return nearest
}
