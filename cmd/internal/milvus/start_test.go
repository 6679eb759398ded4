package milvus_test

import (
	"context"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/milvus-io/milvus-proto/go-api/v2/commonpb"
	"github.com/milvus-io/milvus-proto/go-api/v2/milvuspb"

	"github.com/rankseek/rankseek/cmd/internal/milvus"
	"github.com/rankseek/rankseek/cmd/internal/milvus/milvustest"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
)

func TestCallsAreForwardedDuringTheFirstBuild(t *testing.T) {
	t.Parallel()
	server := milvustest.Standalone.Start(t)
	tb := table{server: server}.create(t, randomRows(1, 0, 200))
	spy := milvustest.NewSpy(t, server)
	release := spy.Hold("AllocTimestamp")
	defer release()

	free := must(net.Listen("tcp", "127.0.0.1:0"))(t)
	config := through(spy)
	config.Listen, config.Dir, config.Remote.Token = free.Addr().String(), t.TempDir(), server.Token
	config.Collections, config.Logger = []milvus.Collection{{Name: tb.name}}, slog.New(slog.DiscardHandler)
	ready, ended := make(chan struct{}), make(chan error)
	config.Ready = func(string, string) { close(ready) }
	check(t, free.Close())
	ctx, stop := context.WithCancel(t.Context())
	go func() { ended <- milvus.Serve(ctx, config) }()
	defer func() {
		stop()
		check(t, <-ended)
	}()
	eventually(t, "the build has begun", func() bool {
		return slices.ContainsFunc(spy.Take(), func(call milvustest.Call) bool { return call.Method == "AllocTimestamp" })
	})

	front := dial(t, config.Listen, server.Token, "")
	tb.upsert(t, front, randomRows(2, 190, 20)...)
	tb.remove(t, front, "id in [5]", func(r row) bool { return r.id.Int() == 5 })
	closeScores(t, "meanwhile", tb.search(t, front, ask{limit: 300}, someQuery), tb.order(someQuery, nil))
	if _, err := tb.try(t.Context(), front, ask{offset: 17000, limit: 10}, someQuery); err == nil || !strings.Contains(err.Error(), "it is being built") {
		t.Errorf("a deep search meanwhile: %v", err)
	}
	release()
	<-ready
	tb.agrees(t, "afterwards", front)
}

func TestStartBeforeTheCollectionExists(t *testing.T) {
	onServers(t, func(t *testing.T, server *milvustest.Server) {
		tb := &table{server: server, name: "later"}
		front := tb.serve(t, milvus.Config{})
		if status, text := front.web(t, server.Token, "/v1/indexes/later", ""); status != http.StatusServiceUnavailable || !strings.Contains(text, "no such collection") {
			t.Errorf("HTTP: %d %s", status, text)
		}
		if _, metrics := front.web(t, "", "/metrics", ""); !strings.Contains(metrics, `rankseek_mirror_ready{collection="later"} 0`) {
			t.Errorf("the metrics should say that it is not ready:\n%s", metrics)
		}
		tb = tb.create(t, randomRows(1, 0, 100))
		tb.insert(t, front, randomRows(2, 100, 10)...)
		tb.search(t, front, ask{limit: 200}, someQuery)
		tb.eventuallyAgrees(t, "it is mirrored, with the rows that were written behind the front", front)
	})
}

// A field that is not mirrored is left to Milvus. No server here can load some fields only, so the spy refuses one.
func TestFieldsThatAreNotMirrored(t *testing.T) {
	t.Parallel()
	server := milvustest.Standalone.Start(t)
	tb := table{server: server}.create(t, randomRows(1, 0, 100))
	spy := milvustest.NewSpy(t, server)
	spy.SetHook(func(_ context.Context, call milvustest.Call, pass passer) ([]byte, error) {
		var request milvuspb.QueryRequest
		if call.Method == "Query" && remote.Unmarshal(call.Body, &request) == nil && slices.Contains(request.GetOutputFields(), "tag") {
			return remote.Marshal(&milvuspb.QueryResults{Status: &commonpb.Status{ErrorCode: 1, Reason: "field tag is not loaded"}})
		}
		return pass(call.Body)
	})
	chosen := serveCommand(t, server, "--collection", tb.name, "--dir", t.TempDir(), "--attributes", "")
	chosen.Client = dial(t, chosen.uri, server.Token, "")
	for _, front := range []*running{tb.serve(t, through(spy)), chosen} {
		sameHits(t, "a filter", tb.search(t, front, ask{limit: 20000, expr: "tag < 5"}, someQuery), tb.order(someQuery, func(r row) bool { return r.tag < 5 }))
		if _, text := front.web(t, server.Token, "/v1/indexes/"+tb.name, ""); strings.Contains(text, `"tag"`) || !strings.Contains(text, `"_partition"`) {
			t.Errorf("the index should have no attribute but the partition: %s", text)
		}
	}
}
