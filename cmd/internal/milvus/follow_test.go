package milvus_test

import (
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/milvus-io/milvus-proto/go-api/v2/milvuspb"
	"github.com/milvus-io/milvus-sdk-go/v2/client"
	"github.com/milvus-io/milvus-sdk-go/v2/entity"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus"
	"github.com/rankseek/rankseek/cmd/internal/milvus/milvustest"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
	"github.com/rankseek/rankseek/internal/milvusconn"
)

func TestWritesShowInTheNextSearch(t *testing.T) {
	onServers(t, func(t *testing.T, server *milvustest.Server) {
		tb := table{server: server, partitions: []string{"part"}}.create(t, nil)
		generated := table{server: server, autoID: true}.create(t, randomRows(9, 0, 20))
		front := tb.serve(t, milvus.Config{Collections: []milvus.Collection{{Name: tb.name}, {Name: generated.name}}})
		filtered := func(what string) {
			t.Helper()
			tb.agrees(t, what, front)
			sameHits(t, what+", filtered", tb.search(t, front, ask{limit: 1000, expr: "tag < 5"}, someQuery), tb.order(someQuery, func(r row) bool { return r.tag < 5 }))
		}
		filtered("empty")
		tb.insert(t, front, randomRows(1, 0, 200)...)
		filtered("insert")
		tb.upsert(t, front, randomRows(2, 190, 20)...)
		filtered("upsert")
		tb.remove(t, front, "id in [3, 4, 100000]", func(r row) bool { return r.id.Int() == 3 || r.id.Int() == 4 })
		filtered("delete by key")
		tb.remove(t, front, "tag == 2 or id > 200", func(r row) bool { return r.tag == 2 || r.id.Int() > 200 })
		filtered("delete by expression")
		if front.Delete(t.Context(), tb.name, "", "tag ===") == nil && server == milvustest.Standalone {
			t.Error("a malformed delete succeeded")
		}

		inPart := randomRows(3, 1000, 10)
		for i := range inPart {
			inPart[i].partition = "part"
		}
		tb.insert(t, front, inPart...)
		check(t, front.Delete(t.Context(), tb.name, "part", "id in [1000, 5]"))
		delete(tb.rows, ann.IntID(1000))
		if server == milvustest.Standalone { // Lite may delete a key from another partition
			filtered("delete in one partition")
		}

		generated.insert(t, front, randomRows(4, 0, 30)...)
		generated.agrees(t, "generated keys", front)
		front.forwardedNothing(t, server.Token)
	})
}

// Whichever of several racing writes Milvus puts last, the mirror must agree with it.
func TestRacingWrites(t *testing.T) {
	onServers(t, func(t *testing.T, server *milvustest.Server) {
		tb := table{server: server}.create(t, randomRows(1, 0, 20))
		front := tb.serve(t, milvus.Config{})
		var writers sync.WaitGroup
		for w := range 4 {
			writers.Go(func() {
				for i := range 5 {
					var err error
					if w == 0 {
						err = front.Delete(t.Context(), tb.name, "", fmt.Sprint("tag == ", i))
					} else if _, err = front.Upsert(t.Context(), tb.name, "", tb.columns(randomRows(uint64(10*w+i), 0, 30))...); err == nil {
						_, err = tb.try(t.Context(), front, ask{limit: 50, fields: []string{"tag"}}, someQuery)
					}
					if err != nil {
						t.Error(err)
					}
				}
			})
		}
		writers.Wait()
		closeScores(t, "after the race", tb.search(t, front, ask{limit: 50}, someQuery), tb.search(t, tb.admin, ask{limit: 50}, someQuery))
	})
}

func (tb *table) eventuallyAgrees(t *testing.T, what string, through client.Client) {
	t.Helper()
	eventually(t, what, func() bool {
		results, err := tb.try(t.Context(), through, ask{limit: 1 << 20}, someQuery)
		return err == nil && len(results) == 1 && slices.Equal(hitsOf(results[0]), tb.order(someQuery, nil))
	})
}

