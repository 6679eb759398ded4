package segment

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/viterin/vek"

	"github.com/rankseek/rankseek/internal/engine/codes"
	"github.com/rankseek/rankseek/internal/engine/kernel"
	"github.com/rankseek/rankseek/internal/engine/key"
	"github.com/rankseek/rankseek/internal/engine/tree"
	"github.com/rankseek/rankseek/internal/oracle"
	"github.com/rankseek/rankseek/internal/storage/vfs"
	"github.com/rankseek/rankseek/internal/testrows"
	"github.com/rankseek/rankseek/lift"
)

var seed = flag.Uint64("seed", 3, "the seed of the property test")

func rowsOf(metric lift.Metric, dim int, values []float64) Rows {
	rows := NewRows(Shape{Metric: metric, Dim: dim})
	for row := range slices.Chunk(values, dim) {
		record := Record{ID: key.ID{Int: int64(rows.N)}, Values: row}
		if metric != lift.Linear {
			record.Vector, record.Values = testrows.Narrow(row), nil
		}
		rows.Append(record)
	}
	return rows
}

func build(t *testing.T, rows Rows, opt Options) *Segment {
	t.Helper()
	dir := t.TempDir()
	info, err := Build(t.Context(), vfs.OS, dir, "s", rows, opt)
	if err != nil {
		t.Fatal(err)
	}
	s, err := Open(vfs.OS, dir, rows.Shape, info)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func probe(t *testing.T, s *Segment, query []float64) *Probe {
	t.Helper()
	p := &Probe{Query: new(Query)}
	p.Query.Set(query)
	if err := testScanner.Prepare(s, 0, []*Probe{p}); err != nil {
		t.Fatal(err)
	}
	return p
}

var testScanner = new(Scanner)

// scan goes through tiles if it is given a plan.
func scan(t *testing.T, s *Segment, query []float64, b codes.Bracket, plan *codes.Plan) *codes.Tally {
	t.Helper()
	p, tally := probe(t, s, query), new(codes.Tally)
	var tiles *codes.TileQuery
	if p.PrepareFunnel(); !p.Direct() {
		p.OfferTiles()
	}
	if plan != nil && !p.Direct() && p.Coded().Offers(*plan) {
		tiles = new(codes.TileQuery)
		if err := testScanner.PrepareTiles(tiles, p, max(*plan, codes.RoughBytes), *plan == codes.HeadBytes, b); err != nil {
			t.Fatal(err)
		}
	}
	tally.Reset(b)
	for _, span := range s.AppendSpans(nil, 0) {
		target := new(Target)
		target.Set(p, tiles, tally)
		if err := testScanner.Scan(View{Segment: s}, span, []*Target{target}); err != nil {
			t.Fatal(err)
		}
	}
	return tally
}

func atKey(key float64) codes.Bracket { return codes.Bracket{Lo: key, Hi: key} }

// A bracket of exactly one row's key must leave that row undecided, so no ball or plane may put it on either side.
func TestEveryBoundHoldsTheReferenceScore(t *testing.T) {
	defer func(name string) { _ = kernel.Use(name) }(kernel.Name())
	rng := rand.New(rand.NewPCG(3, *seed))
	for _, shape := range testrows.Shapes {
		for _, metric := range []lift.Metric{lift.L2, lift.Cosine, lift.IP, lift.Linear} {
			for _, dim := range []int{1 + rng.IntN(3), 4 + rng.IntN(40), []int{130, 2051}[rng.IntN(5)/4]} {
				t.Run(fmt.Sprint(shape.Name, "/", metric, "/", dim), func(t *testing.T) {
					values := shape.Rows(rng, 1+rng.IntN(min(400, 100_000/dim)), dim)
					if metric == lift.Linear { // beyond float32, in range and in precision
						scale := math.Pow(10, float64(rng.IntN(400)-230))
						for i := range values {
							values[i] *= scale
						}
					}
					s := build(t, rowsOf(metric, dim, values), Options{LeafSize: 1 + rng.IntN(40), Decay: 2 + rng.IntN(4)})
					for _, name := range kernel.Available() {
						_ = kernel.Use(name)
						checkBounds(t, s, values, shape.Query(rng, shape.Rows(rng, 3, dim), dim))
					}
					axis := make([]float64, dim) // the sparsest query, which has bounds of its own
					axis[rng.IntN(dim)] = 1
					checkBounds(t, s, values, axis)
				})
			}
		}
	}
}

func TestEveryBoundHoldsAfterARotation(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, *seed))
	for _, metric := range []lift.Metric{lift.L2, lift.Cosine, lift.IP} {
		dim := 32 + rng.IntN(30)
		values := testrows.Named("decaying").Rows(rng, 2500, dim)
		s := build(t, rowsOf(metric, dim, values), Options{})
		if s.info.HeadDim == 0 {
			t.Fatalf("%v: there is no head", metric)
		}
		for _, shape := range testrows.Shapes {
			checkBounds(t, s, values, shape.Rows(rng, 8, dim)[7*dim:])
		}
	}
}

