package milvus_test

import (
	"encoding/json"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/milvus-io/milvus-sdk-go/v2/entity"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus"
	"github.com/rankseek/rankseek/cmd/internal/milvus/milvustest"
)

// runPython runs one function of testdata/clients.py, and decodes what it returns.
func runPython(t *testing.T, result any, function string, tb *table, front *running) {
	t.Helper()
	runClient(t, result, exec.CommandContext(t.Context(), milvustest.Python(t), "testdata/clients.py", function), tb, front)
}

func runClient(t *testing.T, result any, cmd *exec.Cmd, tb *table, front *running) {
	t.Helper()
	setting := map[string]any{"milvus": "http://" + tb.server.Address, "token": tb.server.Token, "name": tb.name, "metric": tb.metric, "query": someQuery, "front": ""}
	if front != nil {
		setting["front"] = front.uri
	}
	var stderr strings.Builder
	cmd.Args, cmd.Stderr = append(cmd.Args, string(must(json.Marshal(setting))(t))), &stderr
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd.Args[1:3], err, &stderr)
	}
	check(t, json.Unmarshal(output, result))
}

func TestIteratorsLoseNoTiedRow(t *testing.T) {
	onServers(t, func(t *testing.T, server *milvustest.Server) {
		metrics := []entity.MetricType{entity.L2}
		if server == milvustest.Lite {
			metrics = []entity.MetricType{entity.COSINE, entity.IP}
		}
		for _, metric := range metrics {
			// Thirty copies of each vector against pages of seven. Some copies differ by less than a float32 score shows.
			// The scores are evenly spread, since the client-side iterator gives up at a wide gap, whatever the server.
			rows := randomRows(3, 0, 150)
			for i := range rows {
				rows[i].vector = []float32{1, 0, 0, float32(i%5) / 64, 0, 0, 0, float32(i%3) * 1e-9}
			}
			tb := table{server: server, metric: metric}.create(t, rows)
			front := tb.serve(t, milvus.Config{ForwardWithin: 1000})
			var got struct{ Server, Client, Filtered, Disturbed []hit }
			order, odd := tb.order(someQuery, nil), tb.order(someQuery, func(r row) bool { return r.tag%2 == 1 })
			runPython(t, &got, "iterate", tb, front)
			sameHits(t, "server-side iterator", got.Server, order)
			sameHits(t, "client-side iterator", got.Client, order)
			sameHits(t, "client-side iterator with a filter", got.Filtered, odd)
			sameHits(t, "iterator whose pages are deleted as it goes", got.Disturbed, order[:42])
			front.forwardedNothing(t, server.Token)
		}
	})
}

func TestOutputFieldsEqualMilvuss(t *testing.T) {
	onServers(t, func(t *testing.T, server *milvustest.Server) {
		tb := &table{server: server, name: "rich", metric: entity.L2}
		runPython(t, new(any), "create_rich", tb, nil)
		front := tb.serve(t, milvus.Config{})
		sameAsMilvus(t, "rich", tb, front)
	})
}

func sameAsMilvus(t *testing.T, function string, tb *table, front *running) {
	var pairs []struct {
		Case          string
		Front, Milvus []json.RawMessage
	}
	runPython(t, &pairs, function, tb, front)
	for _, pair := range pairs {
		got, want := string(must(json.Marshal(pair.Front))(t)), string(must(json.Marshal(pair.Milvus))(t))
		if got != want || len(pair.Front) == 0 {
			t.Errorf("%s:\n front: %s\nMilvus: %s", pair.Case, got, want)
		}
	}
	if len(pairs) < 5 {
		t.Errorf("only %d cases ran", len(pairs))
	}
	front.forwardedNothing(t, tb.server.Token)
}

