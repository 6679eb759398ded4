package lsm

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rankseek/rankseek/internal/engine/key"
	"github.com/rankseek/rankseek/internal/storage/column"
	"github.com/rankseek/rankseek/internal/storage/manifest"
	"github.com/rankseek/rankseek/internal/storage/vfs"
	"github.com/rankseek/rankseek/internal/storage/vfs/faultfs"
)

func TestFindAllFindsEachLiveRow(t *testing.T) {
	ctx, ix := t.Context(), open(t, build(t, 600), Tuning{TailRows: 20})
	must(update(ix, 590, 650, 3, 4).Commit(ctx, nil)) // a segment
	must(update(ix, 4, 9, 620).Commit(ctx, nil))      // the log
	must(update(ix, 5, 6, 7).Commit(ctx, nil))
	s := ix.slot.Peek()
	var ids []key.ID
	var want, got []int64
	for id := int64(-5); id < 700; id++ {
		if ids = append(ids, key.ID{Int: id}); id >= 0 && id < 650 && id != 3 && id != 7 && id != 620 {
			want = append(want, id)
		}
	}
	for _, ref := range must(s.FindAll(ids, nil)) {
		v := s.Views[ref.Segment]
		if got = append(got, must(v.Segment.ID(ref.Row)).Int); !v.Live.Has(ref.Row) {
			t.Errorf("%+v is dead", ref)
		}
	}
	if slices.Sort(got); !slices.Equal(got, want) || len(s.Views) != 3 {
		t.Errorf("found %v in %d views", got, len(s.Views))
	}
}

// Two indexes have the same manifest, apart from a label, and different logs.
func TestLoadNeverMixesTwoDirectories(t *testing.T) {
	first, second := build(t, 0), build(t, 0)
	for rows, dir := range map[int]string{1: first, 2: second} {
		ix := open(t, dir, Tuning{})
		must(update(ix, 0, rows).Commit(t.Context(), nil))
		m := new(*ix.slot.Peek().manifest)
		m.Labels = map[string]string{"dir": dir}
		must(ix.writer.dir.Commit(m))
		check(t, ix.Close())
	}
	swapped := false
	disk := must(faultfs.New(first, 1, func(op faultfs.Op, path string, _ func() map[string][]byte) error {
		if op != faultfs.Read || !strings.HasSuffix(path, ".rswal") || swapped {
			return nil
		}
		swapped = true
		return errors.Join(os.Rename(first, first+".old"), os.Rename(second, first))
	}))
	if s := open(t, first, Tuning{FS: disk}).slot.Peek(); s.Rows != 2 || s.manifest.Labels["dir"] != second {
		t.Errorf("%d rows under the manifest of %s", s.Rows, s.manifest.Labels["dir"])
	}
}

func contentsOf(dir string) map[string]string {
	files := map[string]string{}
	for _, name := range must(vfs.OS.List(dir)) {
		files[name] = string(must(os.ReadFile(filepath.Join(dir, name))))
	}
	return files
}

func TestBuildClearsWhatAKilledOneLeft(t *testing.T) {
	small, fresh := Tuning{SegmentRows: 90}, t.TempDir()
	check(t, startBuild(t, fresh, 200, small).Commit(t.Context(), 1, nil))
	for _, dir := range []string{t.TempDir(), filepath.Join(t.TempDir(), "new", "index")} {
		killed := startBuild(t, dir, 200, small)
		if _, err := NewBuilder(dir, false, small); !errors.Is(err, vfs.ErrLocked) {
			t.Error(err)
		}
		check(t, killed.site.dir.Unlock())
		if _, err := Open(dir, new(Slot), small); !errors.Is(err, manifest.ErrForeign) {
			t.Error(err)
		}
		check(t, startBuild(t, dir, 200, small).Commit(t.Context(), 1, nil))
		if !maps.Equal(contentsOf(dir), contentsOf(fresh)) {
			t.Error("the index differs from one built afresh")
		}
	}
}

func FuzzDecodeChanges(f *testing.F) {
	m := newManifest()
	for t := column.Int64; t <= column.Int64List; t++ {
		m.Attributes = append(m.Attributes, manifest.Attribute{Name: t.String(), Type: t})
	}
	schema := must(NewSchema(m))
	seed := change{deletes: column.New(schema.Shape.IDField()), upserts: must(NewSchema(newManifest())).newRows()}
	seed.deletes.AppendID(key.ID{Int: 7})
	seed.upserts.Append(record(1))
	f.Add(seed.encode(nil, schema))
	f.Fuzz(func(t *testing.T, record []byte) {
		changes, err := decodeChanges(record, schema)
		var again []byte
		for _, c := range changes {
			again = c.encode(again, schema)
		}
		if err == nil && !slices.Equal(again, record) {
			t.Errorf("%x was read as %x", record, again)
		}
	})
}
