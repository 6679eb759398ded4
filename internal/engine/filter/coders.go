package filter

import (
	"cmp"
	"hash/maphash"
	"iter"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/rankseek/rankseek/internal/quickselect"
)

const sampleRows = 8192

// sample yields random rows that are not null.
func sample(s *source) iter.Seq[int] {
	return func(yield func(int) bool) {
		rng := rand.New(rand.NewPCG(uint64(s.Len), 1))
		for range sampleRows {
			if row := rng.IntN(s.Len); !s.IsNull(row) && !yield(row) {
				return
			}
		}
	}
}

// A keyCoder gives a key the number of bounds that are less than it. The bounds ascend, and end in MaxInt64.
type keyCoder [256]int64

// newKeyCoder takes quantiles as bounds. A key that is several of them gets a code to itself, by a bound just under it.
func newKeyCoder(s *source) *keyCoder {
	keys := []int64{math.MaxInt64}
	for row := range sample(s) {
		keys = append(keys, s.key(row))
	}
	slices.Sort(keys)
	var bounds []int64
	for i := 1; i < 256; i++ {
		key := keys[i*len(keys)/256]
		if i > 1 && key == keys[(i-1)*len(keys)/256] && key > math.MinInt64 {
			key--
		}
		bounds = append(bounds, key)
	}
	slices.Sort(bounds)
	c := new(keyCoder)
	for i := copy(c[:], slices.Compact(bounds)); i < len(c); i++ {
		c[i] = math.MaxInt64
	}
	return c
}

// ranges yields the keys of each code that has any.
func (c *keyCoder) ranges() iter.Seq2[int, keyRange] {
	return func(yield func(int, keyRange) bool) {
		for code, lo := 0, int64(math.MinInt64); yield(code, keyRange{lo, c[code]}) && c[code] < math.MaxInt64; code++ {
			lo = c[code] + 1
		}
	}
}

// encode searches the bounds for all rows at once, a halving at a time, so that no load waits for another.
func (c *keyCoder) encode(codes []byte, s *source, start int) {
	var keys [256]int64
	for part := range slices.Chunk(codes, len(keys)) {
		keys := keys[:len(part)]
		for i := range keys {
			keys[i] = s.key(start + i)
		}
		for half := byte(128); half > 0; half /= 2 {
			for i, key := range keys {
				part[i] += half & -byte(quickselect.Bit(c[part[i]+half-1] < key))
			}
		}
		start += len(part)
	}
}

// A textCoder gives each frequent string a code of its own, and spreads the others over the remaining codes by a hash.
type textCoder struct {
	frequent *textSet
	seed     maphash.Seed
}

const (
	mostFrequent    = 192
	longestFrequent = 256 // bytes
	leastSampled    = 4
)

func newTextCoder(s *source) *textCoder {
	counts := map[string]int{}
	for row := range sample(s) {
		if text := s.Bytes(row); len(text) <= longestFrequent {
			counts[string(text)]++
		}
	}
	c := &textCoder{frequent: newTextSet(nil), seed: maphash.MakeSeed()}
	maps.DeleteFunc(counts, func(_ string, count int) bool { return count < leastSampled })
	byCount := slices.SortedFunc(maps.Keys(counts), func(a, b string) int { return cmp.Compare(counts[b], counts[a]) })
	for _, text := range byCount[:min(len(byCount), mostFrequent)] {
		c.frequent.add(text)
	}
	return c
}

func (c *textCoder) code(text []byte) byte {
	if number := c.frequent.find(text); number >= 0 {
		return byte(number)
	}
	taken := uint64(len(c.frequent.texts))
	return byte(taken + maphash.Bytes(c.seed, text)>>32*(256-taken)>>32)
}
