package segment

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/rankseek/rankseek/internal/engine/key"
	"github.com/rankseek/rankseek/internal/storage/vfs"
	"github.com/rankseek/rankseek/lift"
)

// idPatterns give the i-th id of a segment. They may repeat.
var idPatterns = map[string]func(random *rand.Rand, i int) key.ID{
	"consecutive": func(_ *rand.Rand, i int) key.ID { return key.ID{Int: int64(i) - 50} },
	"gaps":        func(r *rand.Rand, i int) key.ID { return key.ID{Int: int64(i + r.IntN(2))} },
	"random":      func(r *rand.Rand, _ int) key.ID { return key.ID{Int: int64(r.Uint64())} },
	"skewed":      func(r *rand.Rand, _ int) key.ID { return key.ID{Int: r.Int64() >> r.IntN(63)} },
	"clumps":      func(_ *rand.Rand, i int) key.ID { return key.ID{Int: int64(i%16<<40 + i/16)} },
	"ends": func(_ *rand.Rand, i int) key.ID {
		return key.ID{Int: []int64{math.MinInt64 + int64(i/2), math.MaxInt64 - int64(i/2)}[i%2]}
	},
	"strings": func(_ *rand.Rand, i int) key.ID { return key.ID{Text: fmt.Sprint(i)[1:], IsText: true} },
}

func segmentOfIDs(t testing.TB, pattern string, n int) (*Segment, []key.ID) {
	random, seen := rand.New(rand.NewPCG(1, uint64(n))), map[key.ID]bool{}
	rows := NewRows(Shape{Metric: lift.IP, Dim: 1, StringIDs: pattern == "strings"})
	var ids []key.ID
	for i := range n {
		if id := idPatterns[pattern](random, i); !seen[id] {
			seen[id], ids = true, append(ids, id)
			rows.Append(Record{ID: id, Vector: []float32{random.Float32()}})
		}
	}
	dir := t.TempDir()
	info, err := Build(t.Context(), vfs.OS, dir, "s", rows, Options{})
	if err != nil {
		t.Fatal(err)
	}
	s, err := Open(vfs.OS, dir, rows.Shape, info)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Release)
	return s, ids
}

func TestFindAndSeekAgreeWithAScan(t *testing.T) {
	for pattern := range idPatterns {
		for _, n := range []int{1, 2, 5, 700} {
			s, ids := segmentOfIDs(t, pattern, n)
			rowOf := map[key.ID]int{}
			for row := range s.Len() {
				rowOf[s.rows.ID(row)] = row
			}
			for _, id := range ids { // and their neighbours, which may or may not be there
				if id.IsText {
					ids = append(ids, key.ID{Text: id.Text + "0", IsText: true})
				} else {
					ids = append(ids, key.ID{Int: id.Int + 1}, key.ID{Int: id.Int - 1})
				}
			}
			rows := make([]int, len(ids))
			if err := s.FindAll(ids, rows); err != nil {
				t.Fatal(err)
			}
			for i, id := range ids {
				want, there := rowOf[id]
				smaller := 0
				for other := range rowOf {
					smaller += max(key.Compare(id, other), 0)
				}
				row, ok, _ := s.Find(id)
				k, found, _ := s.Seek(id)
				if ok != there || row != rows[i] || there && row != want || found != there || k != smaller {
					t.Fatalf("%s, %d rows: id %v is at %d or %d (%v), and after %d; want %d (%v), after %d",
						pattern, n, id, rows[i], row, ok, k, want, there, smaller)
				}
			}
		}
	}
}

func BenchmarkFindAll(b *testing.B) {
	for _, pattern := range []string{"consecutive", "gaps", "random", "skewed", "strings"} {
		s, ids := segmentOfIDs(b, pattern, 1<<20)
		rand.Shuffle(len(ids), func(i, j int) { ids[i], ids[j] = ids[j], ids[i] })
		b.Run(pattern, func(b *testing.B) {
			var rows [100]int
			for i := 0; b.Loop(); i = (i + len(rows)) % (len(ids) - len(rows)) {
				_ = s.FindAll(ids[i:i+len(rows)], rows[:])
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(rows)), "ns/id")
		})
	}
}
