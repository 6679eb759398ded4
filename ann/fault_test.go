package ann

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/rankseek/rankseek/internal/storage/manifest"
	"github.com/rankseek/rankseek/internal/storage/vfs/faultfs"
)

// An outage is what a power cut left, and the rows that may be in it.
type outage struct {
	when    string
	files   map[string][]byte
	allowed []model
}

func (o outage) check(t *testing.T) {
	t.Helper()
	dir := writeFiles(t, o.files)
	defer os.RemoveAll(dir)
	ix, err := open(dir, unsynced(dir, tuning{}, nil))
	if err != nil {
		t.Fatalf("power cut %s: %v", o.when, err)
	}
	defer ix.Close()
	check(t, errors.Join(ix.Verify(t.Context()), ix.Lock()))
	if got := must(modelOf(&ix.reader)); !slices.ContainsFunc(o.allowed, got.equal) {
		t.Fatalf("power cut %s: %d rows, which are not the %d acknowledged, with or without a whole write", o.when, len(got), len(o.allowed[0]))
	}
}

// The disks of these tests say whether an operation fails.
var disks = map[string]func(random *rand.Rand) func(faultfs.Op) error{
	"sound": func(*rand.Rand) func(faultfs.Op) error { return func(faultfs.Op) error { return nil } },
	"failed syncs": func(random *rand.Rand) func(faultfs.Op) error {
		return func(op faultfs.Op) error {
			if (op == faultfs.Sync || op == faultfs.SyncDir) && random.IntN(12) == 0 {
				return syscall.EIO
			}
			return nil
		}
	},
	"unreadable": spells(syscall.EIO, reads...),
	"full":       spells(syscall.ENOSPC, faultfs.Create, faultfs.Write),
	"gone":       spells(syscall.EIO, faultfs.Create, faultfs.Write, faultfs.Truncate, faultfs.Sync, faultfs.Rename, faultfs.Remove, faultfs.SyncDir),
}

var reads = []faultfs.Op{faultfs.Read, faultfs.Map, faultfs.List, faultfs.Stat}

// spells is a disk on which, now and then, some kinds of operation fail for a while.
func spells(err error, ops ...faultfs.Op) func(*rand.Rand) func(faultfs.Op) error {
	return func(random *rand.Rand) func(faultfs.Op) error {
		left := 0
		return func(op faultfs.Op) error {
			if left--; left < 0 && random.IntN(map[bool]int{true: 12, false: 150}[op == faultfs.SyncDir || op == faultfs.Sync]) == 0 {
				left = 1 + random.IntN(8)
			}
			if left > 0 && slices.Contains(ops, op) {
				return err
			}
			return nil
		}
	}
}

func TestPowerCutsAndFailingDisks(t *testing.T) {
	seeds := uint64(2)
	if *long {
		seeds = 16
	}
	for name, disk := range disks {
		for seed := range seeds {
			t.Run(fmt.Sprint(name, seed), func(t *testing.T) { runFaults(t, seed*5+uint64(len(name)), disk, name != "sound") })
		}
	}
}

