package milvus_test

import (
	"encoding/json"
	"os/exec"
	"strings"
	"testing"

	"github.com/milvus-io/milvus-sdk-go/v2/entity"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus"
	"github.com/rankseek/rankseek/cmd/internal/milvus/milvustest"
)

// runPython runs one function of testdata/clients.py, and decodes what it returns.
func runPython(t *testing.T, result any, function string, tb *table, front *running) {
	t.Helper()
	setting := map[string]any{"milvus": "http://" + tb.server.Address, "token": tb.server.Token, "name": tb.name, "metric": tb.metric, "query": someQuery, "front": ""}
	if front != nil {
		setting["front"] = front.uri
	}
	cmd := exec.CommandContext(t.Context(), milvustest.Python(t), "testdata/clients.py", function, string(must(json.Marshal(setting))(t)))
	var stderr strings.Builder
	cmd.Stderr = &stderr
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", function, err, &stderr)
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
			var got struct{ Server, Cursorless, Client, Filtered, Disturbed []hit }
			order, odd := tb.order(someQuery, nil), tb.order(someQuery, func(r row) bool { return r.tag%2 == 1 })
			runPython(t, &got, "iterate", tb, front)
			sameHits(t, "server-side iterator", got.Server, order)
			sameHits(t, "server-side iterator without a cursor", got.Cursorless, order)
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
		var pairs []struct {
			Case          string
			Front, Milvus []json.RawMessage
		}
		runPython(t, &pairs, "rich", tb, front)
		for _, pair := range pairs {
			got, want := string(must(json.Marshal(pair.Front))(t)), string(must(json.Marshal(pair.Milvus))(t))
			if got != want || len(pair.Front) == 0 {
				t.Errorf("%s:\n front: %s\nMilvus: %s", pair.Case, got, want)
			}
		}
		if len(pairs) < 5 {
			t.Errorf("only %d cases ran", len(pairs))
		}
		front.forwardedNothing(t, server.Token)
	})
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
