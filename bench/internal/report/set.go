package report

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/rankseek/rankseek/bench/internal/result"
)

// setSection shows everything measured on one data set.
func setSection(s *result.Set) result.Section {
	text := fmt.Sprintf("%d rows of %d dimensions, %s. Threads a query: %d. Kernel: %s. Recall looks among %g of the rows.",
		s.Rows, s.Dim, s.Metric, s.Threads, s.Kernel, s.Eps)
	if s.Bandwidth[0] > 0 {
		text += fmt.Sprintf(" Memory gives %s GB/s to one thread and %s to two.",
			number(s.Bandwidth[0]/1e9), number(s.Bandwidth[1]/1e9))
	}
	return result.Section{Title: s.Name, Text: text, Plots: rankPlots(s), Tables: append(rankTables(s), costTables(s)...)}
}

func rankPlots(s *result.Set) []result.Plot {
	plot := func(title, y string, log bool) result.Plot {
		return result.Plot{Title: s.Name + ": " + title, X: result.Axis{Label: "rank", Log: true}, Y: result.Axis{Label: y, Log: log}}
	}
	times := plot("time against rank", "median ms a query", true)
	recall := plot("recall against rank", "recall", false)
	hits := plot("exact hits against rank", "exact-hit rate", false)
	batches := plot("batches against rank", "queries a second", true)
	add := func(p *result.Plot, c result.Cell, y float64) {
		p.Add(c.Method, float64(c.Rank), y)
		if tick := (result.Tick{At: float64(c.Rank), Label: c.Label}); !slices.Contains(p.X.Ticks, tick) {
			p.X.Ticks = append(p.X.Ticks, tick)
		}
	}
	for _, c := range s.Cells {
		switch {
		case c.Queries == 0:
		case c.Work == result.Batch:
			add(&batches, c, c.PerSecond)
		case c.Work == result.Single:
			add(&times, c, 1e3*c.Median)
			if c.Checked > 0 {
				add(&recall, c, c.Recall)
				add(&hits, c, c.Hit)
			}
		}
	}
	plots := slices.DeleteFunc([]result.Plot{times, recall, hits, batches}, func(p result.Plot) bool { return p.Series == nil })
	for _, p := range plots {
		for i, series := range p.Series {
			p.Series[i].Dashed = s.Build(series.Name) != nil && s.Build(series.Name).Kind == "approximate"
		}
	}
	return plots
}

func rankTables(s *result.Set) []result.Table {
	table := func(title string) *matrix { return newMatrix(s.Name+": "+title, "method") }
	median, p99 := table("median ms a query"), table("p99 ms a query (queries timed)")
	rate, batch := table("queries a second, one at a time"), table("queries a second in a batch (its size)")
	quality := table("exact-hit rate / recall")
	other := newMatrix(s.Name+": other work of rankseek, median ms", "work")
	for _, c := range s.Cells {
		switch {
		case c.Refused != "" && c.Work == result.Batch:
			batch.set(c.Method, c.Label, "refused")
		case c.Refused != "":
			median.set(c.Method, c.Label, "refused")
		case c.Work == result.Batch:
			batch.set(c.Method, c.Label, fmt.Sprintf("%s (%d)", number(c.PerSecond), c.Queries))
		case c.Work == result.Single:
			median.set(c.Method, c.Label, milliseconds(c.Median))
			p99.set(c.Method, c.Label, fmt.Sprintf("%s (%d)", milliseconds(c.P99), c.Queries))
			rate.set(c.Method, c.Label, number(c.PerSecond))
			if c.Checked > 0 {
				quality.set(c.Method, c.Label, share(c.Hit)+"/"+share(c.Recall))
			}
		default:
			other.set(string(c.Work), c.Label, milliseconds(c.Median))
		}
	}
	return filled(median, p99, rate, batch, quality, other)
}

func costTables(s *result.Set) []result.Table {
	builds := newMatrix(s.Name+": builds", "method")
	refusals := newMatrix(s.Name+": refusals", "method")
	for _, b := range s.Builds {
		if b.Refused != "" {
			refusals.set(b.Method, "reason", b.Refused)
			continue
		}
		builds.set(b.Method, "seconds", number(b.Seconds))
		builds.set(b.Method, "threads", strconv.Itoa(b.Threads))
		builds.set(b.Method, "index MB", megabytes(b.Bytes))
		builds.set(b.Method, "peak MB", megabytes(b.PeakBytes))
		for _, top := range s.TopK {
			if top.Method == b.Method {
				builds.set(b.Method, fmt.Sprintf("top-%d recall", top.K), fmt.Sprintf("%.3f", top.Recall))
			}
		}
	}
	settings := newMatrix(s.Name+": settings", "method")
	for _, b := range s.Builds {
		if b.Settings != "" {
			settings.set(b.Method, "kind", b.Kind)
			settings.set(b.Method, "settings", b.Settings)
		}
	}
	said := map[[2]string]bool{}
	for _, c := range s.Cells {
		if key := [2]string{c.Method, c.Refused}; c.Refused != "" && !said[key] {
			said[key] = true
			refusals.set(fmt.Sprintf("%s, %s at %s", c.Method, c.Work, c.Label), "reason", c.Refused)
		}
	}
	return filled(builds, settings, refusals)
}
