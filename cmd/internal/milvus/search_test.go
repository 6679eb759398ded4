package milvus_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/milvus-io/milvus-sdk-go/v2/entity"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus"
	"github.com/rankseek/rankseek/cmd/internal/milvus/milvustest"
)

func TestScoresEqualFlatAndOracle(t *testing.T) {
	onServers(t, func(t *testing.T, server *milvustest.Server) {
		for i, metric := range []entity.MetricType{entity.L2, entity.COSINE, entity.IP} {
			if server == milvustest.Lite && metric != entity.COSINE {
				continue // it is slow at this size, and smaller tests give it the other metrics
			}
			t.Run(string(metric), func(t *testing.T) {
				t.Parallel()
				const n = 18000
				tb := table{server: server, metric: metric}.create(t, randomRows(uint64(i), -n/2, n))
				front := tb.serve(t, milvus.Config{})
				order := tb.order(someQuery, nil)

				for _, a := range []ask{{limit: 10}, {offset: 5000, limit: 100}, {offset: 16374, limit: 10}} {
					closeScores(t, fmt.Sprint("offset ", a.offset), tb.search(t, front, a, someQuery), tb.search(t, tb.admin, a, someQuery))
				}
				for _, a := range []ask{{limit: 10}, {offset: 16380, limit: 10}, {offset: n - 3, limit: 10}, {offset: 500000, limit: 10}, {limit: n}} {
					sameHits(t, fmt.Sprint("offset ", a.offset), tb.search(t, front, a, someQuery), window(order, a.offset, a.limit))
				}
				if _, err := tb.try(t.Context(), tb.admin, ask{offset: 16380, limit: 10}, someQuery); server == milvustest.Standalone && err == nil {
					t.Error("Milvus itself should refuse an offset past its window")
				}

				rng := rand.New(rand.NewPCG(7, 7))
				queries := [][]float32{randomVector(rng), randomVector(rng), randomVector(rng)}
				results := must(tb.try(t.Context(), front, ask{offset: 17000, limit: 5}, queries...))(t)
				for i, query := range queries {
					sameHits(t, "several vectors", hitsOf(results[i]), window(tb.order(query, nil), 17000, 5))
				}

				ends := params{"range_filter": order[100].Score, "radius": order[17500].Score}
				sameHits(t, "range", tb.search(t, front, ask{offset: 17000, limit: 1000, params: ends}, someQuery), order[17100:17500])

				var python struct{ Front, Milvus, Deep []hit }
				runPython(t, &python, "pages", tb, front)
				closeScores(t, "pymilvus", python.Front, python.Milvus)
				sameHits(t, "pymilvus, inside the window", python.Front, window(order, 16000, 20))
				sameHits(t, "pymilvus, past it", python.Deep, window(order, 17000, 20))
				if metric != entity.IP {
					checkNode(t, tb, front, order)
				}
				front.forwardedNothing(t, server.Token)
			})
		}
	})
}

func checkNode(t *testing.T, tb *table, front *running, order []hit) {
	var node struct{ Deep, Stray, Range, Iterated, Filtered []hit }
	ends := must(json.Marshal(params{"range_filter": order[100].Score, "radius": order[17500].Score}))(t)
	runClient(t, &node, milvustest.Node(t, "testdata/client.js", string(ends)), tb, front)
	sameHits(t, "Node, a deep page", node.Deep, window(order, 17000, 20))
	sameHits(t, "Node, with stray parameters", node.Stray, window(order, 17000, 20))
	sameHits(t, "Node, a range", node.Range, window(order, 17100, 20))
	sameHits(t, "Node, an iterator", node.Iterated, order[:5000])
	sameHits(t, "Node, an iterator with a filter", node.Filtered, tb.order(someQuery, func(r row) bool { return r.tag == 3 }))
}

