package mirror

import (
	"errors"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/internal/milvusconn"
)

func TestViewsFollowTheLoadedPartitions(t *testing.T) {
	m := idle(t, testSource(t))
	grants := func(what string, want ...bool) {
		t.Helper()
		for i, partitions := range [][]string{nil, {"a"}, {"a", "b"}} {
			if got := m.unready(partitions) == nil; got != want[i] {
				t.Errorf("%s: a view of %q is granted: %t", what, partitions, got)
			}
		}
	}
	observe := func(names ...string) {
		layout := layoutOf(names...)
		m.Observe(m.source.Collection, &layout)
	}
	view, err := m.View(nil)
	check(t, err)
	defer view.Close()
	observe("_default", "a")
	if grants("unchanged", true, true, false); !view.Current() {
		t.Error("the view should stand")
	}
	observe("_default", "a", "b")
	if grants("b is loaded", false, true, false); view.Current() {
		t.Error("the view lacks b")
	}
	compared := m.scope["b"]
	observe("_default", "a")
	observe("_default", "a", "b")
	compared.whole = true
	grants("b was released while it was compared", false, true, false)
	m.scope["b"].whole, m.strays.paid = true, m.strays.owed
	grants("b is whole", true, true, true)
	observe("a", "b")
	grants("_default has left strays", false, true, true)

	replaced := m.source.Collection
	replaced.ID++
	m.Observe(replaced, nil)
	grants("the collection was replaced", false, false, false)
}

func TestOnlyACleanStopIsTrusted(t *testing.T) {
	m := idle(t, testSource(t))
	put(t, m, m.Begin(), Write{Op: Insert}, 1)
	m.setIrregular(ann.IntID(1<<60+1), true)
	check(t, m.save())
	saved, err := os.ReadFile(m.path + handoverSuffix)
	check(t, err)
	restart := func() {
		check(t, m.closeIndex())
		m = idleAt(t, m.path, m.source)
		m.restore()
	}
	restart()
	if status := m.Status(); !status.Ready || status.Pending != 1 || !slices.Equal(m.irregularKeys(), []ann.ID{ann.IntID(1<<60 + 1)}) {
		t.Errorf("after a clean stop: %+v, %v", status, m.irregularKeys())
	}
	put(t, m, m.Begin(), Write{Op: Delete}, 0)
	check(t, m.index.Upsert(t.Context(), []ann.Record{rowOf(5, "a").Record}))
	if restart(); m.Status().Ready {
		t.Error("trusted after a crash")
	}
	check(t, os.WriteFile(m.path+handoverSuffix, saved, 0o600))
	if restart(); m.Status().Ready {
		t.Error("trusted with the handover of an earlier state")
	}
}

func TestSchedule(t *testing.T) {
	s, now := newSchedule(time.Hour, false), time.Now()
	after := func(depth depth, complete bool, err error, pause time.Duration, want depth) {
		t.Helper()
		s.record(now, depth, complete, err)
		if at, got := s.next(); at.Sub(now) != pause || got != want {
			t.Fatalf("the next pass is after %v at depth %d, want %v and %d", at.Sub(now), got, pause, want)
		}
	}
	after(layoutOnly, true, nil, time.Hour, everyRow)
	after(layoutOnly, false, nil, time.Hour, everyRow)
	for _, pause := range []time.Duration{200, 400, 800, 1600} {
		after(everyRow, false, errors.New("failed"), pause*time.Millisecond, layoutOnly)
	}
	after(everyRow, false, milvusconn.ErrNoCollection, time.Second, layoutOnly)
	after(everyRow, true, nil, time.Second, everyKey)
	for pause := 2 * time.Second; pause < lastLook; pause *= 2 {
		after(everyKey, false, nil, pause, everyKey)
	}
	after(everyKey, false, nil, time.Hour, everyRow)
}
