package codes

import (
	"math"
	"math/bits"
	"unsafe"

	"github.com/rankseek/rankseek/internal/engine/kernel"
)

// A headRecord is how the head alone has done for one tally: it rises with each run that the head settled, and falls
// with each that it did not.
type headRecord struct{ credit, runs int8 }

func (r *headRecord) worthTrying() bool {
	r.runs++
	return r.credit > -8 || r.runs%8 == 0
}

func (r *headRecord) note(settled bool) {
	if settled {
		r.credit = min(r.credit+2, 16)
	} else {
		r.credit = max(r.credit-1, -10)
	}
}

// A tileBits has a bit for each row of a tile.
type tileBits = [kernel.TileBlocks / 4]uint64

// words views a tile's masks four blocks at a time. Every CPU that rankseek runs on is little-endian.
func words(masks *[kernel.TileBlocks]uint16) *tileBits { return (*tileBits)(unsafe.Pointer(masks)) }

// harvest adds to a target what the tile found for its k-th query.
func (s *Scanner) harvest(k int, t *Target, plan Plan) {
	run, tile := &s.run, &s.tile
	notAfter, before, rows := words(&tile.NotAfter[k]), words(&tile.Before[k]), run.rows
	for _, row := range t.Skipped(run.first + run.blocks*kernel.BlockRows) {
		if i := int(row) - run.first; i >= 0 {
			notAfter[i/64] &^= 1 << (i % 64)
			before[i/64] &^= 1 << (i % 64)
			rows -= int(run.live[i/64] >> (i % 64) & 1)
		}
	}
	var left, counted int
	live := run.live[:(run.blocks+3)/4]
	if tile.Flags&kernel.TestLower != 0 {
		for i, keep := range live {
			counted += bits.OnesCount64(before[i] & keep)
			notAfter[i] &= keep &^ before[i]
			left += bits.OnesCount64(notAfter[i])
		}
	} else {
		for i, keep := range live {
			notAfter[i] &= keep
			left += bits.OnesCount64(notAfter[i])
		}
	}
	if plan == HeadBytes {
		tooMany := float32(left) > t.Tiles.mostLeft*float32(run.blocks*kernel.BlockRows)
		if t.heads.note(!tooMany); tooMany {
			s.await(t)
			return
		}
	}
	t.Before += counted
	t.Codes[[Plans]int{by8Bits, by8Bits, by8Bits, by8Bits, by16Bits}[plan]] += rows - left
	if left > 0 {
		s.keep(k, t, plan, s.places(notAfter[:len(live)]))
	}
}

// places lists the set bits. It takes them four at a time, whether they are there or not, since a loop that ends at the
// last one would be mispredicted for every word.
func (s *Scanner) places(masks []uint64) []uint16 {
	n := 0
	for i, mask := range masks {
		first, end := uint16(64*i), n+bits.OnesCount64(mask)
		for {
			four := (*[4]uint16)(s.found[n:])
			four[0], mask = first+uint16(bits.TrailingZeros64(mask)), mask&(mask-1)
			four[1], mask = first+uint16(bits.TrailingZeros64(mask)), mask&(mask-1)
			four[2], mask = first+uint16(bits.TrailingZeros64(mask)), mask&(mask-1)
			four[3], mask = first+uint16(bits.TrailingZeros64(mask)), mask&(mask-1)
			if n += 4; mask == 0 {
				break
			}
		}
		n = end
	}
	return s.found[:n]
}

// keep sends on the undecided rows at some places in the run: to be held, as doubts, or as candidates.
func (s *Scanner) keep(k int, t *Target, plan Plan, places []uint16) {
	first := uint32(s.run.first)
	if plan == HeadBytes {
		doubts := extend(&t.Doubts, len(places))
		for i, place := range places {
			doubts[i] = first + uint32(place)
		}
		return
	}
	lowers, metas, mask := &s.tile.Sums[k], s.tile.Meta, s.tile.ErrMask
	base, floor, unit := float32(t.Base), t.Tiles.main.floor, t.Tiles.main.unit
	interval := func(place uint16) (mid, radius float32) {
		meta := metas[place]
		radius = scaleOf(meta) * (floor + unit*float32(int32(meta&mask)))
		return lowers[place] + radius + base, radius
	}
	if t.Holding {
		held := t.Held.extend(len(places))
		for i, place := range places {
			mid, radius := interval(place)
			held.rows[i], held.mids[i], held.more[i] = first+uint32(place), mid, math.Float32bits(radius)
		}
		return
	}
	for _, place := range places {
		mid, radius := interval(place)
		c := t.Query.candidate(first+uint32(place), mid, radius)
		if c.Lo < t.Lo || c.Hi > t.Hi && !t.Tiles.lazy {
			t.Doubts = append(t.Doubts, c.Row)
		} else {
			t.Undecided = append(t.Undecided, c)
		}
	}
}
