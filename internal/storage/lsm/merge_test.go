package lsm

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestMergingCostsALogarithmARow(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for name, size := range map[string]func(step int) int{
		"equal":     func(int) int { return 100 },
		"random":    func(int) int { return 1 + random.IntN(1<<random.IntN(12)) },
		"shrinking": func(step int) int { return 20_000 - step },
	} {
		var live []int
		rows, rewritten := 0, 0
		for step := range 20_000 {
			live = append(live, size(step))
			rows += live[len(live)-1]
			for {
				chosen, merged := chooseMerge(live, live, math.MaxInt, math.MaxInt), 0
				if chosen == nil {
					break
				}
				for _, i := range chosen {
					merged, live[i] = merged+live[i], 0
				}
				live, rewritten = append(slices.DeleteFunc(live, func(n int) bool { return n == 0 }), merged), rewritten+merged
			}
			if float64(len(live)) > 1+math.Log(float64(rows))/math.Log(3) {
				t.Fatalf("%s: %d rows are in %d segments", name, rows, len(live))
			}
		}
		if each := float64(rewritten) / float64(rows); each > math.Log(20_000)/math.Log(1.5) {
			t.Errorf("%s: each row was rewritten %.1f times", name, each)
		}
	}
}
