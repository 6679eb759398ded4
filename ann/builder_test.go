package ann

import (
	"context"
	"errors"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// checkError wants an error of a kind, whose message has each of the phrases.
func checkError(t testing.TB, err, kind error, phrases ...string) {
	t.Helper()
	if !errors.Is(err, kind) {
		t.Fatalf("got %v, want %v", err, kind)
	}
	for _, phrase := range phrases {
		if !strings.Contains(err.Error(), phrase) {
			t.Errorf("%q does not say %q", err, phrase)
		}
	}
}

func sameFiles(a, b map[string][]byte) bool { return maps.EqualFunc(a, b, slices.Equal) }

func TestBuildIsReproducibleThroughScratchFiles(t *testing.T) {
	for _, seed := range []uint64{4, 7} {
		w := newWorkload(seed)
		w.opt.LeafSize, w.opt.Threads = 0, 1
		w.opt.tuning.SegmentRows = 13_000 // more than the spool's buffer holds
		records := w.records(0, 14_000)
		first := buildRecords(t, w.opt, records)
		w.opt.Threads = 3
		if !sameFiles(readFiles(first), readFiles(buildRecords(t, w.opt, records))) {
			t.Error("the same rows and seed gave other bytes")
		}
		ix := openFor(t, first, tuning{})
		check(t, model{}.after(write{upserts: records}).differs(&ix.reader, w.Rand))
		if ix.Info().Segments != 2 {
			t.Errorf("%d segments", ix.Info().Segments)
		}
		checkTidy(t, first)
	}
}

func TestBuildRefusesBadRows(t *testing.T) {
	nan, table := float32(math.NaN()), Options{Metric: Linear, Columns: []string{"a", "b"}, Terms: []string{"log(b)"}}
	for _, c := range []struct {
		opt  Options
		bad  Record
		says string
	}{
		{Options{Metric: L2}, Record{ID: IntID(1), Vector: []float32{1, nan}}, "row 1 has NaN in column 2"},
		{Options{Metric: IP}, Record{ID: IntID(7), Values: []float64{math.Inf(-1), 1}}, "row 1 (id 7) has -Inf in column 1"},
		{Options{Metric: L2}, Record{ID: IntID(1), Values: []float64{1, 1e39}}, "column 2, which is beyond float32"},
		{Options{Metric: L2}, Record{ID: IntID(1), Vector: []float32{1}}, "has 1 values, but the rows of this index have 2"},
		{Options{Metric: L2}, Record{ID: IntID(1), Vector: []float32{1}, Values: []float64{1}}, "both"},
		{Options{Metric: L2}, Record{ID: StringID("x"), Vector: []float32{1, 2}}, "is a string"},
		{Options{Metric: L2}, Record{Vector: []float32{1, 2}}, "id 0 is given more than once"},
		{Options{Metric: L2, tuning: tuning{SegmentRows: 1}}, Record{Vector: []float32{1, 2}}, "id 0 is given more than once"},
		{table, Record{ID: IntID(1), Vector: []float32{nan, 1}}, `NaN in column "a"`},
		{table, Record{ID: IntID(1), Values: []float64{1, 0}}, "log(b)"},
		{table, Record{ID: IntID(1), Values: []float64{1, 1, 5}}, "not their terms"},
	} {
		parent := t.TempDir()
		err := buildInto(t.Context(), filepath.Join(parent, "index"), c.opt, []Record{{Vector: []float32{1, 2}}, c.bad})
		checkError(t, err, ErrInvalid, c.says)
		if len(must(os.ReadDir(parent))) > 0 {
			t.Errorf("%q left files", err)
		}
	}
}

func TestBuildRefusesBadOptionsAndIDs(t *testing.T) {
	for says, opt := range map[string]Options{
		"metric": {}, "dimension to be given": {Metric: L2}, "decay": {Metric: L2, Decay: 1}, "negative": {Metric: L2, LeafSize: -1},
		"128 MiB": {Metric: L2, MemoryBudget: 1000}, "65536": {Metric: L2, Dim: MaxDim + 1},
		"linear": {Metric: L2, Columns: []string{"a"}, Terms: []string{"a*a"}}, "2 columns": {Metric: Linear, Dim: 3, Columns: []string{"a", "b"}},
		"nope": {Metric: Linear, Columns: []string{"a"}, Terms: []string{"nope"}}, "UTF-8": {Metric: L2, Labels: map[string]string{"k": "\xff"}},
	} {
		checkError(t, Build(t.Context(), t.TempDir(), nil, opt), ErrInvalid, says)
	}
	for says, id := range map[string]string{"UTF-8": "\xff", "65535": strings.Repeat("x", MaxIDLength+1)} {
		checkError(t, buildInto(t.Context(), t.TempDir(), Options{Metric: L2}, []Record{{ID: StringID(id), Vector: []float32{1}}}), ErrInvalid, says)
	}
}

func TestRefusedFirstRowDecidesNothing(t *testing.T) {
	dir := t.TempDir()
	b := must(NewBuilder(dir, Options{Metric: L2}))
	checkError(t, b.Add(Record{ID: StringID("x"), Values: []float64{1, math.NaN()}}), ErrInvalid)
	check(t, errors.Join(b.Add(Record{Vector: []float32{1}}), b.Commit(t.Context()), b.Abort()))
	checkError(t, b.Add(Record{}), ErrClosed)
	if info := openFor(t, dir, tuning{}).Info(); info.Rows != 1 || info.Dim != 1 || info.StringIDs {
		t.Errorf("%+v", info)
	}
}

func TestTermsAreComputedForBuildsAndUpserts(t *testing.T) {
	ctx, opt := t.Context(), Options{Metric: Linear, Columns: []string{"a", "b"}, Terms: []string{"area=a*b"}, Labels: map[string]string{"k": "v"}}
	dir := buildRecords(t, opt, []Record{{ID: IntID(1), Values: []float64{2, 1e300}}})
	ix := openFor(t, dir, tuning{})
	copied := must(ix.Get(ctx, IntID(1)))
	copied.ID = IntID(2)
	check(t, ix.Upsert(ctx, []Record{copied, {ID: IntID(3), Vector: []float32{3, 4}}}))
	ix = openFor(t, dir, tuning{})
	large := modelRow{values: []float64{2, 1e300, 2e300}}
	want := model{IntID(1): large, IntID(2): large, IntID(3): {values: []float64{3, 4, 12}}}
	if got, info := must(modelOf(&ix.reader)), ix.Info(); !got.equal(want) || !slices.Equal(info.Columns, []string{"a", "b", "area"}) || info.Labels["k"] != "v" {
		t.Errorf("%v in %+v", got, info)
	}
}

func TestOverwriteReplacesOnlyAnIndex(t *testing.T) {
	ctx, rows, force := t.Context(), [][]float32{{1}, {2}}, Options{Metric: L2, Overwrite: true}
	for _, files := range []map[string][]byte{{"notes.txt": []byte("mine")}, {"manifest.json": []byte(`{"version": 3}`), "000001.log": nil}} {
		dir := writeFiles(t, files)
		checkError(t, Build(ctx, dir, rows, force), ErrExists, "left alone")
		for name := range files {
			checkError(t, Build(ctx, filepath.Join(dir, name), rows, force), ErrExists, "left alone")
		}
		if !sameFiles(readFiles(dir), files) {
			t.Error("a foreign directory was changed")
		}
	}

	dir := t.TempDir()
	check(t, Build(ctx, dir, rows, Options{Metric: L2}))
	check(t, os.WriteFile(filepath.Join(dir, "notes.txt"), nil, 0o666))
	old, ix := readFiles(dir), openFor(t, dir, tuning{})
	checkError(t, Build(ctx, dir, rows, Options{Metric: L2}), ErrExists)
	interrupted, cancel := context.WithCancel(ctx)
	checkError(t, Build(interrupted, dir, rows, Options{Metric: L2, Overwrite: true, Progress: func(string, int64, int64) { cancel() }}), context.Canceled)
	if !sameFiles(readFiles(dir), old) {
		t.Error("a build that failed changed the old index")
	}

	check(t, Build(ctx, dir, [][]float32{{1, 2, 3}}, force))
	if row := must(ix.At(ctx, Query{Vector: []float32{0}}, -1))[0]; row.Score != 2 {
		t.Errorf("an open index changed under its reader: %v", row)
	}
	check(t, ix.Lock())
	if _, kept := readFiles(dir)["notes.txt"]; !kept || ix.Info().Dim != 3 {
		t.Errorf("notes kept: %v; %+v", kept, ix.Info())
	}
	checkError(t, Build(ctx, dir, rows, force), ErrLocked)
	check(t, errors.Join(ix.Close(), os.Remove(filepath.Join(dir, "manifest.json")), Build(ctx, dir, rows, force)))
	checkTidy(t, dir)
}
