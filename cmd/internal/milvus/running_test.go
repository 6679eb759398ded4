package milvus_test

import (
	"cmp"
	"context"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/milvus-io/milvus-sdk-go/v2/client"
	"github.com/milvus-io/milvus-sdk-go/v2/entity"

	"github.com/rankseek/rankseek/cmd/internal/milvus"
)

// A running front, with a client signed in as the administrator.
type running struct {
	client.Client
	uri, url string
	stop     func()
}

// serve starts a front for the table. What the configuration leaves out is filled in.
func (tb *table) serve(t *testing.T, config milvus.Config) *running {
	t.Helper()
	config.Remote.URI = cmp.Or(config.Remote.URI, tb.server.Address)
	config.Remote.Token, config.Remote.Database = cmp.Or(config.Remote.Token, tb.server.Token), tb.database
	if config.Collections == nil {
		config.Collections = []milvus.Collection{{Name: tb.name}}
	}
	config.Dir = cmp.Or(config.Dir, t.TempDir())
	config.Listen, config.HTTP = "127.0.0.1:0", "127.0.0.1:0"
	config.Logger = cmp.Or(config.Logger, slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn})))
	front, ready, ended := &running{}, make(chan struct{}), make(chan error, 1)
	config.Ready = func(uri, url string) {
		front.uri, front.url = uri, url
		close(ready)
	}
	ctx, cancel := context.WithCancel(context.Background())
	t.Cleanup(cancel)
	go func() { ended <- milvus.Serve(ctx, config) }()
	select {
	case err := <-ended:
		t.Fatal(err)
	case <-ready:
	}
	front.stop = sync.OnceFunc(func() {
		cancel()
		if err := <-ended; err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(front.stop)
	// Without the greeting, the client can be made while Milvus is down.
	front.Client = must(client.NewClient(ctx, client.Config{Address: front.uri, APIKey: tb.server.Token, DBName: tb.database, DisableConn: true}))(t)
	t.Cleanup(func() { front.Close() })
	return front
}

// web makes a request to the HTTP port: a POST if there is a body.
func (f *running) web(t testing.TB, token, path, body string) (int, string) {
	t.Helper()
	method := http.MethodGet
	if body != "" {
		method = http.MethodPost
	}
	request := must(http.NewRequestWithContext(t.Context(), method, f.url+path, strings.NewReader(body)))(t)
	request.Header.Set("Content-Type", "application/json")
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	response, err := http.DefaultClient.Do(request)
	check(t, err)
	defer response.Body.Close()
	return response.StatusCode, string(must(io.ReadAll(response.Body))(t))
}

// searches returns the lines of the metrics that count searches by their outcome.
func (f *running) searches(t testing.TB, token string) (lines string) {
	_, metrics := f.web(t, token, "/metrics", "")
	for line := range strings.Lines(metrics) {
		if strings.HasPrefix(line, "rankseek_mirror_search_seconds_count") {
			lines += line
		}
	}
	return lines
}

func (f *running) forwardedNothing(t testing.TB, token string) {
	t.Helper()
	if lines := f.searches(t, token); strings.Contains(lines, "forwarded") || !strings.Contains(lines, "answered") {
		t.Errorf("the mirror should have answered every search:\n%s", lines)
	}
}

type params map[string]any

func (p params) Params() map[string]any       { return p }
func (p params) AddRadius(radius float64)     { p["radius"] = radius }
func (p params) AddRangeFilter(inner float64) { p["range_filter"] = inner }

// An ask is a search through the Go SDK.
type ask struct {
	name          string // the table's own by default
	offset, limit int
	expr          string
	partitions    []string
	fields        []string
	params        params
	eventually    bool // the consistency level, in place of Strong
}

func (tb *table) try(ctx context.Context, through client.Client, a ask, queries ...[]float32) ([]client.SearchResult, error) {
	vectors := make([]entity.Vector, len(queries))
	for i, query := range queries {
		vectors[i] = entity.FloatVector(query)
	}
	if a.params == nil {
		a.params = params{}
	}
	level := entity.ClStrong
	if a.eventually {
		level = entity.ClEventually
	}
	return through.Search(ctx, cmp.Or(a.name, tb.name), a.partitions, a.expr, a.fields, vectors, "vector", tb.metric, a.limit, a.params,
		client.WithOffset(int64(a.offset)), client.WithSearchQueryConsistencyLevel(level))
}

func (tb *table) search(t testing.TB, through client.Client, a ask, query []float32) []hit {
	t.Helper()
	results := must(tb.try(t.Context(), through, a, query))(t)
	if len(results) == 0 {
		return nil
	}
	return hitsOf(results[0])
}

func hitsOf(result client.SearchResult) []hit {
	var hits []hit
	for i, id := range idsOf(result.IDs) {
		hits = append(hits, hit{id, result.Scores[i]})
	}
	return hits
}

var someQuery = []float32{0.5, -1, 0.25, 2, 0, -0.75, 1, 0.125}

// agrees checks the whole order through the front.
func (tb *table) agrees(t *testing.T, what string, through client.Client) {
	t.Helper()
	sameHits(t, what, tb.search(t, through, ask{limit: 1 << 20}, someQuery), tb.order(someQuery, nil))
}

// eventually waits for something that the front does in the background.
func eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for range 600 {
		if done() {
			return
		}
		time.Sleep(100 * time.Millisecond)
	}
	t.Fatalf("still waiting until %s", what)
}
