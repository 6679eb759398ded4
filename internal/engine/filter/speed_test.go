package filter

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/rankseek/rankseek/internal/oracle/where"
	"github.com/rankseek/rankseek/internal/storage/column"
)

// BenchmarkKeep parses, checks, binds and applies a filter on a million rows, from cold caches as after a query.
// Give it -benchtime 50x: emptying the caches takes far longer than what it times.
func BenchmarkKeep(b *testing.B) {
	const n = 1_000_000
	tb := &table{rows: make([]where.Row, n), columns: make([]*column.Column, 2)}
	rng := rand.New(rand.NewPCG(1, 1))
	add := func(name string, typ column.Type, value func() any) {
		c := column.New(column.Field{Name: name, Type: typ, Nullable: true})
		for range n {
			c.Append(value())
		}
		tb.schema.Attributes, tb.columns = append(tb.schema.Attributes, c.Field), append(tb.columns, &c)
	}
	add("price", column.Float64, func() any { return 100 * rng.Float64() })
	add("stock", column.Int64, func() any { return rng.Int64N(n) })
	add("category", column.String, func() any { return fmt.Sprint("kind ", rng.IntN(20)) })
	add("owner", column.String, func() any { return fmt.Sprint("user ", rng.IntN(n)) })
	add("tags", column.Int64List, func() any { return []int64{rng.Int64N(50), rng.Int64N(50), rng.Int64N(50)} })
	mask, other := make([]uint64, n/64), make([]byte, 96<<20)
	for _, text := range []string{
		"price < 10 and stock < 100000", "price < 99 and stock < 990000", `category == "kind 7" and price < 80`,
		`owner == "user 7"`, `owner like "%77%"`, "stock in [1, 2, 3]", "price < stock", "array_contains(tags, 7)",
	} {
		for _, policy := range []sketchPolicy{neverSketch, alwaysSketch} {
			b.Run(fmt.Sprintf("%s/sketch=%t", text, policy == alwaysSketch), func(b *testing.B) {
				apply := func() {
					for w := range mask {
						mask[w] = math.MaxUint64
					}
					tb.bind(b, text, nil, policy).Keep(mask, 0)
				}
				for apply(); b.Loop(); {
					b.StopTimer()
					for i := 0; i < len(other); i += 64 {
						other[i]++
					}
					b.StartTimer()
					apply()
				}
			})
		}
	}
}
