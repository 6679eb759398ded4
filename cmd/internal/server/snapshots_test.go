package server

import (
	"net/http"
	"testing"
	"testing/synctest"
	"time"
)

func (f *fixture) insert(id int) {
	f.t.Helper()
	f.ok("x/upsert", object{"rows": []object{{"id": id, "vector": []float64{0.5}}}})
}

func TestTokenPagesOneState(t *testing.T) {
	f := newFixture(t, Config{})
	f.add("x", line(6), l2)
	first := f.ok("x/page", `{"vector":[0],"limit":3}`)
	equal(t, f.ok("x/count", `{"vector":[0]}`).Snapshot, first.Snapshot)
	f.insert(100)
	f.ok("x/delete", `{"ids":[4]}`)
	f.ok("x/compact", nil)

	second := f.ok("x/page", object{"vector": []int{0}, "offset": 3, "snapshot": first.Snapshot})
	equal(t, idsOf(append(first.Rows, second.Rows...)), []string{"0", "1", "2", "3", "4", "5"})
	equal(t, second.Snapshot, first.Snapshot)
	equal(t, idsOf(f.ok("x/page", `{"vector":[0],"offset":3}`).Rows), []string{"2", "3", "5"})
	equal(t, len(f.ok("x/get", object{"ids": []int{4}, "snapshot": first.Snapshot}).Rows), 1)
}

func TestTokenBelongsToOneIndex(t *testing.T) {
	f := newFixture(t, Config{})
	f.add("x", line(3), l2)
	other := f.add("y", line(5), l2)
	request := object{"vector": []int{0}, "snapshot": f.ok("x/snapshot", nil).Snapshot}
	f.refused(f.post("y/count", request), http.StatusGone, "expired or is unknown")
	f.Set("x", other, ReadOnly)
	f.refused(f.post("x/count", request), http.StatusGone, "5m0s")
	equal(t, f.ok("x/count", `{"vector":[0]}`).Count, 5)
	f.Remove("x")
	f.refused(f.post("x/count", `{"vector":[0]}`), http.StatusNotFound, `"x"`)
}

func TestUnusedTokensDoNotPushOutUsedOnes(t *testing.T) {
	f := newFixture(t, Config{Limits: Limits{Snapshots: 2}})
	f.add("x", line(3), l2)
	count := func(token string) reply { return f.post("x/count", object{"vector": []int{0}, "snapshot": token}) }
	kept := f.ok("x/snapshot", nil).Snapshot
	var offered []string
	for id := range 5 {
		f.insert(100 + id)
		offered = append(offered, count("").Snapshot)
	}
	equal(t, f.indexes["x"].snapshots.count(), 3)
	equal(t, count(kept).Count, 3)
	f.refused(count(offered[2]), http.StatusGone, "latest 2")
	equal(t, count(offered[3]).Count, 7)
	equal(t, count(offered[4]).Count, 8)
	f.refused(count(kept), http.StatusGone, "latest 2")
}

func TestTokenLivesFromItsLastUse(t *testing.T) {
	index := newFixture(t, Config{}).add("x", line(3), l2)
	synctest.Test(t, func(t *testing.T) {
		s := newSnapshots(index, Limits{Snapshots: 4, SnapshotTTL: time.Minute})
		p, err := s.latest()
		check(t, err)
		time.Sleep(150 * time.Second) // a query that runs longer than the lifetime
		s.release(p)
		for range 3 {
			time.Sleep(59 * time.Second)
			_, err := s.claim(p.token)
			check(t, err)
			s.release(p)
		}
		time.Sleep(61 * time.Second)
		if _, err := s.claim(p.token); err == nil || problemOf(err).Code != "snapshot_expired" {
			t.Errorf("an expired token gave %v", err)
		}
		equal(t, p.refs, 0)
	})
}
