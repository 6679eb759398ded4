package server

import (
	"bytes"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rankseek/rankseek/ann"
)

func rowsIn(t *testing.T, dir string) int {
	t.Helper()
	index, err := ann.Open(dir)
	check(t, err)
	defer index.Close()
	check(t, index.Verify(t.Context()))
	return index.Len()
}

func TestDeployingARebuiltIndex(t *testing.T) {
	for name, deploy := range map[string]func(live, old, next string) error{
		"removed": func(live, old, _ string) error {
			if err := os.RemoveAll(old); err != nil {
				return err
			}
			return ann.Build(t.Context(), old, randomRows(1, 5, 2), l2)
		},
		"moved": func(_, old, next string) error {
			if err := os.Rename(old, old+".old"); err != nil {
				return err
			}
			return os.Rename(next, old)
		},
		"relinked": func(live, _, next string) error {
			if err := os.Remove(live); err != nil {
				return err
			}
			return os.Symlink(next, live)
		},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			live, old, next := filepath.Join(dir, "live"), filepath.Join(dir, "v1"), filepath.Join(dir, "v2")
			check(t, ann.Build(t.Context(), old, line(3), l2))
			check(t, ann.Build(t.Context(), next, randomRows(1, 5, 2), l2))
			check(t, os.Symlink(old, live))
			index, err := ann.Open(live)
			check(t, err)
			defer index.Close()
			check(t, index.Lock())
			var log bytes.Buffer
			f := newFixture(t, Config{Token: "sesame", Logger: slog.New(slog.NewTextHandler(&log, nil))})
			f.Set("x", index, ReadWrite)
			token := []string{"Authorization", "Bearer sesame"}
			before := f.ok("x/snapshot", nil, token...).Snapshot

			check(t, deploy(live, old, next))
			refusal := f.post("x/upsert", `{"rows":[{"id":9,"vector":[1]}]}`, token...)
			f.refused(refusal, http.StatusConflict, "reload")
			equal(t, refusal.Code, "replaced")
			equal(t, f.ok("x/count", `{"like":0}`, token...).Count, 3)
			f.refused(f.get("/healthz"), http.StatusServiceUnavailable, "replaced")
			named := func(r reply) bool { return bytes.Contains(r.raw, []byte(`"x":`)) }
			equal(t, []bool{named(f.get("/healthz")), named(f.get("/healthz", token...))}, []bool{false, true})

			f.ok("x/reload", nil, token...)
			equal(t, f.get("/healthz").status, http.StatusOK)
			equal(t, f.ok("x/upsert", `{"rows":[{"id":9,"vector":[1,2]}]}`, token...).Total, 6)
			equal(t, f.ok("x/count", object{"like": 0, "snapshot": before}, token...).Count, 3)
			equal(t, rowsIn(t, live), 6)
			f.web.Close()
			equal(t, []int{strings.Count(log.String(), "so writes are refused"), strings.Count(log.String(), "healthy again")}, []int{1, 1})
		})
	}
}

func TestCreate(t *testing.T) {
	put := func(f *fixture, name, body string, headers ...string) reply {
		r, err := f.try(t.Context(), http.MethodPut, "/v1/indexes/"+name, body, headers...)
		check(t, err)
		return r
	}
	const shop = `{"metric":"l2","dim":1,"string_ids":true,"attributes":[{"name":"title","type":"string"}]}`
	f := newFixture(t, Config{})
	f.refused(put(f, "shop", shop), http.StatusForbidden, "--allow-create")

	root := t.TempDir()
	check(t, os.MkdirAll(filepath.Join(root, "papers", "thesis"), 0o777))
	f = newFixture(t, Config{CreateIn: root, Limits: Limits{Indexes: 2}})
	equal(t, put(f, "shop", shop).status, http.StatusOK)
	f.ok("shop/upsert", `{"rows":[{"id":"a","vector":[1],"attributes":{"title":"A"}}]}`)
	equal(t, put(f, "shop", shop).status, http.StatusOK)
	equal(t, rowsIn(t, filepath.Join(root, "shop")), 1)
	f.refused(put(f, "shop", `{"metric":"ip","dim":1}`), http.StatusConflict, "another shape")
	f.refused(put(f, "papers", shop), http.StatusConflict, "not served")
	f.refused(put(f, "form", shop, "Content-Type", "text/plain"), http.StatusUnsupportedMediaType, jsonType)
	for _, name := range []string{"..%2Fout", "%2E%2E", ".hidden", "a%5Cb", "a%20b", strings.Repeat("a", 101)} {
		f.refused(put(f, name, shop), http.StatusBadRequest, "cannot be a name")
	}
	for body, want := range map[string]string{
		`{"dim":1}`: `"metric" is missing`, `{"metric":"l2"}`: `"dim"`, `{"metric":"l3","dim":1}`: "l3",
		`{"metric":"l2","dim":1,"attributes":[{"name":"a","type":"text"}]}`: "list<string>",
		`{"metric":"l2","dim":1000000000000}`:                               "1000000000000",
	} {
		f.refused(put(f, "wrong", body), http.StatusBadRequest, want)
	}
	for range 2 {
		equal(t, put(f, "trips", `{"metric":"linear","columns":["a","b"],"terms":["a*b"]}`).status, http.StatusOK)
	}
	f.refused(put(f, "third", shop), http.StatusForbidden, "--max-indexes")
	entries, err := os.ReadDir(root)
	check(t, err)
	equal(t, len(entries), 3)
}

func TestBackup(t *testing.T) {
	f := newFixture(t, Config{})
	f.add("x", line(3), l2)
	f.refused(f.post("x/backup", `{"name":"monday"}`), http.StatusForbidden, "--allow-backup")

	root := t.TempDir()
	f = newFixture(t, Config{BackupIn: root})
	f.add("x", line(3), l2)
	before := f.ok("x/snapshot", nil).Snapshot
	f.insert(9)
	equal(t, f.ok("x/backup", object{"name": "monday", "snapshot": before}).Total, 3)
	equal(t, rowsIn(t, filepath.Join(root, "x", "monday")), 3)
	f.refused(f.post("x/backup", `{"name":"monday"}`), http.StatusConflict, `"force"`)
	f.ok("x/backup", `{"name":"monday","force":true}`)
	equal(t, rowsIn(t, filepath.Join(root, "x", "monday")), 4)
	for _, name := range []string{"../y", "..", "", filepath.Join(root, "elsewhere")} {
		f.refused(f.post("x/backup", object{"name": name}), http.StatusBadRequest, "cannot be a name")
	}
}

func TestPrivateSnapshotsLastUntilReleased(t *testing.T) {
	f := newFixture(t, Config{Private: true, Limits: Limits{Snapshots: 1}})
	f.add("x", line(3), l2)
	held := object{"like": 0, "snapshot": f.ok("x/snapshot", nil).Snapshot}
	f.ok("x/snapshot", nil)
	f.insert(9)
	f.ok("x/snapshot", nil)
	s := f.indexes["x"].snapshots
	for _, status := range []int{http.StatusOK, http.StatusOK, http.StatusGone} {
		s.mu.Lock()
		p := s.byToken[held["snapshot"].(string)]
		p.used = time.Now().Add(-2 * s.ttl)
		s.mu.Unlock()
		s.expire(p)
		equal(t, f.post("x/count", held).status, status)
		f.ok("x/release", object{"snapshot": held["snapshot"]})
	}
}