// The mirror is exact even where Milvus's own index is approximate, or keeps only codes of the vectors.
func TestApproximateIndexes(t *testing.T) {
	t.Parallel()
	server := milvustest.Standalone.Start(t)
	for _, index := range []entity.Index{must(entity.NewIndexHNSW(entity.L2, 8, 32))(t), must(entity.NewIndexIvfSQ8(entity.L2, 8))(t)} {
		t.Run(string(index.IndexType()), func(t *testing.T) {
			t.Parallel()
			tb := table{server: server, sealed: index}.create(t, randomRows(1, 0, 2000))
			front := tb.serve(t, milvus.Config{})
			tb.remove(t, front, "tag == 3", func(r row) bool { return r.tag == 3 })
			tb.upsert(t, front, randomRows(2, 1990, 20)...)
			a := ask{offset: 100, limit: 3000, params: params{"ef": 16, "nprobe": 1}}
			sameHits(t, "the whole order", tb.search(t, front, a, someQuery), tb.order(someQuery, nil)[100:])
			again := tb.rows[tb.order(someQuery, nil)[1500].ID]
			tb.insert(t, front, again)
			if got := tb.search(t, front, a, someQuery); len(got) != len(tb.rows)-100 {
				t.Errorf("with a key that repeats: %d hits of %d", len(got), len(tb.rows)-100)
			}
			front.forwardedNothing(t, server.Token)
		})
	}
}

// On whole numbers float32 is exact, so Milvus and the front must agree on the rows at each end.
func TestRangeEndsAreMilvuss(t *testing.T) {
	t.Parallel()
	server := milvustest.Standalone.Start(t)
	for metric, c := range map[entity.MetricType]struct {
		ends params
		want []int64
	}{
		entity.L2:     {params{"range_filter": 4, "radius": 25}, []int64{3, 4, 5}},
		entity.IP:     {params{"range_filter": 6, "radius": 3}, []int64{6, 5, 4}},
		entity.COSINE: {params{"range_filter": 0, "radius": -1}, []int64{100}},
	} {
		t.Run(string(metric), func(t *testing.T) {
			t.Parallel()
			point := func(x, y float32) []float32 { return append([]float32{x, y}, make([]float32, dim-2)...) }
			rows := []row{{id: ann.IntID(100), vector: point(0, 64)}, {id: ann.IntID(101), vector: point(-64, 0)}}
			for x := 1; x <= 9; x++ {
				rows = append(rows, row{id: ann.IntID(int64(x)), vector: point(float32(x), 0)})
			}
			tb := table{server: server, metric: metric}.create(t, rows)
			front := tb.serve(t, milvus.Config{})
			a := ask{limit: 20, params: c.ends}
			got := tb.search(t, front, a, point(1, 0))
			sameHits(t, "against Milvus", got, tb.search(t, tb.admin, a, point(1, 0)))
			if !slices.EqualFunc(got, c.want, func(h hit, id int64) bool { return h.ID.Int() == id }) {
				t.Errorf("got %v, want the keys %v", got, c.want)
			}
			front.forwardedNothing(t, server.Token)
		})
	}
}

