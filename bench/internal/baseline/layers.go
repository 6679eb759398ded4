package baseline

import (
	"math/rand/v2"

	"github.com/rankseek/rankseek/lift"
)

// beam is how many points of each layer the search for a nearest centroid keeps.
const beam = 3

// layers is the paper's graph. The rows are shuffled, so layer l is the first size[l] of them,
// a random sample of the layer below. Layer 0 is every row.
type layers struct {
	size     []int
	start    [][]int32 // the children of point p of layer l are children[l][start[l][p]:start[l][p+1]]
	children [][]int32
}

func (g *layers) of(layer int, point int32) []int32 {
	return g.children[layer][g.start[layer][point]:g.start[layer][point+1]]
}

// newLayers shuffles the space and joins each point to its nearest centroid in the layer above. The paper tries
// every centroid, which takes quadratic time; this descends the layers already joined. It also returns the shuffle.
func newLayers[T lift.Float](s *Space[T], decay, threads int, rng *rand.Rand) (*layers, []int32) {
	order := make([]int32, s.N)
	for i, row := range rng.Perm(s.N) {
		order[i] = int32(row)
	}
	s.permute(order)
	g := &layers{size: []int{s.N}}
	for n := s.N; n > 1; {
		n = max(n/decay, 1)
		g.size = append(g.size, n)
	}
	halves := make([]T, s.N) // |x|²/2: the nearest centroid has the least |c|²/2 - c·x
	for i := range halves {
		halves[i] = s.dot(s.Row(i), s.Row(i)) / 2
	}
	g.start, g.children = make([][]int32, len(g.size)), make([][]int32, len(g.size))
	for layer := len(g.size) - 1; layer > 0; layer-- {
		parents := make([]int32, g.size[layer-1])
		Split(len(parents), threads, func(_, from, to int) {
			for p := from; p < to; p++ {
				parents[p] = int32(p)
				if p >= g.size[layer] {
					parents[p] = nearest(g, s, halves, s.Row(p), layer)
				}
			}
		})
		g.start[layer], g.children[layer] = group(parents, g.size[layer])
	}
	return g, order
}

func nearest[T lift.Float](g *layers, s *Space[T], halves, x []T, layer int) int32 {
	best, kept := [beam]Item[T]{{Key: halves[0] - s.dot(s.Row(0), x)}}, 1
	for above := len(g.size) - 1; above > layer; above-- {
		// Each point is its own child, so those kept so far stay candidates.
		parents := best
		for _, parent := range parents[:kept] {
			for _, child := range g.of(above, parent.Row) {
				if child == parent.Row {
					continue
				}
				item := Item[T]{Key: halves[child] - s.dot(s.Row(int(child)), x), Row: child}
				if kept < beam {
					kept++
				} else if !less(item, best[beam-1]) {
					continue
				}
				at := kept - 1
				for ; at > 0 && less(item, best[at-1]); at-- {
					best[at] = best[at-1]
				}
				best[at] = item
			}
		}
	}
	return best[0].Row
}

// group lists the points under each of n parents.
func group(parents []int32, n int) (start, children []int32) {
	start, children = make([]int32, n+2), make([]int32, len(parents))
	for _, parent := range parents {
		start[parent+2]++
	}
	for i := 2; i < len(start); i++ {
		start[i] += start[i-1]
	}
	for child, parent := range parents {
		children[start[parent+1]] = int32(child)
		start[parent+1]++
	}
	return start[:n+1], children
}

func less[T lift.Float](a, b Item[T]) bool { return a.Key < b.Key || a.Key == b.Key && a.Row < b.Row }
