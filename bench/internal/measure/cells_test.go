package measure

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/bench/internal/result"
	"github.com/rankseek/rankseek/lift"
)

// line is 1,000 points whose row is their rank less one, except that rows 499 and 500 tie.
func line(t *testing.T) *Truth {
	data := &method.Data{Metric: lift.L2, N: 1000, Dim: 1, Queries: slices.Repeat([][]float64{{-1}}, 300)}
	for i := range data.N {
		data.F32 = append(data.F32, float32(i))
	}
	data.F32[500] = 499
	truth, err := NewTruth(t.Context(), data, 200, []int{500}, method.Env{Eps: 0.04})
	if err != nil {
		t.Fatal(err)
	}
	return truth
}

// scripted gives one answer, and states its times, so that no test reads a clock.
type scripted struct {
	answer method.Answer
	cost   func(call method.Call) time.Duration
	err    error
}

func (s scripted) Search(_ context.Context, call method.Call) ([]method.Answer, time.Duration, error) {
	cost := time.Millisecond
	if s.cost != nil {
		cost = s.cost(call)
	}
	return slices.Repeat([]method.Answer{s.answer}, call.To-call.From), cost, s.err
}

func newCell(work result.Work, kind method.Kind, budget time.Duration, s scripted) *Cell {
	return &Cell{Cell: result.Cell{Method: "m", Work: work, Rank: 500}, Searcher: s, Kind: kind, Limit: 300, Budget: budget}
}

func run(t *testing.T, cells ...*Cell) {
	t.Helper()
	if err := Run(t.Context(), cells, line(t), nil); err != nil {
		t.Fatal(err)
	}
}

func TestHitsAndRecall(t *testing.T) {
	for name, c := range map[string]struct {
		answer      method.Answer
		hit, recall float64
	}{
		"the row":            {method.Answer{Row: 499}, 1, 1},
		"a tie":              {method.Answer{Row: 500}, 1, 1},
		"within eps/2":       {method.Answer{Row: 519}, 0, 1},
		"beyond eps/2":       {method.Answer{Row: 520}, 0, 0},
		"in the list":        {method.Answer{Row: 900, Near: []int64{900, 499}}, 0, 1},
		"in a short list":    {method.Answer{Row: method.None, Near: []int64{499}}, 0, 1},
		"close but unlisted": {method.Answer{Row: 498, Near: []int64{498}}, 0, 0},
	} {
		cell := newCell(result.Single, method.Approximate, time.Hour, scripted{answer: c.answer})
		if run(t, cell); cell.Hit != c.hit || cell.Recall != c.recall || cell.Checked != 200 {
			t.Errorf("%s: got %+v", name, cell.Cell)
		}
	}
}

func TestAProvenMethodMustNotMiss(t *testing.T) {
	for _, work := range []result.Work{result.Single, result.Batch} {
		cell := newCell(work, method.Proven, time.Hour, scripted{answer: method.Answer{Row: 500}})
		if err := Run(t.Context(), []*Cell{cell}, line(t), nil); err == nil || !strings.Contains(err.Error(), "true row is 499") {
			t.Errorf("%s: got %v", work, err)
		}
	}
}

func TestStatistics(t *testing.T) {
	cost := func(call method.Call) time.Duration { return time.Duration(call.From+1) * time.Second }
	cell := newCell(result.Single, method.Floor, 1000*time.Hour, scripted{cost: cost})
	if run(t, cell); cell.Median != 100.5 || cell.P99 != 198 || cell.PerSecond != 1/100.5 || cell.Checked != 0 {
		t.Errorf("times of 1 to 200 s gave %+v", cell.Cell)
	}
}

func TestBudgets(t *testing.T) {
	perQuery := scripted{cost: func(call method.Call) time.Duration { return time.Duration(call.To-call.From) * time.Second }}
	for _, c := range []struct {
		work    result.Work
		seconds time.Duration
		want    int
	}{
		{result.Single, 50, 50}, {result.Single, 1, minQueries},
		{result.Batch, 9999, 300}, {result.Batch, 200, 200}, {result.Batch, 1, minBatch},
	} {
		cell := newCell(c.work, method.Exact, c.seconds*time.Second, perQuery)
		if run(t, cell); cell.Queries != c.want || cell.Median != 1 || cell.Checked != min(c.want, 200) {
			t.Errorf("%s within %d s: got %+v, want %d queries", c.work, c.seconds, cell.Cell, c.want)
		}
	}
}

func TestCellsTakeTurnsAndRefusalsAreKept(t *testing.T) {
	var turns []byte
	noting := func(name byte) scripted {
		return scripted{cost: func(method.Call) time.Duration { turns = append(turns, name); return time.Second }}
	}
	refusing := newCell(result.Single, method.Exact, time.Hour, scripted{err: method.Refuse("too deep")})
	run(t, newCell(result.Single, method.Exact, time.Hour, noting('a')), refusing,
		newCell(result.Single, method.Exact, time.Hour, noting('b')))
	if got := string(slices.Compact(turns)); got != strings.Repeat("ab", rounds) {
		t.Errorf("the turns were %s", got)
	}
	if refusing.Refused != "too deep" || refusing.Queries != 0 {
		t.Errorf("the refusal became %+v", refusing.Cell)
	}
}

func TestAPeerGetsTheWholeBatchWhileThatHelpsIt(t *testing.T) {
	for shared, want := range map[time.Duration]int{100 * time.Second: 300, 0: 64} {
		cost := func(call method.Call) time.Duration { return shared + time.Duration(call.To-call.From)*time.Second }
		cell := newCell(result.Batch, method.Exact, max(3*shared, 64*time.Second), scripted{cost: cost})
		cell.Whole = true
		if run(t, cell); cell.Queries != want {
			t.Errorf("with %v shared by a batch: got %d queries, want %d", shared, cell.Queries, want)
		}
	}
}
