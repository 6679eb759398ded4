package ann

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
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
type model map[ID]modelRow

type modelRow struct {
	values     []float64
	attributes map[string]any // without the nulls
}

func modelRowOf(r Record) modelRow {
	row := modelRow{slices.Clone(r.Values), map[string]any{}}
	for _, value := range r.Vector {
		row.values = append(row.values, float64(value))
	}
	for name, value := range r.Attributes {
		if value != nil {
			row.attributes[name] = value
		}
	}
	return row
}

func (row modelRow) equal(other modelRow) bool {
	return slices.Equal(row.values, other.values) && maps.EqualFunc(row.attributes, other.attributes, reflect.DeepEqual)
}

// where returns the rows that a filter keeps, or those that it does not.
func (m model) where(c choice, kept bool) model {
	rows := maps.Clone(m)
	maps.DeleteFunc(rows, func(id ID, row modelRow) bool { return c.keeps(id, row) != kept })
	return rows
}

func (m model) after(w write) model {
	next := maps.Clone(m)
	for _, id := range w.deletes {
		delete(next, id)
	}
	for _, r := range w.upserts {
		next[r.ID] = modelRowOf(r)
	}
	return next
}

func (m model) equal(other model) bool { return maps.EqualFunc(m, other, modelRow.equal) }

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
		m[record.ID], last = modelRowOf(record), record.ID
	}
	return m, nil
}

// order is the oracle's answer.
func (m model) order(metric Metric, query []float64) []Row {
	ids := slices.SortedFunc(maps.Keys(m), ID.Compare)
	rows := make([][]float64, len(ids))
	for i, id := range ids {
		rows[i] = m[id].values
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

// differsUnder says how a page, its rows' attributes or a listing from some id differ from the
// model's under a random filter.
func (m model) differsUnder(r *reader, w workload) error {
	ctx, c, after := context.Background(), w.choice(), w.id(w.IntN(300))
	kept, query := m.where(c, true), randomValues(w.Rand, w.opt.Dim, 1)
	page, err := r.Page(ctx, Query{Values: query, Filter: c.filter}, 0, len(m))
	if err != nil {
		return err
	}
	if want := kept.order(w.opt.Metric, query); !slices.Equal(page, want) {
		return fmt.Errorf("the filtered order is %v, want %v", page, want)
	}
	ids := slices.SortedFunc(maps.Keys(kept), ID.Compare)
	for _, a := range w.opt.Attributes {
		values, err := r.Attributes(ctx, ids, a.Name)
		if err != nil {
			return err
		}
		for i, id := range ids {
			if want := kept[id].attributes[a.Name]; !reflect.DeepEqual(values[i][0], want) {
				return fmt.Errorf("%s of %v is %v, want %v", a.Name, id, values[i][0], want)
			}
		}
	}
	var listed []ID
	for id, err := range r.IDs(ctx, Listing{Filter: c.filter, After: &after}) {
		if listed = append(listed, id); err != nil {
			return err
		}
	}
	if want := slices.DeleteFunc(ids, func(id ID) bool { return id.Compare(after) <= 0 }); !slices.Equal(listed, want) {
		return fmt.Errorf("after %v come %v, want %v", after, listed, want)
	}
	return nil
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