func (f *running) age(t testing.TB) float64 {
	t.Helper()
	_, metrics := f.web(t, "", "/metrics", "")
	match := regexp.MustCompile(`rankseek_mirror_age_seconds\{.*\} (\S+)`).FindStringSubmatch(metrics)
	if match == nil {
		t.Fatalf("no age among the metrics: %s", metrics)
	}
	return must(strconv.ParseFloat(match[1], 64))(t)
}

func TestReconciliationFindsBypassingWrites(t *testing.T) {
	onServers(t, func(t *testing.T, server *milvustest.Server) {
		tb := table{server: server}.create(t, randomRows(1, 0, 300))
		front := tb.serve(t, milvus.Config{Reconcile: 300 * time.Millisecond})
		marked := ask{limit: 10, expr: "tag == 77"}
		sameHits(t, "before", tb.search(t, front, marked, someQuery), nil)

		began := time.Now()
		tb.upsert(t, tb.admin, row{id: ann.IntID(7), vector: someQuery})
		tb.eventuallyAgrees(t, "a changed vector under an old key shows", front)
		tb.insert(t, tb.admin, slices.Concat(randomRows(2, -5, 5), randomRows(3, 1000, 5))...)
		tb.remove(t, tb.admin, "id in [0, 150, 299]", func(r row) bool { return slices.Contains([]int64{0, 150, 299}, r.id.Int()) })
		tb.eventuallyAgrees(t, "inserts and deletes show", front)
		tb.upsert(t, tb.admin, row{id: ann.IntID(7), vector: someQuery, tag: 77})
		eventually(t, "a changed scalar reaches the cached filter", func() bool { return len(tb.search(t, front, marked, someQuery)) == 1 })
		if age := front.age(t); age <= 0 || age > time.Since(began).Seconds() {
			t.Errorf("the age is %v s, %v after the first write", age, time.Since(began))
		}

		check(t, tb.admin.DropCollection(t.Context(), tb.name))
		tb = table{server: server, name: tb.name, metric: entity.IP}.create(t, randomRows(4, 0, 40))
		tb.eventuallyAgrees(t, "the new collection is mirrored", front)
	})
}

func TestReplacedCollectionIsNoticedAtOnce(t *testing.T) {
	t.Parallel()
	server := milvustest.Standalone.Start(t)
	tb := table{server: server}.create(t, randomRows(1, 0, 100))
	front := tb.serve(t, milvus.Config{})

	// A hit that Milvus no longer has cannot be given fields, so it leaves the mirror there and then.
	best := tb.order(someQuery, nil)[0].ID
	tb.remove(t, tb.admin, "id in ["+best.String()+"]", func(r row) bool { return r.id == best })
	tb.search(t, tb.admin, ask{limit: 1}, someQuery) // waits for the delete
	sameHits(t, "a deleted hit", tb.search(t, front, ask{limit: 5, fields: []string{"tag"}}, someQuery), tb.order(someQuery, nil)[:5])

	check(t, tb.admin.DropCollection(t.Context(), tb.name))
	if _, err := tb.try(t.Context(), front, ask{limit: 5}, someQuery); err == nil {
		t.Error("a dropped collection was searched")
	}
	tb = table{server: server, name: tb.name}.create(t, randomRows(2, 50, 70))
	tb.agrees(t, "made again", front)

	other := table{server: server}.create(t, randomRows(3, 0, 30))
	tb.agrees(t, "before a swap", front)
	check(t, front.RenameCollection(t.Context(), tb.name, tb.name+"_old"))
	check(t, front.RenameCollection(t.Context(), other.name, tb.name))
	other.name = tb.name
	other.agrees(t, "swapped by renaming", front)
	check(t, tb.admin.DropCollection(t.Context(), tb.name+"_old"))
}

