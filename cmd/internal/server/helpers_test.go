package server

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/goleak"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/internal/oracle"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type object = map[string]any

// A fixture is a server on loopback.
type fixture struct {
	*Server
	t   *testing.T
	web *httptest.Server
}

func newFixture(t *testing.T, config Config) *fixture {
	f := &fixture{Server: New(config), t: t}
	f.web = httptest.NewServer(f.Server)
	t.Cleanup(func() {
		f.web.Close()
		f.Close()
		for _, a := range []*allowance{&f.gate.requests, &f.gate.bytes, &f.gate.rows, &f.gate.queries, &f.gate.ids} {
			if used := a.used.Load(); used != 0 {
				t.Errorf("%d %s are still charged", used, a.what)
			}
		}
	})
	return f
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T any](t testing.TB, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmp.Comparer(func(a, b ann.ID) bool { return a == b })); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

// eventually waits for something that another goroutine is about to do.
func eventually(t *testing.T, what string, happened func() bool) {
	t.Helper()
	for tries := 0; !happened(); tries++ {
		if tries == 20_000 {
			t.Fatalf("gave up waiting until %s", what)
		}
		time.Sleep(time.Millisecond)
	}
}

func randomRows(seed uint64, n, dim int) [][]float32 {
	random := rand.New(rand.NewPCG(seed, 0))
	rows := make([][]float32, n)
	for i := range rows {
		for range dim {
			rows[i] = append(rows[i], float32(random.NormFloat64()))
		}
	}
	return rows
}

// line returns the points 1..n, with ids 0..n-1.
func line(n int) [][]float32 {
	rows := make([][]float32, n)
	for i := range rows {
		rows[i] = []float32{float32(i + 1)}
	}
	return rows
}

// add builds an index and serves it.
func (f *fixture) add(name string, rows [][]float32, options ann.Options) *ann.Index {
	f.t.Helper()
	dir := filepath.Join(f.t.TempDir(), "index")
	check(f.t, ann.Build(f.t.Context(), dir, rows, options))
	index, err := ann.Open(dir)
	check(f.t, err)
	f.t.Cleanup(func() {
		f.Remove(name)
		check(f.t, index.Close())
	})
	f.Set(name, index, ReadWrite)
	return index
}

var l2 = ann.Options{Metric: ann.L2}

// A reply has the fields of every kind of answer.
type reply struct {
	status int
	header http.Header
	raw    []byte

	Rows                            []ann.Row
	ID                              ann.ID
	Rank, Best, Worst, Count, Total int
	Upserted, Deleted               int
	RankError                       int `json:"rank_error"`
	Score, Gap, Confidence          float64
	Before, After                   ann.Row
	Snapshot, Error, Code           string
	Explain                         *explained
	Next                            *ann.ID
	Warnings                        []string
	Query                           ann.ID
	Results                         []reply
	Indexes                         []indexInfo
}

// try sends a request. The body is bytes, text, a reader or a value for JSON; headers are names and values in turn.
func (f *fixture) try(ctx context.Context, method, path string, body any, headers ...string) (reply, error) {
	var reader io.Reader
	switch b := body.(type) {
	case nil:
	case io.Reader:
		reader = b
	case []byte:
		reader = bytes.NewReader(b)
	case string:
		reader = strings.NewReader(b)
	default:
		data, err := json.Marshal(b)
		if err != nil {
			return reply{}, err
		}
		reader = bytes.NewReader(data)
	}
	request, err := http.NewRequestWithContext(ctx, method, f.web.URL+path, reader)
	if err != nil {
		return reply{}, err
	}
	request.Header.Set("Content-Type", jsonType)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = request.Header.Get("Host")
	response, err := f.web.Client().Do(request)
	if err != nil {
		return reply{}, err
	}
	defer response.Body.Close()
	r := reply{status: response.StatusCode, header: response.Header}
	if r.raw, err = io.ReadAll(response.Body); err == nil && r.header.Get("Content-Type") == jsonType {
		// An index's description has a number under "rows"; tests of it read raw.
		if err = json.Unmarshal(r.raw, &r); bytes.Contains(r.raw, []byte(`"segments"`)) {
			err = nil
		}
	}
	return r, err
}

func (f *fixture) get(path string, headers ...string) reply {
	f.t.Helper()
	r, err := f.try(f.t.Context(), http.MethodGet, path, nil, headers...)
	check(f.t, err)
	return r
}

// post sends to a route of an index, such as "words/page".
func (f *fixture) post(route string, body any, headers ...string) reply {
	f.t.Helper()
	r, err := f.try(f.t.Context(), http.MethodPost, "/v1/indexes/"+route, body, headers...)
	check(f.t, err)
	return r
}

// ok is post for a request that must succeed.
func (f *fixture) ok(route string, body any, headers ...string) reply {
	f.t.Helper()
	r := f.post(route, body, headers...)
	if r.status != http.StatusOK {
		f.t.Fatalf("%s: status %d: %s", route, r.status, r.raw)
	}
	return r
}

func (f *fixture) refused(r reply, status int, text string) {
	f.t.Helper()
	if r.status != status || !strings.Contains(r.Error, text) || r.Code == "" {
		f.t.Errorf("got %d %.300s; want %d with %q", r.status, r.raw, status, text)
	}
}

func rowsFrom(hits ...oracle.Hit[int64]) []ann.Row {
	rows := []ann.Row{}
	for _, hit := range hits {
		rows = append(rows, ann.Row{Rank: hit.Rank, ID: ann.IntID(hit.ID), Score: hit.Score})
	}
	return rows
}

func idsOf(rows []ann.Row) (ids []string) {
	for _, row := range rows {
		ids = append(ids, row.ID.String())
	}
	return ids
}
