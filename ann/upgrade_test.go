package ann

import (
	"encoding/json"
	"errors"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/manifest"
	"github.com/rankseek/rankseek/internal/storage/vfs"
	"github.com/rankseek/rankseek/internal/storage/vfs/faultfs"
)

func copyOfFormat1(t *testing.T, name string) string {
	return writeFiles(t, readFiles(filepath.Join("testdata", "format1", name)))
}

// segmentVersions returns the version of each segment of a closed index.
func segmentVersions(t *testing.T, dir string) (versions []int) {
	m, _, err := manifest.Load(vfs.OS, dir)
	check(t, err)
	for _, entry := range m.Segments {
		var info segment.Info
		check(t, json.Unmarshal(entry.Info, &info))
		versions = append(versions, info.Version)
	}
	return versions
}

func TestFormat1OpensOnReadOnlyMedia(t *testing.T) {
	ctx, w, dir := t.Context(), newWorkload(0), copyOfFormat1(t, "l2")
	ix := openFor(t, dir, unsynced(dir, tuning{}, func(op faultfs.Op, _ string, _ func() map[string][]byte) error {
		if slices.Contains(reads, op) {
			return nil
		}
		return syscall.EROFS
	}))
	want, copied := must(modelOf(&ix.reader)), filepath.Join(t.TempDir(), "copy")
	checkError(t, ix.Compact(ctx), syscall.EROFS)
	check(t, errors.Join(ix.Refresh(), ix.Verify(ctx), want.differs(&ix.reader, w.Rand)))

	// A backup made before an upgrade must be one that the older release can restore.
	check(t, ix.Backup(ctx, copied, BackupOptions{}))
	backup := openFor(t, copied, tuning{})
	check(t, want.differs(&backup.reader, w.Rand))
	if len(want) < 300 || backup.Info().FormatVersion != 1 {
		t.Errorf("%d rows, and a backup of %+v", len(want), backup.Info())
	}
}

func TestFormat1StaysUntilMoreIsNeeded(t *testing.T) {
	ctx, w, dir := t.Context(), newWorkload(0), copyOfFormat1(t, "l2")
	w.opt.Dim = 5
	ix := openFor(t, dir, tuning{})
	want, first := must(modelOf(&ix.reader)), write{upserts: w.records(1, 2)}
	check(t, ix.Upsert(ctx, first.upserts))
	if version := openFor(t, dir, tuning{}).Info().FormatVersion; version != 1 {
		t.Errorf("a write to the log made the format %d", version)
	}
	check(t, w.grow(ctx, ix))
	second := write{upserts: w.records(2, 9)}
	check(t, ix.Upsert(ctx, second.upserts))
	want = want.after(first).after(second)
	other := openFor(t, dir, tuning{})
	check(t, errors.Join(want.differs(&other.reader, w.Rand), want.differsUnder(&other.reader, w)))
	if version := other.Info().FormatVersion; version != 2 {
		t.Errorf("with an attribute the format is %d", version)
	}
}

func TestCompactRewritesALoneSegmentOfFormat1(t *testing.T) {
	for _, segmentRows := range []int{0, 300} { // the segment is small, or full
		ctx, w, dir := t.Context(), newWorkload(0), copyOfFormat1(t, "ip")
		m, _, err := manifest.Load(vfs.OS, dir)
		check(t, err)
		m.Log, m.Segments = "", m.Segments[:1]
		m.Segments[0].Live = nil
		locked := must(manifest.Lock(vfs.OS, dir))
		must(locked.Commit(m))
		check(t, locked.Unlock())

		ix := openFor(t, dir, tuning{SegmentRows: segmentRows})
		want, before := must(modelOf(&ix.reader)), segmentVersions(t, dir)
		check(t, errors.Join(ix.Compact(ctx), want.differs(&ix.reader, w.Rand)))
		after, files := segmentVersions(t, dir), readFiles(dir)
		if !slices.Equal(before, []int{0}) || !slices.Equal(after, []int{segment.Version}) || ix.Info().FormatVersion != 2 {
			t.Errorf("segments of versions %v became %v, in %+v", before, after, ix.Info())
		}
		if check(t, ix.Compact(ctx)); !sameFiles(readFiles(dir), files) {
			t.Error("a second Compact changed the files")
		}
	}
}
