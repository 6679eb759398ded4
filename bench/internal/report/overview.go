package report

import (
	"fmt"
	"strconv"

	"github.com/rankseek/rankseek/bench/internal/result"
)

// overview sets the data sets side by side.
func overview(sets []result.Set) result.Section {
	section := result.Section{Title: "Overview"}
	if len(sets) > 1 {
		section.Tables = comparisons(sets)
	}
	ratios := ratioTables{title: "Ratios"}
	for _, s := range sets {
		ratios.add(s.Name, s.CPU, s.Ratios)
	}
	section.Text, section.Tables = ratios.text(), append(section.Tables, ratios.tables()...)
	return section
}

func comparisons(sets []result.Set) []result.Table {
	shapes := newMatrix("Data sets", "set")
	own := newMatrix("rankseek: median ms a query (p99)", "rank")
	builds := newMatrix("Build seconds / index MB / peak MB", "method")
	tops := newMatrix("Top-10 recall", "method")
	single, batch := map[string]*matrix{}, map[string]*matrix{}
	for _, label := range []string{"10", "n/2"} {
		single[label] = newMatrix("Rank "+label+": median ms a query (exact-hit rate)", "method")
		batch[label] = newMatrix("Batch at rank "+label+": queries a second (size of the batch)", "method")
	}
	for _, s := range sets {
		shapes.set(s.Name, "rows", strconv.Itoa(s.Rows))
		shapes.set(s.Name, "dimensions", strconv.Itoa(s.Dim))
		shapes.set(s.Name, "metric", s.Metric)
		shapes.set(s.Name, "raw MB", megabytes(s.RawBytes))
		if s.Bandwidth[0] > 0 {
			shapes.set(s.Name, "memory GB/s, 1 and 2 threads", number(s.Bandwidth[0]/1e9)+", "+number(s.Bandwidth[1]/1e9))
		}
		for _, b := range s.Builds {
			if b.Refused == "" {
				builds.set(b.Method, s.Name, number(b.Seconds)+" / "+megabytes(b.Bytes)+" / "+megabytes(b.PeakBytes))
			}
		}
		for _, top := range s.TopK {
			if top.K == 10 {
				tops.set(top.Method, s.Name, fmt.Sprintf("%.3f", top.Recall))
			}
		}
		for _, c := range s.Cells {
			if c.Queries > 0 && c.Method == "rankseek" && c.Work == result.Single {
				own.set(c.Label, s.Name, fmt.Sprintf("%s (%s)", milliseconds(c.Median), milliseconds(c.P99)))
			}
			switch {
			case c.Queries == 0 || single[c.Label] == nil:
			case c.Work == result.Batch:
				batch[c.Label].set(c.Method, s.Name, fmt.Sprintf("%s (%d)", number(c.PerSecond), c.Queries))
			case c.Work == result.Single && c.Checked > 0:
				single[c.Label].set(c.Method, s.Name, fmt.Sprintf("%s (%s)", milliseconds(c.Median), share(c.Hit)))
			case c.Work == result.Single:
				single[c.Label].set(c.Method, s.Name, milliseconds(c.Median))
			}
		}
	}
	return filled(shapes, own, single["10"], single["n/2"], batch["10"], batch["n/2"], tops, builds)
}
