package ann

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
)

func TestRowLimit(t *testing.T) {
	ctx, w := t.Context(), newWorkload(0)
	w.opt.tuning.MaxRows = 50
	checkError(t, buildInto(ctx, t.TempDir(), w.opt, w.records(0, 51)), ErrInvalid, "at most 50 rows")
	dir := buildRecords(t, w.opt, w.records(0, 50))
	ix, files := openFor(t, dir, w.opt.tuning), readFiles(dir)
	for _, size := range []int{2, 40, 51} { // for the log, for a segment, too many on their own
		checkError(t, ix.Upsert(ctx, w.records(49, size)), ErrInvalid, "at most 50 rows")
	}
	if !sameFiles(readFiles(dir), files) {
		t.Error("a refused batch left a trace")
	}
	// Only live rows count, and an index that is past the limit can still shrink.
	check(t, errors.Join(ix.Upsert(ctx, w.records(0, 50)), ix.Apply(ctx, w.records(50, 1), []ID{w.id(0)}), ix.Close()))
	if deleted := must(openFor(t, dir, tuning{MaxRows: 10}).Delete(ctx, []ID{w.id(1)})); deleted != 1 {
		t.Errorf("deleted %d", deleted)
	}
}

func TestOpenRefusesAnUnknownKernel(t *testing.T) {
	if os.Getenv("RANKSEEK_KERNEL") == "abacus" {
		_, err := Open("testdata/format1/l2")
		checkError(t, err, ErrInvalid, "RANKSEEK_KERNEL", "abacus", "generic")
		return
	}
	cmd := exec.Command(os.Args[0], "-test.run=^TestOpenRefusesAnUnknownKernel$", "-test.v")
	cmd.Env = append(os.Environ(), "RANKSEEK_KERNEL=abacus")
	if out, err := cmd.CombinedOutput(); err != nil || !strings.Contains(string(out), "--- PASS") {
		t.Errorf("%v\n%s", err, out)
	}
}

func TestMostAttributes(t *testing.T) {
	w := newWorkload(0)
	for i := range MaxAttributes {
		// Some of these are also the names of other attributes' buffers.
		name := fmt.Sprint("a", i/4) + []string{"", ".valid", ".offsets", ".lists"}[i%4]
		w.opt.Attributes = append(w.opt.Attributes, Attribute{name, everyType[i%len(everyType)].Type})
	}
	records := w.records(0, 200) // more than a spool's buffer holds
	dir := buildRecords(t, w.opt, records[1:])
	check(t, openFor(t, dir, tuning{}).Upsert(t.Context(), records[:1]))
	check(t, model{}.after(write{upserts: records}).differs(&openFor(t, dir, tuning{}).reader, w.Rand))
}
