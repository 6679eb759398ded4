package filter

import (
	"runtime"
	"sync"
	"sync/atomic"
	"weak"

	"github.com/rankseek/rankseek/internal/storage/column"
)

// A sketch holds a code of one byte for each row of a column (Hentschel, Kester and Idreos, "Column Sketches").
//
// A code stands for a set of values: for numbers a range that holds about 1/256 of the rows, and for strings one
// frequent value or a share of the rare ones. A condition gives each code a verdict. Say that prices from 79.6 to 80.3
// have code 41: then "price < 80" passes all rows with a lower code and none with a higher, and reads the prices of
// only those with code 41. That is an eighth of the memory of a scan, and 32 rows an instruction.
//
// The codes only decide how much is read: whatever the sample from which they were chosen, the result is the same.
// They live on the heap for as long as their column does, and are written a block at a time, as filters first reach it.
type sketch struct {
	keys  *keyCoder // or
	texts *textCoder

	codes  []byte          // padded to whole words
	blocks []atomic.Uint32 // unwritten, writing or written
}

const (
	unwritten = iota
	writing
	written
)

// A sketchPolicy says which columns are worth a sketch, which costs several scans to write.
type sketchPolicy struct {
	minRows int
	minUses int32 // a process that filters only once should not pay for one
}

var defaultPolicy = sketchPolicy{minRows: 1 << 15, minUses: 3}

// sketches holds a *usage for each sketchKey, until the column is collected.
var sketches sync.Map

type sketchKey struct {
	column  weak.Pointer[column.Column]
	element int
}

// A usage must not refer to its column, or that would never be collected.
type usage struct {
	uses   atomic.Int32
	sketch atomic.Pointer[sketch]
}

// use counts a filter on a column, and returns its sketch if it has earned one.
func (p sketchPolicy) use(s source, element int) *sketch {
	if s.Len < p.minRows {
		return nil
	}
	key := sketchKey{weak.Make(s.Column), element}
	entry, known := sketches.LoadOrStore(key, &usage{})
	if !known {
		runtime.AddCleanup(s.Column, func(key sketchKey) { sketches.Delete(key) }, key)
	}
	u := entry.(*usage)
	if u.sketch.Load() == nil && u.uses.Add(1) == p.minUses {
		words := (s.Len + 63) / 64
		k := &sketch{codes: make([]byte, 64*words), blocks: make([]atomic.Uint32, (words+blockWords-1)/blockWords)}
		if s.Type == column.String {
			k.texts = newTextCoder(&s)
		} else {
			k.keys = newKeyCoder(&s)
		}
		u.sketch.Store(k)
	}
	return u.sketch.Load()
}

// ready writes a block's codes if no one has. It reports false while another thread is at it.
func (k *sketch) ready(s *source, block int) bool {
	state := &k.blocks[block]
	if state.Load() == unwritten && state.CompareAndSwap(unwritten, writing) {
		start := 64 * blockWords * block
		codes := k.codes[start:min(start+64*blockWords, s.Len)]
		if k.keys != nil {
			k.keys.encode(codes, s, start)
		} else {
			for i := range codes {
				codes[i] = k.texts.code(s.Bytes(start + i))
			}
		}
		state.Store(written)
	}
	return state.Load() == written
}

// A verdict says how many of the values with one code pass a condition.
type verdict uint8

const (
	none verdict = iota
	all
	some
)

// The three methods below speed up a step that reads every row exactly. On a nil sketch they return it as it is.

// overKeys is for a condition on numbers.
func (k *sketch) overKeys(s *source, exact step, judge func(code keyRange) verdict) step {
	if k == nil {
		return exact
	}
	var verdicts [256]verdict
	for code, keys := range k.keys.ranges() {
		verdicts[code] = judge(keys)
	}
	return k.step(s, exact, &verdicts)
}

// overSet is for equality with any of some strings.
func (k *sketch) overSet(s *source, exact step, texts []string) step {
	if k == nil {
		return exact
	}
	var verdicts [256]verdict
	for _, text := range texts {
		code := k.texts.code([]byte(text))
		if verdicts[code] = some; int(code) < len(k.texts.frequent.texts) {
			verdicts[code] = all
		}
	}
	return k.step(s, exact, &verdicts)
}

// overTexts is for any other condition on strings.
func (k *sketch) overTexts(s *source, exact step, holds func(text []byte) bool) step {
	if k == nil {
		return exact
	}
	var verdicts [256]verdict
	for code := range verdicts {
		if frequent := k.texts.frequent.texts; code >= len(frequent) {
			verdicts[code] = some
		} else if holds([]byte(frequent[code])) {
			verdicts[code] = all
		}
	}
	return k.step(s, exact, &verdicts)
}

func (k *sketch) step(s *source, exact step, verdicts *[256]verdict) step {
	table := newVerdictTable(verdicts)
	return func(mask []uint64, first int, scratch []uint64) {
		if !k.ready(s, first/blockWords) {
			exact(mask, first, scratch)
			return
		}
		undecided := scratch[:len(mask)]
		sift(table, k.codes[64*first:][:64*len(mask)], mask, undecided)
		exact(undecided, first, scratch[len(mask):])
		for w, passed := range undecided {
			mask[w] |= passed
		}
	}
}
