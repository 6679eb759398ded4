package kthlevel

import (
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rankseek/rankseek/internal/geometry/points"
	"github.com/rankseek/rankseek/internal/quickselect"
)

// flat is the difference in scaled score below which two rows count as tied at a corner. It is far above the rounding of
// a score, and far below the query's tolerance.
const flat = 0x1p-40

// A simplex is the cone of directions that are sums of its corners with coordinates of at least 0.
type simplex struct {
	corners [][]float64
	depth   int
}

// orthant has the corners ±e[j], negative where signs has bit j.
func orthant(dim, signs int) simplex {
	s := simplex{corners: make([][]float64, dim)}
	for j := range dim {
		s.corners[j] = make([]float64, dim)
		s.corners[j][j] = float64(1 - 2*(signs>>j&1))
	}
	return s
}

// A split puts a new corner at share·corner[a] + (1-share)·corner[b]. It replaces a in child 0, and b in child 1.
type split struct {
	share float64
	a, b  int32
}

func (s simplex) child(cut split, side int) simplex {
	corner := floats.ScaleTo(make([]float64, len(s.corners)), cut.share, s.corners[cut.a])
	floats.AddScaled(corner, 1-cut.share, s.corners[cut.b])
	child := simplex{slices.Clone(s.corners), s.depth + 1}
	child.corners[[2]int32{cut.a, cut.b}[side]] = corner
	return child
}

// descend returns the child that holds a direction, and rewrites the coordinates over that child's corners. Rounding
// moves the direction by a few units in the last place, however thin the simplex is.
func (cut split) descend(coordinates []float64) (side int) {
	a, b := &coordinates[cut.a], &coordinates[cut.b]
	overA, overB := *a/cut.share, *b/(1-cut.share)
	if overA <= overB {
		*a, *b = overA, max(0, *b-overA*(1-cut.share))
		return 0
	}
	*a, *b = max(0, *a-overB*cut.share), overB
	return 1
}

// A cutter decides whether and where to split a simplex. It keeps its memory between calls.
type cutter struct {
	set      *points.Set
	reach    int // how many levels apart two rows that cross in a leaf may be
	maxDepth int
	ranked   []scored    // the rows by descending score at the simplex's centre
	scores   [][]float64 // for each corner, by row
	crossed  [][2]int    // places far apart in ranked whose rows change order at some corner
	pairs    [][2]int    // rows whose crossings choose the split
	shares   []float64
}

type scored struct {
	score float64
	row   int
}

func newCutter(set *points.Set) *cutter {
	// Doubling the reach doubles a query's work and divides the size by 2^(d-1), so more columns call for more.
	c := &cutter{set: set, reach: 16 * max(1, set.Dim-2)}
	// Where many rows tie in one direction, no simplex around it is ever small enough. The limit on depth, well above
	// what rows in general position need, ends the splitting there with a longer reach.
	c.maxDepth = (set.Dim - 1) * (bits.Len(uint(set.N/c.reach)) + 3)
	c.ranked, c.scores = make([]scored, set.N), make([][]float64, set.Dim)
	for i := range c.ranked {
		c.ranked[i].row = i
	}
	return c
}

// examine returns a split and 0, or the reach of a simplex that is to be a leaf.
func (c *cutter) examine(s simplex) (cut split, reach int) {
	for j, corner := range s.corners {
		c.scores[j] = c.set.AppendScores(c.scores[j][:0], corner, 0, c.set.N)
	}
	for i, r := range c.ranked {
		c.ranked[i].score = 0
		for _, scores := range c.scores {
			c.ranked[i].score += scores[r.row]
		}
	}
	c.sort()
	if c.holds(c.reach) {
		return split{}, c.reach
	}
	if s.depth < c.maxDepth {
		if cut, ok := c.busiestEdge(); ok {
			return cut, 0
		}
	}
	for reach = 2 * c.reach; !c.holds(reach); {
		reach *= 2
	}
	return split{}, reach
}

// sort orders ranked. The last simplex was usually a neighbour, so insertion is quickest, until it proves not to be.
func (c *cutter) sort() {
	moves := 0
	for i, r := range c.ranked {
		j := i
		for ; j > 0 && c.ranked[j-1].score < r.score; j-- {
			c.ranked[j] = c.ranked[j-1]
		}
		c.ranked[j] = r
		if moves += i - j; moves > 4*c.reach*(i+c.reach) {
			slices.SortFunc(c.ranked, func(a, b scored) int { return quickselect.Bit(a.score < b.score) - quickselect.Bit(a.score > b.score) })
			return
		}
	}
}

// holds reports whether rows more than reach apart keep their order at every corner, and so, scores being linear, over
// the whole simplex. It leaves some that do not in crossed.
func (c *cutter) holds(reach int) bool {
	c.crossed = c.crossed[:0]
	for _, scores := range c.scores {
		lowest, least := 0, scores[c.ranked[0].row]
		for i := reach + 1; i < len(c.ranked); i++ {
			if score := scores[c.ranked[i-reach-1].row]; score < least {
				lowest, least = i-reach-1, score
			}
			if scores[c.ranked[i].row] > least+flat {
				c.crossed = append(c.crossed, [2]int{lowest, i})
			}
		}
	}
	return len(c.crossed) == 0
}

// choosePairs pairs a few of the rows that move too far with rows at growing distances on both sides. The crossed pairs
// alone would not do: they cross near the corners, and cutting there makes slivers.
func (c *cutter) choosePairs() {
	c.pairs = c.pairs[:0]
	pair := func(i, j int) {
		if j >= 0 && j < len(c.ranked) {
			c.pairs = append(c.pairs, [2]int{c.ranked[i].row, c.ranked[j].row})
		}
	}
	for k := 0; k < len(c.crossed); k += 1 + len(c.crossed)/12 {
		pair(c.crossed[k][0], c.crossed[k][1])
		for _, i := range c.crossed[k] {
			for distance := 4; distance < len(c.ranked); distance += 1 + distance/2 {
				pair(i, i-distance)
				pair(i, i+distance)
			}
		}
	}
}

// busiestEdge splits the edge along which most pairs cross, at the median crossing.
func (c *cutter) busiestEdge() (cut split, ok bool) {
	c.choosePairs()
	margin, most := flat/float64(2*c.set.Dim), 0
	for a := range c.scores {
		for b := range a {
			c.shares = c.shares[:0]
			for _, pair := range c.pairs {
				p, q := pair[0], pair[1]
				atA, atB := c.scores[a][p]-c.scores[a][q], c.scores[b][p]-c.scores[b][q]
				if atA < -margin && atB > margin || atA > margin && atB < -margin {
					c.shares = append(c.shares, atB/(atB-atA))
				}
			}
			if len(c.shares) > most {
				most = len(c.shares)
				cut = split{quickselect.Nth(c.shares, most/2), int32(a), int32(b)}
			}
		}
	}
	return cut, most > 0
}

// order returns the rows as the last call of examine ranked them.
func (c *cutter) order() []uint16 {
	order := make([]uint16, len(c.ranked))
	for level, r := range c.ranked {
		order[level] = uint16(r.row)
	}
	return order
}
