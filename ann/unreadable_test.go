package ann

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/rankseek/rankseek/internal/storage/vfs/faultfs"
)

// eachReadFails runs a function again and again, with its first read, listing or stat failing, then
// its second, and so on. Then it does the same with all those of a kind failing from there on.
func eachReadFails(t *testing.T, files map[string][]byte, run func(dir string, t tuning) error, verify func(dir string, err error)) {
	t.Helper()
	for _, lasting := range []bool{false, true} {
		for at, failed := 1, faultfs.Read; failed != ""; at++ {
			dir, ops := writeFiles(t, files), 0
			failed = ""
			err := run(dir, unsynced(dir, tuning{}, func(op faultfs.Op, _ string, _ func() map[string][]byte) error {
				if !slices.Contains(reads, op) {
					return nil
				}
				if ops++; ops == at || lasting && op == failed {
					failed = op
					return syscall.EIO
				}
				return nil
			}))
			if failed == "" && at == 1 {
				t.Fatal("nothing was read")
			} else if failed != "" {
				verify(dir, err)
			}
		}
	}
}

func TestAFailedReadIsNeitherDamageNorAbsence(t *testing.T) {
	w := newWorkload(4)
	dir, _, want := livedInIndex(t, w)
	eachReadFails(t, readFiles(dir), func(dir string, tuning tuning) error {
		ix, err := open(dir, tuning)
		if err != nil {
			return err
		}
		defer ix.Close()
		return errors.Join(ix.Refresh(), ix.Lock(), ix.Health(), want.differs(&ix.reader, w.Rand))
	}, func(dir string, err error) {
		for _, wrong := range []error{ErrDamaged, ErrNotIndex, ErrReplaced} {
			if errors.Is(err, wrong) || err != nil && !errors.Is(err, syscall.EIO) {
				t.Fatal(err)
			}
		}
		checkTidy(t, dir)
	})
}

func TestBuildReplacesNothingThatItCannotSee(t *testing.T) {
	index := readFiles(buildRecords(t, Options{Metric: L2}, []Record{{Vector: []float32{1}}}))
	headless := map[string][]byte{"segment-000001.rows.arrow": index["segment-000001.rows.arrow"]}
	foreign := map[string][]byte{"notes.txt": []byte("mine"), "manifest.json": []byte("{}")}
	for i, files := range []map[string][]byte{index, headless, foreign} {
		eachReadFails(t, files, func(dir string, tuning tuning) error {
			return Build(t.Context(), dir, [][]float32{{2}}, Options{Metric: L2, Overwrite: i == 2, tuning: tuning})
		}, func(dir string, err error) {
			checkError(t, err, syscall.EIO)
			if !sameFiles(readFiles(dir), files) {
				t.Fatal("the directory was changed")
			}
		})
	}
}

func TestNewIndexSurvivesAPowerCutWithItsParents(t *testing.T) {
	ctx := t.Context()
	source := openFor(t, buildRecords(t, Options{Metric: L2}, []Record{{Vector: []float32{1}}}), tuning{})
	sound := func(faultfs.Op, string, func() map[string][]byte) error { return nil }
	for _, path := range []string{"a/b/index", "index", "made"} {
		for _, create := range []func(dir string, t tuning) error{
			func(dir string, t tuning) error {
				return Build(ctx, dir, [][]float32{{1}}, Options{Metric: L2, tuning: t})
			},
			func(dir string, t tuning) error { return source.Backup(ctx, dir, BackupOptions{tuning: t}) },
		} {
			dir := filepath.Join(t.TempDir(), path)
			disk := must(faultfs.New(dir, 1, sound))
			if path == "made" { // by someone who did not sync its name
				check(t, disk.Mkdir(dir))
			}
			check(t, create(dir, tuning{FS: disk}))
			for range 40 {
				left := disk.Crash()
				for name, data := range readFiles(dir) {
					if !slices.Equal(left[name], data) {
						t.Fatalf("%s: a power cut can lose %s", path, name)
					}
				}
			}
		}
	}
}

func TestHealthTellsOfAFailedMerge(t *testing.T) {
	ctx, w := t.Context(), newWorkload(0)
	dir := buildRecords(t, w.opt, w.records(0, 40))
	var full atomic.Bool
	full.Store(true)
	ix := openFor(t, dir, unsynced(dir, w.opt.tuning, func(op faultfs.Op, path string, _ func() map[string][]byte) error {
		// The upsert makes the second segment, and a merge any later one.
		if name := filepath.Base(path); full.Load() && op == faultfs.Create && strings.HasPrefix(name, "segment") && name > "segment-000003" {
			return syscall.ENOSPC
		}
		return nil
	}))
	check(t, errors.Join(ix.Health(), ix.Upsert(ctx, w.records(40, 40))))
	checkError(t, ix.Settle(ctx), syscall.ENOSPC)
	checkError(t, ix.Health(), syscall.ENOSPC, "merge")
	full.Store(false)
	check(t, errors.Join(ix.Settle(ctx), ix.Health(), ix.Close()))
	checkError(t, ix.Health(), ErrClosed)
}

// An index in a package store or a download cache is a directory of links.
func TestFilesMayBeLinks(t *testing.T) {
	w := newWorkload(4)
	store, _, want := livedInIndex(t, w)
	dir := t.TempDir()
	for name := range readFiles(store) {
		if err := os.Symlink(filepath.Join(store, name), filepath.Join(dir, name)); err != nil {
			t.Skip(fmt.Sprint("no links here: ", err))
		}
	}
	ix := openFor(t, dir, tuning{})
	check(t, errors.Join(ix.Compact(t.Context()), want.differs(&ix.reader, w.Rand)))
}
