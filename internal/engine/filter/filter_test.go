package filter

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
	"weak"

	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/oracle/where"
	"github.com/rankseek/rankseek/internal/storage/column"
)

// A table is the oracle's rows, also as columns. It has an integer id and a table's columns u and v.
type table struct {
	schema  Schema
	columns []*column.Column
	rows    []where.Row
	fetched []int
}

func (tb *table) Len() int { return len(tb.rows) }

func (tb *table) Column(i int) (*column.Column, error) {
	tb.fetched = append(tb.fetched, i)
	return tb.columns[i], nil
}

var others = []where.Attribute{{Name: "id", Type: "int64"}, {Name: "u", Type: "float64"}, {Name: "v", Type: "float64"}}

func newTable(d where.Dialect, n int, rng *rand.Rand) *table {
	tb := &table{schema: Schema{Table: []string{"u", "v"}}}
	fields := []column.Field{{Type: column.Int64}, {Type: column.Vector64, Width: 2}}
	for _, a := range where.Attributes {
		f := column.Field{Name: a.Name, Nullable: true}
		if err := f.Type.UnmarshalText([]byte(a.Type)); err != nil {
			panic(err)
		}
		fields = append(fields, f)
	}
	for _, f := range fields {
		tb.columns = append(tb.columns, new(column.New(f)))
	}
	tb.schema.Attributes = fields[segment.FirstAttribute:]
	for i := range n {
		row := d.Row(rng)
		row["id"], row["u"], row["v"] = int64(i-n/2), d.Value(rng, "float64"), d.Value(rng, "float64")
		tb.columns[segment.IDColumn].Append(row["id"])
		tb.columns[segment.VectorColumn].Append([]float64{row["u"].(float64), row["v"].(float64)})
		for _, c := range tb.columns[segment.FirstAttribute:] {
			c.Append(row[c.Name])
		}
		tb.rows = append(tb.rows, row)
	}
	return tb
}

var (
	neverSketch  = sketchPolicy{minRows: math.MaxInt}
	alwaysSketch = sketchPolicy{minUses: 1}
)

func (tb *table) bind(t testing.TB, text string, params map[string]any, policy sketchPolicy) *Test {
	t.Helper()
	program, err := compile(text, params, tb.schema)
	if err != nil {
		t.Fatalf("%s with %v: %v", text, params, err)
	}
	test, err := program.bind(tb, policy)
	if err != nil {
		t.Fatal(err)
	}
	return test
}

func compile(text string, params map[string]any, schema Schema) (*Program, error) {
	expr, err := Parse(text, params)
	if err != nil {
		return nil, err
	}
	return expr.Check(schema)
}

// kept returns the rows that a filter keeps.
func (tb *table) kept(t testing.TB, text string, params map[string]any, policy sketchPolicy) []int {
	t.Helper()
	mask := slices.Repeat([]uint64{math.MaxUint64}, tb.Len()/64+2)
	tb.bind(t, text, params, policy).Keep(mask, 0)
	rows := []int{}
	for row := range 64 * len(mask) {
		if mask[row/64]>>(row%64)&1 != 0 {
			rows = append(rows, row)
		}
	}
	return rows
}

func TestFiltersEqualTheOracle(t *testing.T) {
	d := where.Dialect{Nulls: true, Rich: true, Extremes: true, Others: others}
	for seed, size := range []struct{ rows, filters int }{{0, 20}, {1, 100}, {64, 300}, {700, 2500}, {2*64*blockWords + 100, 25}} {
		rng := rand.New(rand.NewPCG(uint64(seed), 1))
		tb := newTable(d, size.rows, rng)
		if size.rows == 64 { // a segment that predates some attributes
			for i := segment.FirstAttribute; i < len(tb.columns); i += 2 {
				for _, row := range tb.rows {
					row[tb.columns[i].Name] = nil
				}
				tb.columns[i] = nil
			}
		}
		for range size.filters {
			f := d.Filter(rng)
			live, want := make([]uint64, size.rows/64+2), make([]uint64, size.rows/64+2)
			for w := range live {
				live[w] = []uint64{math.MaxUint64, math.MaxUint64, rng.Uint64(), rng.Uint64() & rng.Uint64() & rng.Uint64(), 0}[rng.IntN(5)]
			}
			for i, row := range tb.rows {
				if bit := live[i/64] & (1 << (i % 64)); bit != 0 && f.Keeps(row) {
					want[i/64] |= bit
				}
			}
			for _, policy := range []sketchPolicy{neverSketch, alwaysSketch} {
				test, got, cut := tb.bind(t, f.Text, f.Params, policy), slices.Clone(live), rng.IntN(len(live))
				var threads sync.WaitGroup
				threads.Go(func() { test.Keep(got[:cut], 0) })
				test.Keep(got[cut:], cut)
				if threads.Wait(); !slices.Equal(got, want) {
					t.Fatalf("%d rows, %+v: %s with %v keeps other rows than the oracle", size.rows, policy, f.Text, f.Params)
				}
			}
		}
	}
}