// With no read-back, the rows that were just written can come only from the mirror's attributes.
func TestEveryTypeIsMirrored(t *testing.T) {
	onServers(t, func(t *testing.T, server *milvustest.Server) {
		tb := &table{server: server, name: "typed", metric: entity.L2}
		runPython(t, new(any), "create_typed", tb, nil)
		spy := milvustest.NewSpy(t, server)
		front := tb.serve(t, through(spy))
		if server == milvustest.Standalone {
			defer spy.Hold("AllocTimestamp")()
		}
		spy.Take()
		sameAsMilvus(t, "typed", tb, front)
		if scans := keyScans(t, spy.Take()); scans > 0 && server == milvustest.Standalone {
			t.Errorf("Milvus was asked for a filter's keys %d times", scans)
		}
		status, text := front.web(t, server.Token, "/v1/indexes/typed/page",
			`{"like":0,"limit":5,"where":"id_ == 23 and _partition == '_default'","attributes":["title","sizes","sold"]}`)
		for _, want := range []string{`"id":23`, `"title":"t23"`, `"sizes":[0,1,2,3]`, `"sold":false`} {
			if !strings.Contains(text, want) {
				t.Errorf("HTTP: %d %s, want %s", status, text, want)
			}
		}
	})
}

func TestTimestampsAreImported(t *testing.T) {
	t.Parallel()
	tb := &table{server: milvustest.Lite.Start(t), name: "dated", metric: entity.L2}
	runPython(t, new(any), "create_dated", tb, nil)
	for flags, want := range map[string]any{"--attributes=s*": time.Date(2024, 5, 1, 0, 0, 0, 25e7, time.UTC), "--attributes=": nil} {
		dir := t.TempDir()
		if output, status := rankseek(t, "milvus", "import", "--uri", tb.server.Address, "--collection", tb.name, "-o", dir, flags); status != 0 {
			t.Fatal(output)
		}
		index := must(ann.Open(dir))(t)
		if got := must(index.Get(t.Context(), ann.IntID(1)))(t).Attributes["seen"]; got != want {
			t.Errorf("%s: got %v, want %v", flags, got, want)
		}
		check(t, index.Close())
	}
}

func TestIteratorsReadOneSnapshot(t *testing.T) {
	t.Parallel()
	server := milvustest.Standalone.Start(t)
	rows := randomRows(3, 0, 300)
	for i := range rows { // evenly spread, for the client-side iterator
		rows[i].vector = []float32{0, 0, 0, 0, 0, 0, 0, 1 + float32(i)/256}
	}
	tb := table{server: server}.create(t, rows)
	front := tb.serve(t, milvus.Config{})
	var got struct{ Server, Filtered, Asked, Client []hit }
	runPython(t, &got, "disturb", tb, front)
	order, low := tb.order(someQuery, nil), tb.order(someQuery, func(r row) bool { return r.tag < 5 })
	sameHits(t, "server-side, with fields", got.Server, order)
	sameHits(t, "with a filter", got.Filtered, low)
	sameHits(t, "with a filter that Milvus evaluates", got.Asked, low)
	sameHits(t, "client-side", got.Client, order)
	front.forwardedNothing(t, server.Token)
}

func TestSixteenBitVectors(t *testing.T) {
	t.Parallel()
	server := milvustest.Lite2.Start(t)
	for _, name := range []string{"FLOAT16_VECTOR", "BFLOAT16_VECTOR"} {
		tb := &table{server: server, name: name, metric: entity.L2, rows: map[ann.ID]row{}}
		var vectors [][]float32 // as NumPy widens them
		runPython(t, &vectors, "create_half", tb, nil)
		for i, vector := range vectors {
			tb.rows[ann.IntID(int64(i))] = row{id: ann.IntID(int64(i)), vector: vector}
		}
		tb.imported(t, nil, "--uri", server.Address)

		front := tb.serve(t, milvus.Config{})
		var got struct{ Front, Milvus, Deep []hit }
		runPython(t, &got, "half", tb, front)
		closeScores(t, name, got.Front, got.Milvus)
		sameHits(t, name, got.Deep, window(tb.order(someQuery, nil), 16900, 20))
		front.forwardedNothing(t, "")
	}
}
