package milvus_test

import (
	"bytes"
	"encoding/json"
	"math"
	"math/rand/v2"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/rankseek/rankseek/cmd/internal/milvus/milvustest"
	"github.com/rankseek/rankseek/internal/engine/filter"
	"github.com/rankseek/rankseek/internal/oracle/where"
	"github.com/rankseek/rankseek/internal/storage/column"
)

type columnRows []column.Column

func (c columnRows) Len() int                             { return c[0].Len }
func (c columnRows) Column(i int) (*column.Column, error) { return &c[i], nil }

// Milvus Lite 3 has timestamps of its own kind and no escapes in a pattern, and unlike SQL it finds that a null is
// "not in" a list. It is asked no such filter.
var unlikeLite = regexp.MustCompile(`"at"|"till"| in \(|list_|like '[^']*\\`)

func TestFilterLanguageIsMilvuss(t *testing.T) {
	t.Run("standalone", func(t *testing.T) {
		t.Parallel()
		compareFilters(t, milvustest.Standalone, where.Dialect{}, 0)
	})
	// This server is newer: it has nulls and every spelling. It refuses ranges, which the other checks.
	t.Run("lite", func(t *testing.T) {
		t.Parallel()
		compareFilters(t, milvustest.Lite, where.Dialect{Nulls: true, Rich: true}, 0.25)
	})
}

func compareFilters(t *testing.T, server *milvustest.Server, d where.Dialect, mayRefuse float64) {
	server, d.Others = server.Start(t), []where.Attribute{{Name: "id", Type: "int64"}}
	rng, rows := rand.New(rand.NewPCG(1, 1)), make([]where.Row, 64)
	for i := range rows {
		rows[i] = d.Row(rng)
		rows[i]["id"] = int64(i)
	}
	var filters []string
	for len(filters) < 400 {
		if f := d.Filter(rng); len(f.Params) == 0 && (server != milvustest.Lite || !unlikeLite.MatchString(f.SQL)) {
			filters = append(filters, f.Text)
		}
	}
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), milvustest.Python(t), "testdata/language.py")
	cmd.Stderr, cmd.Stdin = &stderr, bytes.NewReader(must(json.Marshal(map[string]any{
		"uri": "http://" + server.Address, "token": server.Token, "collection": "language",
		"schema": where.Attributes, "nulls": d.Nulls, "rows": rows, "filters": filters,
	}))(t))
	output, err := cmd.Output()
	var answers []struct {
		IDs     []int
		Refused string
	}
	if err != nil || json.Unmarshal(output, &answers) != nil || len(answers) != len(filters) {
		t.Fatalf("%v: %s", err, &stderr)
	}

	schema, columns := asColumns(t, rows)
	var refusals []string
	for i, text := range filters {
		var got, want [1]uint64
		got[0] = math.MaxUint64
		program := must(must(filter.Parse(text, nil))(t).Check(schema))(t)
		must(program.Bind(columns))(t).Keep(got[:], 0)
		for _, id := range answers[i].IDs {
			want[0] |= 1 << id
		}
		if answers[i].Refused != "" {
			refusals = append(refusals, answers[i].Refused)
		} else if got != want {
			t.Errorf("%s keeps the rows %064b, and in Milvus %064b", text, got, want)
		}
	}
	if t.Logf("%d of %d filters were refused", len(refusals), len(filters)); float64(len(refusals)) > mayRefuse*float64(len(filters)) {
		t.Errorf("that is too many. The first: %s", refusals[0])
	}
}

func asColumns(t *testing.T, rows []where.Row) (schema filter.Schema, columns columnRows) {
	add := func(f column.Field) {
		c := column.New(f)
		for _, row := range rows {
			c.Append(row[f.Name])
		}
		columns = append(columns, c)
	}
	add(column.Field{Name: "id", Type: column.Int64})
	columns = append(columns, column.Column{}) // the vectors
	for _, a := range where.Attributes {
		f := column.Field{Name: a.Name, Nullable: true}
		check(t, f.Type.UnmarshalText([]byte(a.Type)))
		schema.Attributes = append(schema.Attributes, f)
		add(f)
	}
	return schema, columns
}