func TestSpellingsThatTheOracleLacks(t *testing.T) {
	tb := newTable(where.Dialect{Nulls: true, Rich: true}, 500, rand.New(rand.NewPCG(1, 2)))
	tb.schema.Table = []string{"unit `price`", "größe"}
	deep := "n > 0"
	for range MaxDepth {
		deep = "n > 0 or false and (" + deep + ")"
	}
	for text, same := range map[string]string{
		"((n)) == 0x10 or n==-0b11": "n in [16, -3,]", "x>-.5": "x > -5e-1", "n>+1": "n >= 2",
		"\ufeffn\u00a0>\r\n1\t":                    "n > 1",
		"`unit ``price``` < größe and `n` is null": "n is null and not größe <= `unit ``price```",
		`s == "\u00e9" or s == '\x61'`:             `s in ["é", "a"]`,
		`s not like "a%"`:                          `not (s like "a%")`,
		"true and n > 1 or FALSE":                  "n > 1",
		"1 < 1.5 and 'b' > 'a' and not 1 == 2":     "id is not null",
		"not not b":                                "b == True",
		`at >= "2024-12-31"`:                       `at >= iso '2024-12-31 02:00+02:00'`,
		strings.ReplaceAll(deep, "false", "m > 0"): "n > 0",
	} {
		got, want := tb.kept(t, text, nil, alwaysSketch), tb.kept(t, same, nil, neverSketch)
		if len(want) == 0 || !slices.Equal(got, want) {
			t.Errorf("%s keeps %d rows, and %s keeps %d", text, len(got), same, len(want))
		}
	}
}

func TestParamsAreNeverParsed(t *testing.T) {
	tb := newTable(where.Dialect{}, 100, rand.New(rand.NewPCG(1, 3)))
	for _, text := range []string{`a" or true or "`, "t", "{p}", `'a'`} {
		if rows := tb.kept(t, "s == {p}", map[string]any{"p": text}, neverSketch); len(rows) != 0 {
			t.Errorf("%s matched %d rows", text, len(rows))
		}
	}
}

func TestKeysTellParamsApart(t *testing.T) {
	seen := map[string]int{}
	for i, p := range []any{1, 1.0, "1", true, time.UnixMicro(1), []int{1}, []string{"a", "b"}, []string{"ab"}, []any{}, ""} {
		for range 2 {
			expr, err := Parse("a == {p}", map[string]any{"p": p})
			if err != nil {
				t.Fatal(err)
			}
			seen[expr.Key()]++
		}
		if len(seen) != i+1 {
			t.Fatalf("after %#v there are %d keys", p, len(seen))
		}
	}
}

func TestOnlyNamedColumnsAreFetched(t *testing.T) {
	tb := newTable(where.Dialect{}, 10, rand.New(rand.NewPCG(1, 4)))
	if tb.bind(t, "m > 1 and m < 5", nil, neverSketch); !slices.Equal(tb.fetched, []int{segment.FirstAttribute + 1}) {
		t.Errorf("it fetched the columns %v", tb.fetched)
	}
}

func TestASketchIsEarnedAndGoesWithItsColumn(t *testing.T) {
	tb := newTable(where.Dialect{}, 100, rand.New(rand.NewPCG(1, 5)))
	key := sketchKey{column: weak.Make(tb.columns[segment.FirstAttribute])}
	for use := 1; use <= 3; use++ {
		tb.bind(t, "1 < n < 5", nil, sketchPolicy{minUses: 3})
		if u, _ := sketches.Load(key); (u.(*usage).sketch.Load() != nil) != (use == 3) {
			t.Fatalf("wrong after %d uses", use)
		}
	}
	for range 1000 {
		runtime.GC()
		if _, kept := sketches.Load(key); !kept {
			return
		}
		time.Sleep(time.Millisecond)
	}
	t.Error("the sketch outlived its column")
}

// The answers are right whatever the codes, so this checks what they are for.
func TestASketchLeavesFewRowsUndecided(t *testing.T) {
	tb := newTable(where.Dialect{Nulls: true}, 20_000, rand.New(rand.NewPCG(1, 6)))
	b := binder{rows: tb, policy: alwaysSketch, sources: map[field]source{}}
	s, _ := b.source(field{typ: column.Int64, column: segment.FirstAttribute})
	k, rows := s.sketch(), map[byte]int{}
	k.ready(&s, 0)
	for row, code := range k.codes[:64*blockWords] {
		if !s.IsNull(row) {
			rows[code]++
		}
	}
	for code, keys := range k.keys.ranges() {
		if keys.lo != keys.hi && rows[byte(code)] > 64*blockWords/100 {
			t.Errorf("the keys %v have one code, and %d rows", keys, rows[byte(code)])
		}
	}
}

func TestInRangeEqualsItsDefinition(t *testing.T) {
	d, rng := where.Dialect{Extremes: true}, rand.New(rand.NewPCG(1, 9))
	for round := range 200 {
		isFloat, values := int64(-(round % 2)), make([]int64, 64)
		for i := range values {
			if values[i] = d.Value(rng, "int64").(int64); isFloat != 0 {
				values[i] = int64(math.Float64bits(d.Value(rng, "float64").(float64)))
			}
		}
		a, b := keyOfBits(values[3], isFloat), keyOfBits(values[4], isFloat)
		r := keyRange{min(a, b), max(a, b)}
		if got, want := inRange(values, 1, r, isFloat), inRangeGeneric(values, 1, r, isFloat); got != want {
			t.Fatalf("got %064b, want %064b", got, want)
		}
	}
}

func TestSiftEqualsItsDefinition(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 7))
	var verdicts [256]verdict
	codes, live := make([]byte, 64*50), make([]uint64, 50)
	for i := range codes {
		verdicts[i%256], codes[i], live[i/64] = verdict(rng.IntN(3)), byte(rng.Uint32()), rng.Uint64()
	}
	for _, loop := range []func(*verdictTable, []byte, []uint64, []uint64){sift, siftGeneric} {
		mask, undecided := slices.Clone(live), make([]uint64, len(live))
		loop(newVerdictTable(&verdicts), codes, mask, undecided)
		for i, code := range codes {
			bit := func(words []uint64) bool { return words[i/64]>>(i%64)&1 != 0 }
			if bit(mask) != (bit(live) && verdicts[code] == all) || bit(undecided) != (bit(live) && verdicts[code] == some) {
				t.Fatalf("row %d, with code %d", i, code)
			}
		}
	}
}
