package ann

import (
	"errors"
	"math"
	"slices"
	"sync"
	"testing"
)

func TestWritesDuringAMergeSurviveIt(t *testing.T) {
	ctx, w := t.Context(), newWorkload(0)
	records := w.records(0, 300)
	dir := buildRecords(t, w.opt, records[:260])
	ix := openFor(t, dir, w.opt.tuning)
	check(t, ix.Upsert(ctx, records[260:]))
	during := write{upserts: w.records(5, 3), deletes: []ID{w.id(0)}}
	for _, r := range records[260:] { // all of one source
		during.deletes = append(during.deletes, r.ID)
	}
	more := write{upserts: w.records(100, 30)}
	var once sync.Once
	check(t, ix.CompactWithProgress(ctx, func(string, int64, int64) {
		once.Do(func() {
			check(t, errors.Join(ix.Apply(ctx, during.upserts, during.deletes), ix.Upsert(ctx, more.upserts), ix.Upsert(ctx, records[50:51])))
		})
	}))
	want := model{}.after(write{upserts: records}).after(during).after(more)
	check(t, errors.Join(want.differs(&ix.reader, w.Rand), want.differs(&openFor(t, dir, tuning{}).reader, w.Rand)))
}

func TestBadBatchChangesNothing(t *testing.T) {
	ctx, w := t.Context(), newWorkload(2)
	dir := buildRecords(t, w.opt, w.records(0, 5))
	ix, old := openFor(t, dir, w.opt.tuning), readFiles(dir)
	for _, size := range []int{2, 50, 200} { // for the log, for a segment, for several
		good := w.records(0, size)
		for says, bad := range map[string]Record{"more than once": good[0], "NaN": {ID: w.id(299), Values: []float64{math.NaN()}}} {
			checkError(t, ix.Apply(ctx, append(slices.Clone(good), bad), []ID{w.id(1)}), ErrInvalid, says)
		}
	}
	_, err := ix.Delete(ctx, []ID{w.id(1), StringID("x")})
	checkError(t, err, ErrInvalid)
	if ix.Len() != 5 || !sameFiles(readFiles(dir), old) {
		t.Error("a refused batch left a trace")
	}
}

func TestOneWriterAndClosedHandles(t *testing.T) {
	ctx, w := t.Context(), newWorkload(0)
	dir := buildRecords(t, w.opt, w.records(0, 5))
	first, second := openFor(t, dir, tuning{}), openFor(t, dir, tuning{})
	check(t, first.Upsert(ctx, w.records(5, 1)))
	checkError(t, second.Upsert(ctx, w.records(6, 1)), ErrLocked, dir)
	snapshot, update := must(first.Snapshot()), must(first.NewUpdate())
	check(t, errors.Join(first.Close(), first.Close(), second.Upsert(ctx, w.records(6, 1)), second.Compact(ctx)))
	if len(must(modelOf(&snapshot.reader))) != 6 || second.Len() != 7 {
		t.Errorf("the snapshot has %d rows and the index %d", snapshot.Len(), second.Len())
	}
	check(t, snapshot.Close())
	_, snapshotErr := snapshot.Get(ctx, w.id(0))
	_, indexErr := first.Snapshot()
	for _, err := range []error{snapshotErr, indexErr, first.Refresh(), first.Compact(ctx), first.Verify(ctx), update.Commit(ctx)} {
		checkError(t, err, ErrClosed)
	}
}

func TestBackgroundMergesBoundSegmentsAndDeletedRows(t *testing.T) {
	ctx, w := t.Context(), newWorkload(0)
	dir := buildRecords(t, w.opt, nil)
	ix := openFor(t, dir, unsynced(dir, w.opt.tuning, nil))
	var ids []ID
	for batch := range 40 {
		check(t, ix.Upsert(ctx, w.records(batch*25, 25)))
		for i := range 15 {
			ids = append(ids, w.id(batch*25+i))
		}
	}
	must(ix.Delete(ctx, ids))
	check(t, ix.Settle(ctx))
	if info := ix.Info(); info.Rows != 400 || info.Segments > 4 || info.Deleted > 100 {
		t.Errorf("%+v", info)
	}
}

// The sample must follow the rows: after these updates, one that kept old rows or missed new ones would be far off.
func TestEstimateStaysWithinItsErrorUnderUpdates(t *testing.T) {
	ctx := t.Context()
	line := func(first, count int) (records []Record) {
		for i := first; i < first+count; i++ {
			records = append(records, Record{ID: IntID(int64(i)), Vector: []float32{float32(i)}})
		}
		return records
	}
	ix := openFor(t, buildRecords(t, Options{Metric: L2}, line(0, 30_000)), tuning{})
	var gone []ID
	for _, r := range line(0, 5000) {
		gone = append(gone, r.ID)
	}
	check(t, errors.Join(ix.Apply(ctx, line(30_000, 8000), gone), ix.Upsert(ctx, line(38_000, 2000))))
	for rank := 1000; rank < ix.Len(); rank += 3000 {
		e := must(ix.Estimate(ctx, Query{Vector: []float32{0}}, rank))
		if off := int(e.Score) - 4999 - rank; e.Score < 5000 || max(off, -off) > e.RankError || e.RankError > 3000 {
			t.Errorf("rank %d: %+v is %d ranks off", rank, e, off)
		}
	}
}

func TestFingerprintFollowsTheStateOnDisk(t *testing.T) {
	ctx, w, seen := t.Context(), newWorkload(3), map[string]bool{}
	first := w.records(0, 200)
	for range 2 { // twins, whose logs differ only in their values
		dir := buildRecords(t, w.opt, first)
		ix, other := openFor(t, dir, w.opt.tuning), openFor(t, dir, tuning{})
		for _, size := range []int{1, 1, 30, 2} {
			records := w.records(0, size)
			for i := range records {
				records[i].Attributes, records[i].Values[0] = nil, float64(len(seen))
			}
			check(t, errors.Join(ix.Upsert(ctx, records), ix.Settle(ctx), other.Refresh()))
			if mine := ix.Fingerprint(); seen[mine] || mine != other.Fingerprint() {
				t.Fatalf("the writer has %s and the reader %s, after %v", mine, other.Fingerprint(), seen)
			}
			seen[ix.Fingerprint()] = true
		}
	}
}
