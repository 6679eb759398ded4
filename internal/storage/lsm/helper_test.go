package lsm

import (
	"path/filepath"
	"testing"

	"github.com/rankseek/rankseek/internal/engine/key"
	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/column"
	"github.com/rankseek/rankseek/internal/storage/manifest"
	"github.com/rankseek/rankseek/lift"
)

// The tests here need the package's insides. Package ann has those of the whole: the model, power
// cuts, kills and damage.

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newManifest() *manifest.Manifest {
	return &manifest.Manifest{Metric: lift.IP, Dim: 1, Attributes: []manifest.Attribute{{Name: "tags", Type: column.StringList}}}
}

func record(id int) segment.Record {
	return segment.Record{ID: key.ID{Int: int64(id)}, Vector: []float32{float32(id)}, Attributes: []any{[]string{"a"}}}
}

// startBuild adds the ids from 0 to rows.
func startBuild(t testing.TB, dir string, rows int, tuning Tuning) *Builder {
	b, m := must(NewBuilder(dir, false, tuning)), newManifest()
	b.Begin(m, must(NewSchema(m)))
	for id := range rows {
		check(t, b.Add(record(id)))
	}
	return b
}

func build(t testing.TB, rows int) string {
	dir := filepath.Join(t.TempDir(), "index")
	check(t, startBuild(t, dir, rows, Tuning{}).Commit(t.Context(), 1, nil))
	return dir
}

func open(t testing.TB, dir string, tuning Tuning) *Index {
	ix := must(Open(dir, new(Slot), tuning))
	t.Cleanup(func() { ix.Close() })
	return ix
}

// update upserts the ids from first to end.
func update(ix *Index, first, end int, deletes ...int) *Update {
	u := must(ix.NewUpdate())
	for id := first; id < end; id++ {
		must(0, u.Add(record(id)))
	}
	for _, id := range deletes {
		u.Delete(key.ID{Int: int64(id)})
	}
	return u
}
