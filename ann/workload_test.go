package ann

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"time"
)

// everyType has an attribute of each type.
var everyType = []Attribute{
	{"n", AttrInt64}, {"text", AttrString}, {"tags", AttrStringList}, {"price", AttrFloat64},
	{"sold", AttrBool}, {"at", AttrTimestamp}, {"sizes", AttrInt64List},
}

// A workload makes random writes over a few hundred ids.
type workload struct {
	*rand.Rand
	opt Options
}

func newWorkload(seed uint64) workload {
	return workload{rand.New(rand.NewPCG(seed, 1)), Options{
		Metric: []Metric{L2, Cosine, IP, Linear}[seed%4], Dim: []int{3, 40, 1}[seed%3], StringIDs: seed/4%2 == 1,
		Attributes: slices.Clone(everyType[:[]int{0, 3, 7, 7, 7}[seed%5]]),
		LeafSize:   16, Seed: seed, tuning: tuning{SegmentRows: []int{0, 90}[seed/2%2], TailRows: 24},
	}}
}

func (w workload) id(n int) ID {
	if w.opt.StringIDs {
		return StringID(strings.Repeat("é", n%3) + fmt.Sprint(n)[min(1, 1/(n+1)):]) // 0 is the empty string
	}
	return IntID(int64(n-100) << 54)
}

// randomValues are exact in float32, and often tie.
func randomValues(random *rand.Rand, dim int, scale float64) []float64 {
	values := make([]float64, dim)
	for i := range values {
		values[i] = float64(random.IntN(17)-8) * scale
	}
	return values
}

func oneOf[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func (w workload) value(t AttributeType) any {
	integer := func() int64 { return oneOf[int64](w.Rand, 0, 1, 2, 3, -7, 1<<53+1, math.MinInt64, math.MaxInt64) }
	text := func() string { return oneOf(w.Rand, "", "a", "ab", "b", "a\x00\"\n", strings.Repeat("ü", w.IntN(90))) }
	switch t {
	case AttrInt64:
		return integer()
	case AttrFloat64:
		return oneOf(w.Rand, 0, 59.5, 80, w.NormFloat64(), -math.MaxFloat64, 5e-324)
	case AttrBool:
		return w.IntN(2) == 0
	case AttrString:
		return text()
	case AttrTimestamp: // the first and the last, and some about 1970
		return time.UnixMicro(oneOf(w.Rand, -62135596800e6, 253402300800e6-1, -1, w.Int64N(2e15))).UTC()
	case AttrInt64List:
		return []int64{integer(), integer(), integer()}[w.IntN(4):]
	}
	return []string{text(), text(), text()}[w.IntN(4):]
}

func (w workload) record(n int, scale float64) Record {
	r := Record{ID: w.id(n), Values: randomValues(w.Rand, w.opt.Dim, scale), Attributes: map[string]any{}}
	for _, a := range w.opt.Attributes {
		if luck := w.IntN(8); luck == 0 {
			r.Attributes[a.Name] = nil
		} else if luck > 1 {
			r.Attributes[a.Name] = w.value(a.Type)
		}
	}
	return r
}

func (w workload) records(first, count int) (records []Record) {
	for n := range count {
		records = append(records, w.record(first+n, 1))
	}
	return records
}

// A choice is a filter, with a function that says the same of a row of the model.
type choice struct {
	filter *Filter
	keeps  func(ID, modelRow) bool
}

func (w workload) choice() choice {
	var ids []ID
	for range w.IntN(oneOf(w.Rand, 5, 60)) {
		ids = append(ids, w.id(w.IntN(300)))
	}
	listed := func(id ID, _ modelRow) bool { return slices.Contains(ids, id) }
	if len(w.opt.Attributes) == 0 || w.IntN(4) == 0 {
		return choice{Only(ids...), listed}
	}
	c := w.condition(oneOf(w.Rand, w.opt.Attributes...))
	return choice{c.filter.Without(ids...), func(id ID, row modelRow) bool { return c.keeps(id, row) && !listed(id, row) }}
}

// condition tests one attribute. The language has tests of its own: these only have to reach every
// column, wherever its rows are.
func (w workload) condition(a Attribute) choice {
	if w.IntN(5) == 0 {
		isNull := func(_ ID, row modelRow) bool { return row.attributes[a.Name] == nil }
		return choice{must(Where(a.Name+" is null", nil)), isNull}
	}
	text, bound := a.Name+" > {bound}", w.value(a.Type)
	switch a.Type {
	case AttrBool:
		text = a.Name + " == {bound}"
	case AttrInt64List:
		text, bound = "array_contains("+a.Name+", {bound})", w.value(AttrInt64)
	case AttrStringList:
		text, bound = "array_contains("+a.Name+", {bound})", w.value(AttrString)
	}
	return choice{must(Where(text, map[string]any{"bound": bound})), func(_ ID, row modelRow) bool {
		switch value := row.attributes[a.Name].(type) {
		case int64:
			return value > bound.(int64)
		case float64:
			return value > bound.(float64)
		case string:
			return value > bound.(string)
		case time.Time:
			return value.After(bound.(time.Time))
		case bool:
			return value == bound
		case []int64:
			return slices.Contains(value, bound.(int64))
		case []string:
			return slices.Contains(value, bound.(string))
		}
		return false
	}}
}

// A write is one call of Apply.
type write struct {
	upserts []Record
	deletes []ID
}

func (w workload) write() (next write) {
	size := func() int { return w.IntN(oneOf(w.Rand, 1, 3, 3, 12, 12, 150)) }
	scale := oneOf(w.Rand, 1, 1, 1, 0x1p-20, 0x1p30) // new rows may look nothing like the old
	for _, n := range w.Perm(300)[:size()] {
		next.upserts = append(next.upserts, w.record(n, scale))
	}
	for range size() {
		next.deletes = append(next.deletes, w.id(w.IntN(300)))
	}
	return next
}

// A step is any atomic write, to an index and to its model.
type step struct {
	do    func(context.Context, *Index) error
	after func(model) model
}

func (w workload) step() step {
	if w.IntN(8) == 0 {
		c := w.choice()
		return step{
			func(ctx context.Context, ix *Index) error { _, err := ix.DeleteWhere(ctx, c.filter); return err },
			func(m model) model { return m.where(c, false) },
		}
	}
	next := w.write()
	return step{
		func(ctx context.Context, ix *Index) error { return ix.Apply(ctx, next.upserts, next.deletes) },
		func(m model) model { return m.after(next) },
	}
}

// grow adds the next attribute to an index, and if that succeeds, to the rows that are made for it.
func (w *workload) grow(ctx context.Context, ix *Index) error {
	more := everyType[:min(len(w.opt.Attributes)+1, len(everyType))]
	err := ix.AddAttributes(ctx, more...)
	if err == nil {
		w.opt.Attributes = more
	}
	return err
}