func TestRowsOfBytesAreTheirOwnCodes(t *testing.T) {
	defer func(name string) { _ = kernel.Use(name) }(kernel.Name())
	rng, plan := rand.New(rand.NewPCG(5, *seed)), codes.WholeBytes
	for _, c := range []struct {
		metric      lift.Metric
		lowest, dim int
	}{{lift.L2, 0, 130}, {lift.L2, 1000, 30}, {lift.IP, -128, 21}, {lift.L2, -128, codes.MaxByteDim}} {
		values := make([]float64, min(1003, 200_000/c.dim)*c.dim)
		for i := range values {
			values[i] = float64(c.lowest + []int{0, 255, rng.IntN(256)}[rng.IntN(3)])
		}
		s, query := build(t, rowsOf(c.metric, c.dim, values), Options{}), values[:c.dim]
		for _, name := range []string{kernel.Available()[0], "generic"} {
			_ = kernel.Use(name)
			checkBounds(t, s, values, query)
			checkBounds(t, s, values, vek.AddNumber(query, 31.0/64))
			checkBounds(t, s, values, vek.MulNumber(query, -3))
		}
		key, _ := probe(t, s, query).Key(s.Len() / 2)
		if tally := scan(t, s, query, atKey(key), &plan); tally.Codes[1]+tally.Balls < s.Len()-3 {
			t.Errorf("%+v: %+v of %d rows", c, tally.Work, s.Len())
		}
		for _, odd := range []float64{0.5, 256, 70000} {
			values[len(values)-1] = float64(c.lowest) + odd
			if rows := rowsOf(c.metric, c.dim, values); rows.lowestByte() != nil {
				t.Errorf("%+v: %v was taken for a byte", c, odd)
			}
		}
	}
}

func checkBounds(t *testing.T, s *Segment, values, query []float64) {
	t.Helper()
	metric, dim := s.rows.Metric, s.rows.Dim
	keys := make([]float64, s.Len())
	for row := range keys {
		keys[row] = metric.Key(oracle.Score(metric.String(), query, values[int(s.rows.ID(row).Int)*dim:][:dim]))
	}
	p, ways := probe(t, s, query), []*codes.Plan{nil}
	for plan := range codes.Plans {
		ways = append(ways, &plan)
	}
	for _, way := range ways {
		all := scan(t, s, query, codes.Unbounded, way).Undecided
		if len(all) != len(keys) {
			t.Fatalf("an unbounded bracket kept %d of %d rows", len(all), len(keys))
		}
		for _, c := range all {
			if key := keys[c.Row]; !(c.Lo <= key && key <= c.Hi) {
				t.Fatalf("row %d: key %v is outside [%v, %v]", c.Row, key, c.Lo, c.Hi)
			}
		}
	}
	for node, n := range s.tree.Nodes {
		for _, key := range []float64{slices.Min(keys[n.First:n.End]), slices.Max(keys[n.First:n.End])} {
			if !p.Direct() {
				stripe := tree.NewStripe(&p.form, key, key)
				if stripe.Locate(s.tree.Balls[node], stripe.Base(s.tree.Centre(node))) != tree.Meets {
					t.Fatalf("the ball of node %d leaves out key %v", node, key)
				}
			}
		}
	}
	for i, row := 0, 0; row < len(keys); i, row = i+1, row+1+len(keys)/24 {
		tally := scan(t, s, query, atKey(keys[row]), ways[i%2*(i/2%len(ways))])
		undecided, under := make([]bool, len(keys)), 0
		for _, c := range tally.Undecided {
			undecided[c.Row] = true
		}
		for other, key := range keys {
			if key == keys[row] && !undecided[other] {
				t.Fatalf("row %d was settled against its own key", other)
			} else if key < keys[row] && !undecided[other] {
				under++
			}
		}
		if tally.Before != under {
			t.Fatalf("%d rows were counted before row %d, want %d", tally.Before, row, under)
		}
	}
}

// Bounds that are merely true would pass the test above with infinite intervals.
func TestBoundsAreTight(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	const n = 20_000
	for _, c := range []struct {
		dim, balls int
		metric     lift.Metric
	}{{2, n * 8 / 10, lift.Linear}, {2, n * 7 / 10, lift.L2}, {40, 0, lift.Cosine}, {40, 0, lift.L2}} {
		values := testrows.Shapes[0].Rows(rng, n, c.dim)
		s := build(t, rowsOf(c.metric, c.dim, values), Options{LeafSize: 64})
		query := values[:c.dim]
		p := probe(t, s, query)
		keys := make([]float64, n)
		for row := range keys {
			keys[row], _ = p.Key(row)
		}
		slices.Sort(keys)
		near, middle := scan(t, s, query, atKey(keys[10]), nil), scan(t, s, query, atKey(keys[n/2]), nil)
		if middle.Balls < c.balls || near.Balls+near.Codes[0] < n*9/10 || middle.Codes[2] > n/20 || len(middle.Undecided) > n/500 {
			t.Errorf("%+v: near the query %d and %v; in the middle %d and %v, with %d left",
				c, near.Balls, near.Codes, middle.Balls, middle.Codes, len(middle.Undecided))
		}
	}
}

func TestBuildIsTheSameOnAnyNumberOfThreads(t *testing.T) {
	rows := rowsOf(lift.L2, 32, testrows.Named("decaying").Rows(rand.New(rand.NewPCG(5, 5)), 30_000, 32))
	seals := func(opt Options) (seals []uint32) {
		for _, file := range build(t, rows, opt).info.Files {
			seals = append(seals, file.Seal)
		}
		return seals
	}
	one := seals(Options{Threads: 1})
	if !slices.Equal(one, seals(Options{Threads: 2})) {
		t.Error("two threads wrote other files")
	}
	if slices.Equal(one, seals(Options{Seed: 1})) {
		t.Error("another seed wrote the same files")
	}
}
