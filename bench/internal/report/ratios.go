package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/rankseek/rankseek/bench/internal/result"
)

// ratioTables lays out ratios with a column for each data set, and a table for each kernel.
type ratioTables struct {
	title   string
	kernels []*matrix
	details *matrix
	cpus    []string
	sets    map[string][]string // by CPU
}

func (t *ratioTables) add(set, cpu string, ratios []result.Ratio) {
	if t.details == nil {
		t.details, t.sets = newMatrix(t.title+", in detail", "ratio"), map[string][]string{}
	}
	cpu = cmp.Or(cpu, "the machine named under Runs")
	if t.sets[cpu] = append(t.sets[cpu], set); !slices.Contains(t.cpus, cpu) {
		t.cpus = append(t.cpus, cpu)
	}
	for _, r := range ratios {
		title := t.title + ", kernel " + r.Kernel
		i := slices.IndexFunc(t.kernels, func(m *matrix) bool { return m.Title == title })
		if i < 0 {
			i, t.kernels = len(t.kernels), append(t.kernels, newMatrix(title, "ratio"))
		}
		t.kernels[i].set(r.Name, set, fmt.Sprintf("%.2f", r.Value))
		if r.Detail != "" {
			t.details.set(r.Name, set, r.Detail)
		}
	}
}

func (t *ratioTables) tables() []result.Table {
	return filled(append([]*matrix{t.details}, t.kernels...)...)
}

// text names the processors.
func (t *ratioTables) text() string {
	where := slices.Clone(t.cpus)
	for i, cpu := range t.cpus {
		if len(t.cpus) > 1 {
			where[i] += " for " + strings.Join(t.sets[cpu], ", ")
		}
	}
	return "Each ratio divides two figures of one run. Measured on " + strings.Join(where, "; ") + "."
}