func runFaults(t *testing.T, seed uint64, disk func(*rand.Rand) func(faultfs.Op) error, wantFailures bool) {
	ctx, w, random := t.Context(), newWorkload(seed), rand.New(rand.NewPCG(seed, 2))
	dir := buildRecords(t, w.opt, nil)
	var (
		mu      sync.Mutex
		allowed = []model{{}} // the acknowledged rows, then those with each write that has not been
		outages []outage
		mended  atomic.Bool
		fail    = disk(random)
	)
	ix := openFor(t, dir, unsynced(dir, w.opt.tuning, func(op faultfs.Op, path string, crash func() map[string][]byte) error {
		mu.Lock()
		defer mu.Unlock()
		// Most operations fill new segments, where a power cut is of little interest.
		name := filepath.Base(path)
		if random.IntN(map[bool]int{true: 200, false: 6}[name[0] == 's']) == 0 && !slices.Contains(reads, op) {
			outages = append(outages, outage{fmt.Sprint("before ", op, " ", name), crash(), allowed})
		}
		if mended.Load() {
			return nil
		}
		return fail(op)
	}))
	allow := func(models ...model) {
		mu.Lock()
		defer mu.Unlock()
		allowed = models
	}
	want, failures := model{}, 0
	for step := range 100 {
		mended.Store(step >= 95)
		next := w.step()
		allow(append(slices.Clone(allowed), next.after(want))...)
		err := next.do(ctx, ix)
		if err == nil {
			want = next.after(want)
			// A delete that finds nothing writes nothing, so it too must have mended an earlier failure.
			allow(want)
			switch w.IntN(15) {
			case 0:
				err = ix.Compact(ctx)
			case 1:
				err = w.grow(ctx, ix)
			}
		}
		if err != nil {
			if failures++; mended.Load() || !errors.Is(err, syscall.EIO) && !errors.Is(err, syscall.ENOSPC) {
				t.Fatalf("step %d: %v", step, err)
			}
		}
		check(t, errors.Join(want.differs(&ix.reader, w.Rand), want.differsUnder(&ix.reader, w)))
	}
	check(t, ix.Close())
	check(t, want.differs(&openFor(t, dir, tuning{}).reader, w.Rand))
	checkTidy(t, dir)
	if len(outages) < 10 || wantFailures != (failures > 0) {
		t.Errorf("only %d power cuts and %d failures", len(outages), failures)
	}
	for _, o := range outages {
		o.check(t)
	}
}

// Each operation of a build fails in turn.
func TestFailedBuildLeavesNoIndexOrTheOldOne(t *testing.T) {
	w := newWorkload(6)
	w.opt.Attributes = everyType[:1]
	before, after := w.records(0, 30), w.records(10, 100)
	models := []model{model{}.after(write{upserts: before}), model{}.after(write{upserts: after})}
	old := readFiles(buildRecords(t, w.opt, before))
	for _, start := range []string{"missing", "empty", "index"} {
		for failAt, failed := 0, true; failed; failAt++ {
			parent := t.TempDir()
			dir, opt, ops := filepath.Join(parent, "index"), w.opt, 0
			if start != "missing" {
				dir = writeFiles(t, map[string]map[string][]byte{"index": old}[start])
			}
			var cut *outage
			optional := false // a sweep may fail to look or to remove, and the build goes on
			opt.Overwrite, opt.Threads, failed = true, 1, false
			opt.tuning = unsynced(dir, opt.tuning, func(op faultfs.Op, _ string, crash func() map[string][]byte) error {
				if ops++; ops != failAt+1 {
					return nil
				}
				failed, cut = true, &outage{fmt.Sprint("at operation ", failAt), crash(), models}
				optional = op == faultfs.Remove || slices.Contains(reads, op)
				return syscall.ENOSPC
			})
			err := buildInto(t.Context(), dir, opt, after)
			if err != nil && !errors.Is(err, syscall.ENOSPC) || err == nil && cut != nil && !optional {
				t.Fatalf("%s, operation %d: %v", start, failAt, err)
			}
			if start == "index" && cut != nil {
				cut.check(t)
			}
			ix, openErr := Open(dir)
			if err != nil && start != "index" && errors.Is(openErr, ErrNotIndex) {
				if left := must(os.ReadDir(parent)); len(left) > 0 || start == "empty" && len(readFiles(dir)) > 0 {
					t.Fatalf("%s, operation %d left files", start, failAt)
				}
				continue
			}
			check(t, openErr)
			got := must(modelOf(&ix.reader))
			ix.Close()
			untouched := got.equal(models[0]) && (sameFiles(readFiles(dir), old) || errors.Is(err, manifest.ErrUnsure))
			if !got.equal(models[1]) && (err == nil || !untouched) {
				t.Fatalf("%s, operation %d (%v): neither the new index nor the old files", start, failAt, err)
			}
		}
	}
}
