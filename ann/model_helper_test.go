package ann

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rankseek/rankseek/internal/oracle"
)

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

// A model is what an index should hold.
type model map[ID][]float64

// A write is one call of Apply.
type write struct {
	upserts []Record
	deletes []ID
}

func (m model) after(w write) model {
	next := maps.Clone(m)
	for _, id := range w.deletes {
		delete(next, id)
	}
	for _, r := range w.upserts {
		next[r.ID] = r.Values
	}
	return next
}

func (m model) equal(other model) bool { return maps.EqualFunc(m, other, slices.Equal) }

// modelOf reads all the rows of an index.
func modelOf(r *reader) (model, error) {
	m, last := model{}, ID{}
	for record, err := range r.Records(context.Background()) {
		if err != nil {
			return nil, err
		}
		if len(m) > 0 && last.Compare(record.ID) >= 0 {
			return nil, fmt.Errorf("Records gave %v after %v", record.ID, last)
		}
		for _, value := range record.Vector {
			record.Values = append(record.Values, float64(value))
		}
		m[record.ID], last = record.Values, record.ID
	}
	return m, nil
}

// order is the oracle's answer.
func (m model) order(metric Metric, query []float64) []Row {
	ids := slices.SortedFunc(maps.Keys(m), ID.Compare)
	rows := make([][]float64, len(ids))
	for i, id := range ids {
		rows[i] = m[id]
	}
	var order []Row
	for _, hit := range oracle.Sort(metric.String(), query, rows) {
		order = append(order, Row{Rank: hit.Rank, ID: ids[hit.ID], Score: hit.Score})
	}
	return order
}

// differs says how an index's rows, or its answers to a random query, differ from the model's.
func (m model) differs(r *reader, random *rand.Rand) error {
	got, err := modelOf(r)
	if err != nil {
		return err
	}
	if !got.equal(m) || r.Len() != len(m) {
		return fmt.Errorf("the index has %d rows (Len %d), which are not the model's %d", len(got), r.Len(), len(m))
	}
	info := r.Info()
	query := randomValues(random, info.Dim, 1)
	order := m.order(info.Metric, query)
	for _, limit := range []int{1, 7, len(m)} {
		offset := random.IntN(max(len(m)-limit, 0) + 1)
		page, err := r.Page(context.Background(), Query{Values: query}, offset, limit)
		if err != nil {
			return err
		}
		if want := order[offset:min(offset+limit, len(m))]; !slices.Equal(page, want) {
			return fmt.Errorf("page at %d is %v, want %v", offset, page, want)
		}
	}
	return nil
}

// randomValues are exact in float32, and often tie.
func randomValues(random *rand.Rand, dim int, scale float64) []float64 {
	values := make([]float64, dim)
	for i := range values {
		values[i] = float64(random.IntN(17)-8) * scale
	}
	return values
}

// A workload makes random writes over a few hundred ids.
type workload struct {
	*rand.Rand
	opt Options
}

func newWorkload(seed uint64) workload {
	return workload{rand.New(rand.NewPCG(seed, 1)), Options{
		Metric: []Metric{L2, Cosine, IP, Linear}[seed%4], Dim: []int{3, 40, 1}[seed%3], StringIDs: seed/4%2 == 1,
		LeafSize: 16, Seed: seed, tuning: tuning{SegmentRows: []int{0, 90}[seed/2%2], TailRows: 24},
	}}
}

func (w workload) id(n int) ID {
	if w.opt.StringIDs {
		return StringID(strings.Repeat("é", n%3) + fmt.Sprint(n)[min(1, 1/(n+1)):]) // 0 is the empty string
	}
	return IntID(int64(n-100) << 54)
}

func (w workload) write() (next write) {
	size := func() int { return w.IntN([]int{1, 3, 3, 12, 12, 150}[w.IntN(6)]) }
	scale := []float64{1, 1, 1, 0x1p-20, 0x1p30}[w.IntN(5)] // new rows may look nothing like the old
	for _, n := range w.Perm(300)[:size()] {
		next.upserts = append(next.upserts, Record{ID: w.id(n), Values: randomValues(w.Rand, w.opt.Dim, scale)})
	}
	for range size() {
		next.deletes = append(next.deletes, w.id(w.IntN(300)))
	}
	return next
}

// buildRecords builds an index in a new directory.
func buildRecords(t testing.TB, opt Options, records []Record) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "index")
	check(t, buildInto(t.Context(), dir, opt, records))
	return dir
}

func buildInto(ctx context.Context, dir string, opt Options, records []Record) error {
	b, err := NewBuilder(dir, opt)
	if err != nil {
		return err
	}
	defer b.Abort() //nolint:errcheck
	for _, r := range records {
		if err := b.Add(r); err != nil {
			return err
		}
	}
	return b.Commit(ctx)
}

func (w workload) records(first, count int) (records []Record) {
	for n := range count {
		records = append(records, Record{ID: w.id(first + n), Values: randomValues(w.Rand, w.opt.Dim, 1)})
	}
	return records
}

// openFor opens an index until the end of the test.
func openFor(t testing.TB, dir string, tuning tuning) *Index {
	t.Helper()
	ix, err := open(dir, tuning)
	check(t, err)
	t.Cleanup(func() { ix.Close() })
	return ix
}

// readFiles returns the contents of a directory.
func readFiles(dir string) map[string][]byte {
	files := map[string][]byte{}
	for _, entry := range must(os.ReadDir(dir)) {
		if entry.Name() != "lock.rstmp" {
			files[entry.Name()] = must(os.ReadFile(filepath.Join(dir, entry.Name())))
		}
	}
	return files
}

// writeFiles makes a directory with these contents.
func writeFiles(t testing.TB, files map[string][]byte) string {
	dir := t.TempDir()
	for name, data := range files {
		check(t, os.WriteFile(filepath.Join(dir, name), data, 0o666))
	}
	return dir
}

// checkTidy fails if a closed index has files that it does not need.
func checkTidy(t testing.TB, dir string) {
	t.Helper()
	ix, size := openFor(t, dir, tuning{}), int64(0)
	files := readFiles(dir)
	for _, data := range files {
		size += int64(len(data))
	}
	if size != ix.Info().Bytes {
		t.Errorf("the index needs %d bytes, and has %d in %v", ix.Info().Bytes, size, slices.Sorted(maps.Keys(files)))
	}
}
