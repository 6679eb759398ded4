package server

import (
	"context"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/rankseek/rankseek/ann"
)

// A heldPass is a pass that has started, and waits for the test to let it go on.
type heldPass struct {
	ctx     context.Context
	queries int
	resume  chan struct{}
}

// holdPasses makes every pass over "x" announce itself and wait.
func (f *fixture) holdPasses() <-chan heldPass {
	passes := make(chan heldPass)
	ix := f.indexes["x"]
	ix.light.batch = func(s *ann.Snapshot, ctx context.Context, requests []ann.Request) ([]ann.Result, error) {
		pass := heldPass{ctx, len(requests), make(chan struct{})}
		passes <- pass
		<-pass.resume
		return s.Batch(ctx, requests)
	}
	ix.heavy.batch = ix.light.batch
	return passes
}

func (f *fixture) waitUntilQueued(n int) {
	f.t.Helper()
	q := f.indexes["x"].light
	eventually(f.t, "the queue has that length", func() bool {
		q.mu.Lock()
		defer q.mu.Unlock()
		return len(q.waiting) == n
	})
}

// start sends a query in the background. A request that fails gives a reply with status 0.
func (f *fixture) start(ctx context.Context, body object) <-chan reply {
	done := make(chan reply, 1)
	go func() {
		r, _ := f.try(ctx, http.MethodPost, "/v1/indexes/x/at", body)
		done <- r
	}()
	return done
}

func atRank(rank int) object { return object{"vector": []int{0}, "rank": rank} }

func TestWaitingQueriesShareAPass(t *testing.T) {
	f := newFixture(t, Config{})
	f.add("x", line(20), l2)
	passes := f.holdPasses()
	lone := f.start(t.Context(), atRank(1))
	first := <-passes

	leaving, leave := context.WithCancel(t.Context())
	defer leave()
	dropped, wrong := f.start(leaving, atRank(2)), f.start(t.Context(), atRank(21))
	var others []<-chan reply
	for i := range 8 {
		others = append(others, f.start(t.Context(), atRank(i+1)))
	}
	f.waitUntilQueued(10)
	close(first.resume)
	equal(t, (<-lone).Rows[0].Score, 1)

	second := <-passes
	equal(t, []int{first.queries, second.queries}, []int{1, 10})
	leave()
	<-dropped
	close(second.resume)
	for i, other := range others {
		equal(t, (<-other).Rows, []ann.Row{{Rank: i + 1, ID: ann.IntID(int64(i)), Score: float64(i + 1)}})
	}
	f.refused(<-wrong, http.StatusBadRequest, "20 rows")
}

func TestPassEndsOnlyWhenAllHaveLeft(t *testing.T) {
	f := newFixture(t, Config{})
	f.add("x", line(3), l2)
	q, passes := f.indexes["x"].light, f.holdPasses()
	p, err := q.snapshots.latest()
	check(t, err)
	defer q.snapshots.release(p)
	gone, leave := context.WithCancel(t.Context())
	leave()
	requests := []ann.Request{{Op: ann.OpAt, Query: ann.Query{Vector: []float32{0}}, Ranks: []int{2}}}
	staying := &call{ctx: t.Context(), requests: requests, pin: p}
	done := make(chan error)
	go func() { done <- q.pass([]*call{{ctx: gone, requests: requests, pin: p}, staying}) }()
	close((<-passes).resume)
	check(t, <-done)
	equal(t, staying.results[0].Rows[0].Score, 2)
}

func TestDroppedRequestsStopTheirWork(t *testing.T) {
	f := newFixture(t, Config{})
	f.add("x", line(3), l2)
	passes := f.holdPasses()
	running, dropRunning := context.WithCancel(t.Context())
	f.start(running, object{"queries": line(lightQueries), "rank": 1})
	pass := <-passes
	waiting, dropWaiting := context.WithCancel(t.Context())
	f.start(waiting, atRank(1))
	f.waitUntilQueued(1)

	dropWaiting()
	f.waitUntilQueued(0)
	check(t, pass.ctx.Err())
	dropRunning()
	eventually(t, "the pass is cancelled", func() bool { return pass.ctx.Err() != nil })
	close(pass.resume) // any further pass would block, and with it the wait below
	eventually(t, "both are counted", func() bool {
		return strings.Contains(string(f.get("/metrics").raw), `route="at",status="499"} 2`)
	})
}

func TestPassesKeepStatesApart(t *testing.T) {
	f := newFixture(t, Config{})
	f.add("x", line(3), l2)
	old := atRank(1)
	old["snapshot"] = f.ok("x/snapshot", nil).Snapshot
	passes := f.holdPasses()
	f.start(t.Context(), atRank(1))
	first := <-passes
	f.insert(100) // a write does not wait for the pass
	pinned, fresh := f.start(t.Context(), old), f.start(t.Context(), atRank(1))
	f.waitUntilQueued(2)
	close(first.resume)
	close((<-passes).resume)
	close((<-passes).resume)
	equal(t, idsOf(append((<-pinned).Rows, (<-fresh).Rows...)), []string{"0", "100"})
}

func TestFullQueueRefusesWith429(t *testing.T) {
	f := newFixture(t, Config{Limits: Limits{Queue: 2}})
	f.add("x", line(3), l2)
	passes := f.holdPasses()
	running := f.start(t.Context(), atRank(1))
	pass := <-passes
	waiting := f.start(t.Context(), atRank(1))
	f.waitUntilQueued(1)

	r := f.post("x/at", atRank(1))
	f.refused(r, http.StatusTooManyRequests, "2 requests")
	equal(t, r.header.Get("Retry-After"), "1")
	equal(t, f.get("/healthz").status, http.StatusOK)
	close(pass.resume)
	close((<-passes).resume)
	equal(t, []int{(<-running).status, (<-waiting).status}, []int{200, 200})
}

func TestPanicFailsOnlyItsPass(t *testing.T) {
	f := newFixture(t, Config{})
	f.add("x", line(3), l2)
	var once sync.Once
	f.indexes["x"].light.batch = func(s *ann.Snapshot, ctx context.Context, requests []ann.Request) ([]ann.Result, error) {
		once.Do(func() { panic("a bug") })
		return s.Batch(ctx, requests)
	}
	f.refused(f.post("x/at", atRank(1)), http.StatusInternalServerError, "a bug")
	f.ok("x/at", atRank(1))
}

// Each client owns one row and moves it about. It must always read its own write, whoever shares its pass.
func TestClientsReadTheirOwnWrites(t *testing.T) {
	f := newFixture(t, Config{Limits: Limits{Snapshots: 3}})
	f.add("x", line(500), l2)
	var clients sync.WaitGroup
	for id := range 8 {
		clients.Go(func() {
			for place := range 25 {
				_, err := f.try(t.Context(), http.MethodPost, "/v1/indexes/x/upsert", object{"rows": []object{{"id": id, "vector": []int{place}}}})
				r, _ := f.try(t.Context(), http.MethodPost, "/v1/indexes/x/rank", object{"vector": []int{0}, "id": id})
				if err != nil || r.Total != 500 || r.Score != float64(place) {
					t.Errorf("row %d was moved to %d: %v, %s", id, place, err, r.raw)
				}
			}
		})
	}
	clients.Wait()
}
