package segment

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rankseek/rankseek/internal/engine/codes"
	"github.com/rankseek/rankseek/internal/engine/kernel"
	"github.com/rankseek/rankseek/internal/oracle"
	"github.com/rankseek/rankseek/internal/testrows"
	"github.com/rankseek/rankseek/lift"
)

func TestFloat32BoundsHoldAndExactScoresEqualTheOracle(t *testing.T) {
	defer func(name string) { _ = kernel.Use(name) }(kernel.Name())
	rng := rand.New(rand.NewPCG(6, *seed))
	var refined int
	for _, shape := range testrows.Shapes {
		for round := range 24 {
			_ = kernel.Use(kernel.Available()[round%len(kernel.Available())])
			metric, dim := lift.Metric(1+round/8), []int{1 + rng.IntN(40), 3000}[rng.IntN(8)/7]
			values := shape.Rows(rng, 1+rng.IntN(20), dim)
			query, s := shape.Query(rng, values, dim), InMemory(rowsOf(metric, dim, values), 0)
			p, tally := probe(t, s, query), scan(t, s, query, codes.Unbounded, nil)
			exact := slices.Clone(tally.Undecided)
			if err := testScanner.Score(p, exact); err != nil || len(exact) != s.Len() {
				t.Fatalf("%d of %d rows were scored: %v", len(exact), s.Len(), err)
			}
			for i, c := range tally.Undecided {
				key := metric.Key(oracle.Score(metric.String(), query, values[int(c.Row)*dim:][:dim]))
				if key < c.Lo || key > c.Hi || math.Float64bits(exact[i].Lo) != math.Float64bits(key) || exact[i].Hi != key {
					t.Fatalf("%s, %v, %d values: the key is %v, in %+v and %+v", shape.Name, metric, dim, key, c, exact[i])
				}
			}
			refined += tally.Refined
		}
	}
	if refined < 1000 {
		t.Errorf("only %d rows were scored in float32", refined)
	}
}

func TestOutliersAreKeptOutOfTheFrame(t *testing.T) {
	const n, dim = 3000, 10
	for _, metric := range []lift.Metric{lift.L2, lift.IP, lift.Linear} {
		values := testrows.Shapes[0].Rows(rand.New(rand.NewPCG(7, 7)), n, dim)
		values[0], values[77*dim+3], values[99*dim] = 1e9, float64(float32(-1e30)), 300
		s := build(t, rowsOf(metric, dim, values), Options{})
		if s.info.Outliers != 2 || s.rows.ID(n-2).Int != 0 || s.rows.ID(n-1).Int != 77 || slices.Max(s.frame.Extent) > 1000 {
			t.Errorf("%v: %d outliers, and the extents %v", metric, s.info.Outliers, s.frame.Extent)
		}
	}
}

func TestMatchingEvaluatesARecentPredicateOnce(t *testing.T) {
	s, evaluated := InMemory(rowsOf(lift.L2, 1, make([]float64, 8)), 0), 0
	ask := func(key byte, live uint64) uint64 {
		v, _ := View{s, MaskFromWords(8, []uint64{live})}.Matching(PredicateKey{key}, func() (*Mask, error) {
			evaluated++
			return MaskFromWords(8, []uint64{uint64(key)}), nil
		})
		return v.Live.Words()[0]
	}
	if a, b := ask(0b0110, 0b1111), ask(0b0110, 0b0011); a != 0b0110 || b != 0b0010 || evaluated != 1 {
		t.Errorf("got %b and %b from %d evaluations", a, b, evaluated)
	}
	for key := range byte(recentMasks) {
		ask(100+key, 0)
	}
	if ask(100, 0); evaluated != 1+recentMasks {
		t.Errorf("a recent predicate was forgotten")
	}
	if ask(0b0110, 0); evaluated != 2+recentMasks {
		t.Errorf("an old predicate was kept")
	}
}
