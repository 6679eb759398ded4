package ann

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
)

// livedInIndex returns an index with several segments, deleted rows and a log, and its rows before and after the last write.
func livedInIndex(t *testing.T, w workload) (dir string, before, after model) {
	first := w.records(0, 250)
	w.opt.tuning.SegmentRows = 0
	dir, after = buildRecords(t, w.opt, first), model{}.after(write{upserts: first})
	ix := openFor(t, dir, w.opt.tuning)
	for _, next := range []write{
		{w.records(240, 40), []ID{w.id(3)}}, {w.records(20, 2), nil}, {nil, []ID{w.id(5), w.id(270)}}, {w.records(290, 2), []ID{w.id(6)}},
	} {
		check(t, ix.Apply(t.Context(), next.upserts, next.deletes))
		before, after = after, after.after(next)
	}
	if info := ix.Info(); info.Segments != 2 || info.LogRows != 4 {
		t.Fatalf("%+v", info)
	}
	check(t, ix.Close())
	return dir, before, after
}

// checkDamage wants Verify to name the file, and everything else to give the right answer or say that it cannot.
func checkDamage(t *testing.T, w workload, dir, name, how string, want model) {
	t.Helper()
	ix, err := open(dir, tuning{})
	if err == nil {
		defer ix.Close()
		query := randomValues(w.Rand, w.opt.Dim, 1)
		order := want.order(w.opt.Metric, query)
		for _, rank := range []int{1, 100, len(order)} {
			if rows, err := ix.At(t.Context(), Query{Values: query}, rank); !errors.Is(err, ErrDamaged) && (err != nil || rows[0] != order[rank-1]) {
				t.Fatalf("%s %s: rank %d is %v, %v", name, how, rank, rows, err)
			}
		}
		if e, err := ix.Estimate(t.Context(), Query{Values: query}, 100); !errors.Is(err, ErrDamaged) &&
			(err != nil || !slices.ContainsFunc(order, func(r Row) bool { return r.ID == e.ID && r.Score == e.Score })) {
			t.Fatalf("%s %s: the estimate is %v, %v", name, how, e, err)
		}
		if err := want.differs(&ix.reader, w.Rand); err != nil && !errors.Is(err, ErrDamaged) {
			t.Fatalf("%s %s: %v", name, how, err)
		}
		err = ix.Verify(t.Context())
	}
	if !errors.Is(err, ErrDamaged) || !strings.Contains(err.Error(), name) && !errors.Is(err, ErrVersion) {
		t.Fatalf("%s %s: %v", name, how, err)
	}
}

func TestDamageToAnyFileIsFound(t *testing.T) {
	flips := 25
	if *long {
		flips = 300
	}
	for _, seed := range []uint64{4, 3} {
		w := newWorkload(seed)
		dir, _, want := livedInIndex(t, w)
		files := readFiles(dir)
		for _, name := range slices.Sorted(maps.Keys(files)) {
			path, data := filepath.Join(dir, name), files[name]
			try := func(how string, contents []byte) {
				check(t, os.WriteFile(path, contents, 0o666))
				checkDamage(t, w, dir, name, how, want)
			}
			for i := range flips {
				at, changed := []int{0, len(data) - 1, w.IntN(len(data))}[min(i, 2)], slices.Clone(data)
				changed[at] ^= 1 << w.IntN(8)
				try(fmt.Sprint("flipped at ", at), changed)
			}
			sizes := []int{0, 10, 40, len(data) / 2, len(data) - 1}
			if !strings.HasPrefix(name, "log") {
				try("with a byte more", append(slices.Clone(data), 0))
			}
			for _, size := range sizes {
				try(fmt.Sprint("cut to ", size), data[:size])
			}
			try("zeroed", make([]byte, len(data)))
			check(t, os.Remove(path))
			checkDamage(t, w, dir, name, "removed", want)
			check(t, os.WriteFile(path, data, 0o666))
		}
	}
}

