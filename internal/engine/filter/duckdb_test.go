package filter

import (
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rankseek/rankseek/internal/oracle/where"
	"github.com/rankseek/rankseek/internal/testenv"
)

// DuckDB rounds an integer to compare it with a float, so the extremes are left to the oracle.
func TestNullsEqualDuckDBs(t *testing.T) {
	d, rng := where.Dialect{Nulls: true, Rich: true, Others: others}, rand.New(rand.NewPCG(2, 1))
	tb := newTable(d, 300, rng)
	for _, row := range tb.rows {
		for name, value := range row {
			if at, ok := value.(time.Time); ok {
				row[name] = at.UnixMicro()
			}
		}
	}
	filters, conditions := make([]where.Filter, 1000), make([]string, 1000)
	for i := range filters {
		filters[i] = d.Filter(rng)
		conditions[i] = filters[i].SQL
	}
	asked, err := json.Marshal(map[string]any{"schema": slices.Concat(where.Attributes, others), "rows": tb.rows, "conditions": conditions})
	if err != nil {
		t.Fatal(err)
	}
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), testenv.Python(t), "testdata/ask_duckdb.py")
	cmd.Stdin, cmd.Stderr = bytes.NewReader(asked), &stderr
	output, err := cmd.Output()
	var want [][]int
	if err != nil || json.Unmarshal(output, &want) != nil || len(want) != len(filters) {
		t.Fatalf("%v: %s", err, &stderr)
	}
	for i, f := range filters {
		if got := tb.kept(t, f.Text, f.Params, alwaysSketch); !slices.Equal(got, want[i]) {
			t.Errorf("%s with %v keeps %d rows, and in DuckDB %s keeps %d", f.Text, f.Params, len(got), f.SQL, len(want[i]))
		}
	}
}
