package speed

import (
	"fmt"
	"slices"

	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/bench/internal/result"
)

// record judges a heat's answers, and adds its timings and ratios to the race.
func (m *meet) record(h heat) error {
	var plain *entry
	for _, e := range h {
		if len(e.times) > 0 {
			e.Runs, e.Seconds = len(e.times), e.median()
		}
		if err := m.judge(e); err != nil {
			return fmt.Errorf("%s: %w", e, err)
		}
		m.race.Timings = append(m.race.Timings, e.Timing)
		add := func(name string, value float64, detail string) {
			m.race.Ratios = append(m.race.Ratios, result.Ratio{Name: name, Kernel: e.Kernel, Value: value, Detail: detail})
		}
		switch {
		case e.Name != ours:
		case e.gain:
			add(e.ratio, plain.Seconds/e.Seconds, "")
		case e.ratio != "":
			add(e.ratio, e.Seconds/plain.Seconds, "")
		default:
			plain = e
			if peer := h.fastest(method.Exact); peer != nil {
				add(e.name+": fastest exact peer / rankseek", peer.median()/e.Seconds, peer.Name)
			}
			if scan := h.fastest(method.Floor); scan != nil {
				add(e.name+": fastest float scan / rankseek", scan.median()/e.Seconds, scan.Name)
			}
			if peer := h.fastest(method.Approximate); peer != nil {
				add(e.name+": approximate scan / rankseek", peer.median()/e.Seconds, peer.Name)
			}
		}
	}
	return nil
}

// judge fails on any wrong answer of rankseek's. A peer's row is a hit if it ties with the true one.
func (m *meet) judge(e *entry) error {
	hits, counts := 0, e.task.Op == method.Rank || e.task.Op == method.Count
	for q, got := range e.answers {
		want := e.want[q]
		if want == nil {
			continue
		}
		if e.Kind == method.Proven && !slices.Equal(got, want) {
			return fmt.Errorf("query %d gave %v, and the true answer is %v", q, got, want)
		}
		e.Checked += len(want)
		for i, x := range got[:min(len(got), len(want))] {
			if x == want[i] || !counts && x != method.None && m.data.Score(q, int(x)) == m.data.Score(q, int(want[i])) {
				hits++
			}
		}
	}
	if e.Checked > 0 {
		e.Hit = float64(hits) / float64(e.Checked)
	}
	return nil
}