func TestTornTailIsRecovery(t *testing.T) {
	w := newWorkload(4)
	dir, _, want := livedInIndex(t, w)
	log := must(filepath.Glob(filepath.Join(dir, "log-*")))[0]
	check(t, os.WriteFile(log, append(must(os.ReadFile(log)), "\x40\x00\x00\x00half of a record"...), 0o666))
	ix := openFor(t, dir, tuning{})
	check(t, errors.Join(ix.Verify(t.Context()), want.differs(&ix.reader, w.Rand)))
	if ix.Info().TornBytes == 0 {
		t.Error("Info does not mention the torn write")
	}
	next := write{upserts: w.records(7, 1)}
	check(t, ix.Upsert(t.Context(), next.upserts))
	check(t, want.after(next).differs(&openFor(t, dir, tuning{}).reader, w.Rand))
}

func TestMergeDoesNotLaunderDamage(t *testing.T) {
	w := newWorkload(4)
	dir, _, _ := livedInIndex(t, w)
	path := filepath.Join(dir, "segment-000001.rows.arrow")
	data := must(os.ReadFile(path))
	data[len(data)/2] ^= 1
	check(t, os.WriteFile(path, data, 0o666))
	ix := openFor(t, dir, tuning{})
	checkError(t, ix.Compact(t.Context()), ErrDamaged)
	checkError(t, ix.Verify(t.Context()), ErrDamaged)
}

func TestForeignNewerAndDamagedDiffer(t *testing.T) {
	ours := readFiles(buildRecords(t, Options{Metric: L2, Dim: 2}, nil))["manifest.json"]
	newer := []byte(`{"format": "rankseek index", "version": 99, "metric": {"unheard": "of"}`)
	newer = fmt.Appendf(newer, ",\n \"checksum\": \"%08x\"\n}\n", crc32.Checksum(newer, crc32.MakeTable(crc32.Castagnoli)))
	kinds := []error{ErrNotIndex, ErrVersion, ErrDamaged}
	for _, c := range []struct {
		manifest []byte
		kind     error
	}{
		{[]byte(`{"name": "an extension", "version": 7}`), ErrNotIndex},
		{[]byte("\x00\x01"), ErrNotIndex},
		{newer, ErrVersion},
		{bytes.Replace(ours, []byte(`"dim": 2`), []byte(`"dim": 3`), 1), ErrDamaged},
		{bytes.Replace(ours, []byte("rankseek"), []byte("rankseak"), 1), ErrDamaged},
		{ours[:len(ours)/2], ErrDamaged},
	} {
		_, err := Open(writeFiles(t, map[string][]byte{"manifest.json": c.manifest}))
		for _, kind := range kinds {
			if errors.Is(err, kind) != errors.Is(c.kind, kind) {
				t.Errorf("%q: got %v, want only %v", c.manifest, err, c.kind)
			}
		}
	}
}

func TestFilesCutShortWhileOpenDoNotFault(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows does not truncate a mapped file")
	}
	ctx, w := t.Context(), newWorkload(4)
	dir, _, want := livedInIndex(t, w)
	ix := openFor(t, dir, tuning{})
	check(t, errors.Join(ix.Lock(), want.differs(&ix.reader, w.Rand))) // so every block counts as checked
	check(t, os.Truncate(filepath.Join(dir, "segment-000001.rows.arrow"), 0))
	_, getErr := ix.Get(ctx, w.id(100))
	_, recordsErr := modelOf(&ix.reader)
	_, likeErr := ix.At(ctx, Query{Like: new(w.id(100))}, 1)
	_, pageErr := ix.Page(ctx, Query{Values: randomValues(w.Rand, w.opt.Dim, 1)}, 0, 100)
	for _, err := range []error{getErr, recordsErr, likeErr, pageErr, ix.Upsert(ctx, w.records(100, 1)), ix.Compact(ctx), ix.Verify(ctx)} {
		checkError(t, err, ErrDamaged)
	}
}
