package filter

import (
	"math"
	"sync"
	"unsafe"

	"github.com/rankseek/rankseek/internal/storage/column"
)

// A Test is a filter made ready for one segment.
type Test struct {
	step step
	rows int
}

// Bind fetches the columns that the filter names, and no others. Both it and the Test read their memory.
func (p *Program) Bind(rows Rows) (*Test, error) { return p.bind(rows, defaultPolicy) }

func (p *Program) bind(rows Rows, policy sketchPolicy) (*Test, error) {
	b := binder{rows: rows, policy: policy, sources: map[field]source{}}
	root, err := b.step(p.root)
	if err != nil {
		return nil, err
	}
	return &Test{step: root, rows: rows.Len()}, nil
}

// A scratchpad has two masks for each level of "or", and three for the condition at the bottom.
type scratchpad [(2*(MaxDepth+2) + 3) * blockWords]uint64

var scratchpads = sync.Pool{New: func() any { return new(scratchpad) }}

// Keep clears the bit of each row for which the filter is not true, and any bit past the last row.
// Bit b of mask[w] is row 64 (firstWord + w) + b. Rows whose bit is already clear are not looked at.
func (t *Test) Keep(mask []uint64, firstWord int) {
	left := max(t.rows-64*firstWord, 0)
	if words := (left + 63) / 64; words <= len(mask) {
		clear(mask[words:])
		if mask = mask[:words]; left%64 != 0 {
			mask[words-1] &= 1<<(left%64) - 1
		}
	}
	scratch := scratchpads.Get().(*scratchpad)
	defer scratchpads.Put(scratch)
	for len(mask) > 0 {
		n := min(blockWords-firstWord%blockWords, len(mask))
		if !isEmpty(mask[:n]) {
			t.step(mask[:n], firstWord, scratch[:])
		}
		mask, firstWord = mask[n:], firstWord+n
	}
}

type binder struct {
	rows    Rows
	policy  sketchPolicy
	sources map[field]source
}

func (b *binder) step(c *clause) (step, error) {
	if c.fields != nil {
		return b.leaf(c)
	}
	steps := make([]step, len(c.children))
	for i, child := range c.children {
		var err error
		if steps[i], err = b.step(child); err != nil {
			return nil, err
		}
	}
	if c.any {
		return anyOf(steps), nil
	}
	return allOf(steps), nil
}

func (b *binder) leaf(c *clause) (step, error) {
	var values []source
	var notNull []step
	stored := true
	for _, f := range c.fields {
		s, err := b.source(f)
		if err != nil {
			return nil, err
		}
		if values = append(values, s); s.Column == nil {
			stored, notNull = false, append(notNull, anyOf(nil))
		} else if s.Nullable {
			notNull = append(notNull, within(s.Valid))
		}
	}
	switch {
	case c.test == nil && !c.negated: // is null
		return opposite(allOf(notNull)), nil
	case c.test == nil || !stored:
		return allOf(notNull), nil
	case c.negated:
		return allOf(append(notNull, opposite(c.test(values)))), nil
	}
	return allOf(append(notNull, c.test(values))), nil
}

// A source is the values of one field in one segment.
type source struct {
	*column.Column // nil if the segment has none

	// A number or a timestamp has an int64 key in the same order. Row i's is made from bits[i*stride].
	bits    []int64
	stride  int
	isFloat int64 // -1 or 0

	sketch func() *sketch // counts one use, and returns nil until the column has earned a sketch
}

func (s *source) key(row int) int64 { return keyOfBits(s.bits[row*s.stride], s.isFloat) }

func (s *source) float(row int) float64 { return math.Float64frombits(uint64(s.bits[row*s.stride])) }

func (b *binder) source(f field) (source, error) {
	if s, ok := b.sources[f]; ok {
		return s, nil
	}
	c, err := b.rows.Column(f.column)
	if err != nil || c == nil || c.Len == 0 {
		return source{}, err
	}
	s := source{Column: c, bits: c.Ints, stride: max(c.Width, 1)}
	if f.typ == column.Float64 {
		s.bits, s.isFloat = unsafe.Slice((*int64)(unsafe.Pointer(&c.Floats[0])), len(c.Floats))[f.element:], -1
	}
	s.sketch = sync.OnceValue(func() *sketch { return b.policy.use(s, f.element) })
	b.sources[f] = s
	return s, nil
}
