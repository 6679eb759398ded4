package peer

import (
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/internal/oracle"
	"github.com/rankseek/rankseek/internal/testenv"
	"github.com/rankseek/rankseek/lift"
)

func installed(t *testing.T) string {
	python := filepath.Join(testenv.Root(t), ".tools", "peers", "bin", "python")
	if _, err := os.Stat(python); err != nil {
		testenv.Missing(t, "the peers are not installed: run `make peers`")
	}
	return python
}

// noise returns rows of unequal lengths, away from the origin, so that each metric has an order of its own.
func noise(metric lift.Metric) (*method.Data, []oracle.Order[int64]) {
	rng := rand.New(rand.NewPCG(1, 2))
	data := &method.Data{Metric: metric, N: 1200, Dim: 36}
	rows := make([][]float64, data.N+10)
	for i := range rows {
		for range data.Dim {
			rows[i] = append(rows[i], float64(float32((1+rng.NormFloat64())*float64(1+i%3))))
		}
	}
	for _, x := range slices.Concat(rows[:data.N]...) {
		data.F32 = append(data.F32, float32(x))
	}
	data.Queries = rows[data.N:]
	var orders []oracle.Order[int64]
	for _, query := range data.Queries {
		orders = append(orders, oracle.Sort(metric.String(), query, rows[:data.N]))
	}
	return data, orders
}

func TestPeersAgainstTheOracle(t *testing.T) {
	python := installed(t)
	for _, metric := range []lift.Metric{lift.L2, lift.Cosine, lift.IP} {
		data, orders := noise(metric)
		env := method.Env{Dir: t.TempDir(), Threads: 1, Eps: 0.05}
		for _, m := range Methods(python) {
			if m.Kind != method.Exact && metric != lift.Cosine && m.Name != "turbovec" {
				continue
			}
			t.Run(m.Name+"/"+metric.String(), func(t *testing.T) {
				index, err := m.Build(t.Context(), data, env)
				if err != nil {
					t.Fatal(err)
				}
				defer index.Close()
				if info := index.Info(); info.Bytes <= 0 || info.BuildTime <= 0 || info.Settings == "" {
					t.Errorf("the build gave %+v", info)
				}
				switch m.Kind {
				case method.Floor:
					if _, took, err := index.Search(t.Context(), method.Call{To: 1, Rank: 5, Threads: 1}); err != nil || took <= 0 {
						t.Errorf("a pass took %v: %v", took, err)
					}
				case method.Exact:
					checkExact(t, index, data, orders)
				default:
					checkApproximate(t, index, data, orders)
				}
			})
		}
	}
}

func checkExact(t *testing.T, index method.Index, data *method.Data, orders []oracle.Order[int64]) {
	for _, call := range []method.Call{{From: 3, To: 4, Rank: 600}, {To: 10, Rank: 1}, {To: 10, Rank: 600}, {To: 10, Rank: 1200}, {To: 10, Rank: 1000}, {To: 1, Rank: 1200}} {
		call.Threads = 1
		answers, _, err := index.Search(t.Context(), call)
		if _, refused := errors.AsType[*method.Refusal](err); refused && strings.Contains(index.Info().Settings, "Panorama") && call.Rank > 1024 {
			continue
		} else if err != nil || len(answers) != call.To-call.From {
			t.Fatal(answers, err)
		}
		for i, answer := range answers {
			got, want := data.Score(call.From+i, int(answer.Row)), orders[call.From+i].At(call.Rank).Score
			if math.Abs(got-want) > 1e-5*max(math.Abs(want), 1) {
				t.Errorf("%+v: got the score %v, want %v", call, got, want)
			}
		}
	}
}

// checkApproximate wants the rows returned to come from the best fifth on average. Chance gives the middle.
func checkApproximate(t *testing.T, index method.Index, data *method.Data, orders []oracle.Order[int64]) {
	answers, _, err := index.Search(t.Context(), method.Call{To: 10, Rank: 10, Threads: 1})
	if err != nil {
		t.Fatal(err)
	}
	tops, err := index.(method.Lister).Top(t.Context(), 10, 5)
	if err != nil || len(tops) != 10 {
		t.Fatal(tops, err)
	}
	sum := 0
	for q, answer := range answers {
		if len(answer.Near) != 10+method.Margin || answer.Near[9] != answer.Row || len(tops[q]) != 5 {
			t.Fatalf("query %d: got %v, and the top five %v", q, answer, tops[q])
		}
		_, rank, _ := orders[q].Find(answer.Row)
		sum += rank
	}
	if sum/10 > data.N/5 {
		t.Errorf("the tenth row stands at %d on average", sum/10)
	}
}

func TestAnInterpreterWithoutThePackages(t *testing.T) {
	data, _ := noise(lift.L2)
	_, err := Methods(testenv.Python(t))[1].Build(t.Context(), data, method.Env{Dir: t.TempDir(), Threads: 1})
	if err == nil || !strings.Contains(err.Error(), "make peers") || strings.Contains(err.Error(), "\n") {
		t.Errorf("got %v, want one line that names the way out", err)
	}
}

func TestEnvironmentDropsWhatSlowsBLAS(t *testing.T) {
	env := strings.Join(environment([]string{"OPENBLAS_CORETYPE=Haswell", "HOME=/h", "OPENBLAS_L2_SIZE=512"}, 1), " ")
	if strings.Contains(env, "OPENBLAS") || !strings.Contains(env, "HOME=/h") {
		t.Errorf("got %s", env)
	}
}
