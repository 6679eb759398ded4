package sparse

import (
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rankseek/rankseek/loader/internal/input"
)

func TestSortInRuns(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, count := range []int{0, 1, 6, 7, 8, 100} {
		entries := make([]Entry, count)
		for i := range entries {
			entries[i] = Entry{random.Int64N(9), random.Int64N(3), float64(i)}
		}
		var in input.File
		sorted := sortInRuns(&in, fromSlice(entries), 7)
		var got []Entry
		e, err := sorted()
		for ; err == nil; e, err = sorted() {
			got = append(got, e)
		}
		slices.SortStableFunc(entries, func(a, b Entry) int { return int(a.Row - b.Row) })
		if !errors.Is(err, io.EOF) || !slices.Equal(got, entries) || in.Close() != nil {
			t.Errorf("got %v (error: %v), want %v", got, err, entries)
		}
	}
}