func TestMovedAliasAndDroppedPartition(t *testing.T) {
	t.Parallel()
	server := milvustest.Lite.Start(t)
	rows := randomRows(2, 0, 60)
	rows[0].partition = "part"
	blue, green := table{server: server}.create(t, randomRows(1, 0, 50)), table{server: server, partitions: []string{"part"}}.create(t, rows)
	check(t, blue.admin.CreateAlias(t.Context(), blue.name, "live"))
	front := blue.serve(t, milvus.Config{Collections: []milvus.Collection{{Name: "live"}}})
	live := ask{name: "live", limit: 20000} // too deep for Milvus, so it waits for the mirror
	sameHits(t, "blue", blue.search(t, front, live, someQuery), blue.order(someQuery, nil))
	check(t, blue.admin.AlterAlias(t.Context(), green.name, "live"))
	sameHits(t, "green", green.search(t, front, live, someQuery), green.order(someQuery, nil))
	green.insert(t, front, randomRows(3, 100, 5)...)
	sameHits(t, "a write by the collection's own name", green.search(t, front, live, someQuery), green.order(someQuery, nil))
	check(t, front.DropPartition(t.Context(), green.name, "part"))
	delete(green.rows, rows[0].id)
	sameHits(t, "a dropped partition", green.search(t, front, live, someQuery), green.order(someQuery, nil))
	front.forwardedNothing(t, "")
}

func TestRestartAndOutage(t *testing.T) {
	onServers(t, func(t *testing.T, server *milvustest.Server) {
		tb := table{server: server}.create(t, randomRows(1, 0, 200))
		link := milvustest.NewLink(t, server.Address, nil)
		config := milvus.Config{Dir: t.TempDir(), Remote: milvusconn.Config{URI: link.Address}}
		front := tb.serve(t, config)
		tb.insert(t, front, randomRows(2, 200, 10)...)
		tb.agrees(t, "first run", front)
		front.stop()

		// It starts from its stored index even though Milvus is down.
		link.SetDown(true)
		logFile := must(os.Create(filepath.Join(t.TempDir(), "log")))(t)
		defer logFile.Close()
		config.Logger = slog.New(slog.NewTextHandler(logFile, nil))
		front = tb.serve(t, config)
		conn := must(remote.Dial(milvusconn.Config{URI: front.uri}))(t) // unlike the SDK, it does not retry
		defer conn.Close()
		if err := conn.CallAs(t.Context(), conn.Credentials(server.Token), "Search", rawSearch(t, tb), new(milvuspb.SearchResults)); err == nil ||
			!strings.Contains(err.Error(), "rankseek: cannot reach Milvus at "+link.Address) {
			t.Errorf("during the outage: %v", err)
		}
		if status, text := front.web(t, server.Token, "/v1/indexes/"+tb.name, ""); status != http.StatusServiceUnavailable {
			t.Errorf("HTTP during the outage: %d %s", status, text)
		}
		if front.age(t) <= 0 {
			t.Error("the age should be visible during the outage")
		}
		link.SetDown(false)
		tb.eventuallyAgrees(t, "the front has recovered", front)
		front.stop()

		// A run that is killed leaves no handover, and the next one compares before it answers.
		tb.insert(t, tb.admin, randomRows(3, 300, 10)...)
		check(t, os.Remove(filepath.Join(config.Dir, tb.name+".handover")))
		front = tb.serve(t, config)
		tb.agrees(t, "after a crash", front)
		front.stop()
		if log := string(must(os.ReadFile(logFile.Name()))(t)); strings.Contains(log, "building") || strings.Contains(log, "root:Milvus") {
			t.Errorf("the log shows a rebuild or a secret:\n%s", log)
		}

		for _, file := range must(filepath.Glob(filepath.Join(config.Dir, tb.name, "*.arrow")))(t) {
			check(t, os.Truncate(file, 100))
		}
		tb.agrees(t, "after damage", tb.serve(t, config))
	})
}
