package ann_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"github.com/rankseek/rankseek/ann"
)

// The paper's two scores that are not linear. The order wanted is that of the original formula, computed directly.
func TestNonLinearScores(t *testing.T) {
	polynomial := func(x, y float64) float64 { return 2*x*x + y*y - 3*x/y + 5*x*y - x + 2*y }
	geometricMean := func(alpha float64) func(x, y float64) float64 {
		return func(x, y float64) float64 { return math.Pow(x, alpha) * math.Pow(y, 1-alpha) }
	}
	unchanged := func(score float64) float64 { return score }
	for name, c := range map[string]struct {
		terms   []string
		weights []float64 // x and y, then the terms
		low     float64   // the values lie between this and 50
		formula func(x, y float64) float64
		undo    func(score float64) float64
	}{
		"polynomial":          {[]string{"x^2", "y^2", "x/y", "x*y"}, []float64{-1, 2, 2, 1, -3, 5}, -50, polynomial, unchanged},
		"geometric mean, 0.3": {[]string{"log(x)", "log(y)"}, []float64{0, 0, 0.3, 0.7}, 0.01, geometricMean(0.3), math.Exp},
		"geometric mean, 1":   {[]string{"log(x)", "log(y)"}, []float64{0, 0, 1, 0}, 0.01, geometricMean(1), math.Exp},
	} {
		t.Run(name, func(t *testing.T) {
			dir := filepath.Join(t.TempDir(), "index")
			builder, err := ann.NewBuilder(dir, ann.Options{Metric: ann.Linear, Columns: []string{"x", "y"}, Terms: c.terms})
			if err != nil {
				t.Fatal(err)
			}
			r := rand.New(rand.NewPCG(1, 2))
			var want []ann.Row
			record := func() ann.Record {
				id, x, y := ann.IntID(int64(len(want))), c.low+(50-c.low)*r.Float64(), c.low+(50-c.low)*r.Float64()
				want = append(want, ann.Row{ID: id, Score: c.formula(x, y)})
				return ann.Record{ID: id, Values: []float64{x, y}}
			}
			for range 20_000 {
				if err := builder.Add(record()); err != nil {
					t.Fatal(err)
				}
			}
			if err := builder.Commit(t.Context()); err != nil {
				t.Fatal(err)
			}
			index, err := ann.Open(dir)
			if err != nil {
				t.Fatal(err)
			}
			defer index.Close()
			// The index remembers its terms, and derives them for later rows too.
			if err := index.Upsert(t.Context(), []ann.Record{record(), record()}); err != nil {
				t.Fatal(err)
			}

			slices.SortFunc(want, func(a, b ann.Row) int { return cmp.Compare(b.Score, a.Score) })
			query := ann.Query{Values: c.weights}
			got, err := index.Page(t.Context(), query, 0, len(want))
			if err != nil || len(got) != len(want) {
				t.Fatal(len(got), err)
			}
			for rank := 1; rank <= len(want); rank += 1000 {
				rows, err := index.At(t.Context(), query, rank)
				if err != nil {
					t.Fatal(err)
				}
				got = append(got, rows...)
			}
			for _, row := range got {
				w := want[row.Rank-1]
				if row.ID != w.ID || math.Abs(c.undo(row.Score)-w.Score) > 1e-9*(1+math.Abs(w.Score)) {
					t.Fatalf("got %+v, want row %v, whose formula gives %v", row, w.ID, w.Score)
				}
			}
		})
	}
}
