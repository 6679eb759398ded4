package paper

import (
	"context"
	"iter"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/bench/internal/result"
	"github.com/rankseek/rankseek/internal/geometry/points/pointstest"
	"github.com/rankseek/rankseek/internal/oracle"
	"github.com/rankseek/rankseek/lift"
)

func config(t *testing.T, rows int) Config {
	t.Helper()
	return Config{Queries: 3, Budget: time.Second, Rows: rows, Seed: 1, Dir: t.TempDir(), Progress: func(string, int64, int64) {}}
}

func TestMethodsMatchTheOracle(t *testing.T) {
	pointstest.Each(t, 300, 2, func(t *testing.T, rows [][]float64) {
		data := &method.Data{Metric: lift.Linear, N: len(rows), Dim: 2, F64: slices.Concat(rows...), Queries: [][]float64{nil}}
		for _, m := range Methods() {
			index, err := m.Build(t.Context(), data, method.Env{})
			if err != nil {
				t.Fatal(m.Name, err)
			}
			pointstest.CheckRanks(t, rows, pointstest.Weights(rows, 5), 41, func(w []float64, rank int) (int, float64) {
				data.Queries[0] = w
				answers, _, err := index.Search(t.Context(), method.Call{To: 1, Rank: rank})
				if err != nil {
					t.Fatal(m.Name, err)
				}
				return int(answers[0].Row), data.Score(0, int(answers[0].Row))
			})
		}
	})
}

func TestSparseScanMatchesTheOracle(t *testing.T) {
	data := config(t, 0).documents(200, 300)
	for _, data.Metric = range []lift.Metric{lift.Cosine, lift.L2, lift.IP} {
		index, err := sparseScan().Build(t.Context(), data, method.Env{})
		if err != nil {
			t.Fatal(err)
		}
		order := oracle.Sort(data.Metric.String(), data.Query32(0), slices.Collect(slices.Chunk(data.F32, data.Dim)))
		for _, rank := range []int{1, 10, 100} {
			answers, _, err := index.Search(t.Context(), method.Call{To: 1, Rank: rank})
			if err != nil || answers[0].Row != order.At(rank).ID {
				t.Errorf("%v, rank %d: got %v, %v; want %+v", data.Metric, rank, answers, err, order.At(rank))
			}
		}
	}
}

// Each suite checks its own answers, so this also runs every method against brute force.
func TestSuitesFillTheirFigures(t *testing.T) {
	for name, run := range map[string]func(context.Context, Config) ([]result.Section, error){
		"table": Table, "growth": Growth, "sparse": Sparse, "stripes": Stripes, "ranked": Ranked, "levels": Levels, "decay": Decay,
	} {
		for _, rows := range []int{1, 120} {
			sections, err := run(t.Context(), config(t, rows))
			if err != nil || len(sections) == 0 {
				t.Fatalf("%s on %d rows: %v", name, rows, err)
			}
			for _, s := range sections {
				for _, plot := range s.Plots {
					if len(plot.Series) < 2 || slices.ContainsFunc(plot.Series, func(s result.Series) bool { return slices.Min(s.Y) <= 0 }) {
						t.Errorf("%s on %d rows: %+v", name, rows, plot)
					}
				}
			}
		}
	}
}

func TestAWrongAnswerFailsTheSuite(t *testing.T) {
	c := config(t, 0)
	data := c.zipf(100, 2)
	wrongRow := epsRange(0)
	build := wrongRow.Build
	wrongRow.Kind, wrongRow.Build = method.Exact, func(ctx context.Context, _ *method.Data, env method.Env) (method.Index, error) {
		return build(ctx, c.normal(100, 2), env)
	}
	if _, err := c.race(t.Context(), data, []int{50}, wrongRow); err == nil || !strings.Contains(err.Error(), "missed the row") {
		t.Errorf("a wrong row: got %v", err)
	}

	want := wanted{}
	want.rows.add(1)
	wrongStripe := stripeIndex{"wrong", func(context.Context, *method.Data, method.Env) (builtStripes, error) {
		return builtStripes{search: func(context.Context, []float64, float64, float64) (iter.Seq[int64], error) {
			return slices.Values([]int64{2}), nil
		}}, nil
	}}
	_, err := c.race(t.Context(), data, []int{1}, checked(wrongStripe, slices.Repeat([]map[int]wanted{{1: want}}, c.Queries)))
	if err == nil || !strings.Contains(err.Error(), "in its stripe") {
		t.Errorf("a wrong stripe: got %v", err)
	}
}