func TestFiltersPartitionsAliasesAndFields(t *testing.T) {
	onServers(t, func(t *testing.T, server *milvustest.Server) {
		rows := withStringKeys(randomRows(1, 0, 5000))
		for i := range rows {
			rows[i].partition = []string{"", "north", "south"}[i%3]
		}
		tb := table{server: server, stringKeys: true, partitions: []string{"north", "south"}}.create(t, rows)
		front := tb.serve(t, milvus.Config{})
		alias := tb.name + "_alias"
		check(t, front.CreateAlias(t.Context(), tb.name, alias))
		defer func() { check(t, front.DropAlias(t.Context(), alias)) }()

		for _, c := range []struct {
			ask
			keep func(row) bool
		}{
			{ask{name: alias}, nil},
			{ask{expr: "tag < 3 or tag == 9"}, func(r row) bool { return r.tag < 3 || r.tag == 9 }},
			{ask{expr: "tag + 1 != 2", partitions: []string{"south"}}, func(r row) bool { return r.tag != 1 && r.partition == "south" }},
			{ask{expr: `id in ["\"1", "2\\", "7"]`}, func(r row) bool { return slices.Contains([]string{`"1`, `2\`, "7"}, r.id.String()) }},
			{ask{expr: "tag > 100"}, func(row) bool { return false }},
			{ask{partitions: []string{"north"}}, func(r row) bool { return r.partition == "north" }},
			{ask{partitions: []string{"_default", "south"}, expr: "tag != 4"}, func(r row) bool { return r.partition != "north" && r.tag != 4 }},
			{ask{expr: `(tag >= 0) and id not in ["0", "7"]`}, func(r row) bool { return r.id.String() != "0" && r.id.String() != "7" }},
			{ask{expr: `(tag == 1) or (tag == 2) and id not in ["0"]`}, func(r row) bool { return r.tag == 1 || r.tag == 2 && r.id.String() != "0" }},
		} {
			c.offset, c.limit = 1, 5000
			sameHits(t, fmt.Sprintf("%+v", c.ask), tb.search(t, front, c.ask, someQuery), window(tb.order(someQuery, c.keep), 1, 5000))
		}

		// Enough hits that their fields take several queries, and two vectors that share them.
		results := must(tb.try(t.Context(), front, ask{limit: 4500, fields: []string{"tag", "vector"}}, someQuery, rows[0].vector))(t)
		for _, result := range results {
			if check(t, result.Err); result.ResultCount != 4500 || len(result.Fields) != 2 {
				t.Fatalf("%d hits with %d fields", result.ResultCount, len(result.Fields))
			}
			tags := result.Fields.GetColumn("tag").(*entity.ColumnInt64).Data()
			vectors := result.Fields.GetColumn("vector").(*entity.ColumnFloatVector).Data()
			for i, id := range idsOf(result.IDs) {
				if want := tb.rows[id]; tags[i] != want.tag || !slices.Equal(vectors[i], want.vector) {
					t.Fatalf("hit %d, key %q, has the fields of another row", i, id)
				}
			}
		}
		front.forwardedNothing(t, server.Token)
	})
}

func TestWhatIsForwarded(t *testing.T) {
	t.Parallel()
	server := milvustest.Standalone.Start(t)
	tb := table{server: server}.create(t, randomRows(1, 0, 300))
	other := table{server: server}.create(t, randomRows(2, 0, 50))
	front := tb.serve(t, milvus.Config{ForwardWithin: 20})
	counted := func(outcome string, n int) {
		t.Helper()
		if lines := front.searches(t, server.Token); !strings.Contains(lines, fmt.Sprintf("outcome=%q} %d\n", outcome, n)) {
			t.Errorf("want %d searches %s:\n%s", n, outcome, lines)
		}
	}
	closeScores(t, "another collection", other.search(t, front, ask{limit: 30}, someQuery), other.order(someQuery, nil)[:30])
	closeScores(t, "shallow", tb.search(t, front, ask{offset: 10, limit: 10}, someQuery), tb.order(someQuery, nil)[10:20])
	sameHits(t, "one deeper", tb.search(t, front, ask{offset: 11, limit: 10}, someQuery), tb.order(someQuery, nil)[11:21])
	tb.search(t, front, ask{limit: 30, params: params{"unheard_of": 1}}, someQuery)
	counted("forwarded_shallow", 1)
	counted("forwarded_option", 1)

	// Each mistake gets Milvus's own error.
	wrongMetric := *tb
	wrongMetric.metric = entity.IP
	for want, try := range map[string]func() (any, error){
		"cannot parse expression": func() (any, error) {
			return tb.try(t.Context(), front, ask{limit: 30, expr: "tag > 1) or (tag < 1"}, someQuery)
		},
		"nowhere": func() (any, error) {
			return tb.try(t.Context(), front, ask{limit: 30, partitions: []string{"nowhere"}}, someQuery)
		},
		"absent": func() (any, error) {
			return tb.try(t.Context(), front, ask{limit: 30, fields: []string{"absent"}}, someQuery)
		},
		"metric type not match": func() (any, error) { return wrongMetric.try(t.Context(), front, ask{limit: 30}, someQuery) },
		"range_filter": func() (any, error) {
			return tb.try(t.Context(), front, ask{limit: 30, params: params{"radius": 1, "range_filter": 2}}, someQuery)
		},
	} {
		if _, err := try(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	counted("answered", 1)

	// Past the window Milvus refuses, and the front adds why it did not answer.
	for want, a := range map[string]ask{
		`does not support its parameter "unheard_of"`: {params: params{"unheard_of": 1}},
		"does not mirror this collection":             {name: other.name},
	} {
		a.offset, a.limit = 17000, 10
		if _, err := tb.try(t.Context(), front, a, someQuery); err == nil || !strings.Contains(err.Error(), "16384") || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want Milvus's error and %q", err, want)
		}
	}

	check(t, tb.admin.ReleaseCollection(t.Context(), tb.name))
	if _, err := tb.try(t.Context(), front, ask{limit: 30}, someQuery); err == nil {
		t.Error("a released collection was searched")
	}
}
