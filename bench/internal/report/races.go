package report

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/rankseek/rankseek/bench/internal/result"
)

// raceSection shows every timing on one data set.
func raceSection(r *result.Race) result.Section {
	times := newMatrix(r.Set+": median ms a query (queries x runs)", "task")
	hits := newMatrix(r.Set+": exact-hit rate (rows or counts checked)", "task")
	refusals := newMatrix(r.Set+": tasks refused", "method")
	for _, t := range r.Timings {
		who := strings.TrimSpace(t.Method + " " + t.Kernel)
		switch {
		case t.Refused != "":
			refusals.set(t.Method+", "+t.Task, "reason", t.Refused)
		case t.AtLeast:
			times.set(t.Task, who, "over "+milliseconds(t.Seconds))
		default:
			times.set(t.Task, who, fmt.Sprintf("%s (%d x %d)", milliseconds(t.Seconds), t.Queries, t.Runs))
		}
		if t.Checked > 0 {
			hits.set(t.Task, who, fmt.Sprintf("%s (%d)", share(t.Hit), t.Checked))
		}
	}
	return result.Section{
		Title:  r.Set + ": tasks",
		Text:   fmt.Sprintf("%d rows of %d dimensions, %s, on %s.", r.Rows, r.Dim, r.Metric, r.CPU),
		Tables: slices.Concat(filled(times, hits, refusals), costTables(&result.Set{Name: r.Set, Builds: r.Builds})),
	}
}

// raceOverview sets the data sets side by side, in a table for each kernel.
func raceOverview(races []result.Race) result.Section {
	shapes, ratios := newMatrix("Speed: data sets", "set"), ratioTables{title: "Speed"}
	for _, r := range races {
		shapes.set(r.Set, "rows", strconv.Itoa(r.Rows))
		shapes.set(r.Set, "dimensions", strconv.Itoa(r.Dim))
		shapes.set(r.Set, "metric", r.Metric)
		if len(r.Builds) > 0 {
			shapes.set(r.Set, "build seconds", number(r.Builds[0].Seconds))
			size := float64(r.Builds[0].Bytes) / float64(4*r.Rows*r.Dim)
			shapes.set(r.Set, "index size / raw vectors", fmt.Sprintf("%.2f", size))
		}
		ratios.add(r.Set, r.CPU, r.Ratios)
	}
	return result.Section{Title: "Speed", Text: ratios.text(), Tables: append(filled(shapes), ratios.tables()...)}
}
