package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The layouts of kernel's Bound, BlockQueue and RowQueue.
const (
	boundOffset, boundStep, boundErrMask, boundErrUnit, boundErrFloor, boundLo, boundHi = 0, 4, 8, 12, 16, 20, 24

	blockQueueLen, blockQueueBlocks = 0, 8

	queueRows                               = 2048
	queueRow, queueMid, queueMeta, queueLen = 0, 4 * queueRows, 8 * queueRows, 12 * queueRows
)

const (
	scaleMask     = 0xffff0000
	minusInfinity = 0xff800000
	metaAhead     = 4096 // bytes: the rows of the next call

	lessThan, lessOrEqual = 1, 2

	blockParameters = "meta []uint32, lifted []float32, list *uint32, n int, base float32, dots []int32, out *uint32"
)

// A sifter is what the sift loops share.
type sifter struct {
	vectorWidth
	openEnded                                                   bool // the loop being emitted is for a bracket with no lower end
	dots, out, kept, before                                     Register
	offset, step, errMask, errUnit, errFloor, lo, hi, scaleMask VecVirtual
}

func newSifter(width vectorWidth, name, parameters string, outLen int) *sifter {
	function(name+width.suffix, "func(b *uint32, "+parameters+") int")
	s := &sifter{vectorWidth: width, dots: base("dots"), out: param("out"), kept: GP64(), before: GP64()}
	bound := param("b")
	for offset, v := range []*VecVirtual{
		boundOffset / 4: &s.offset, boundStep / 4: &s.step, boundErrMask / 4: &s.errMask, boundErrUnit / 4: &s.errUnit,
		boundErrFloor / 4: &s.errFloor, boundLo / 4: &s.lo, boundHi / 4: &s.hi,
	} {
		*v = s.register()
		VPBROADCASTD(at(bound, 4*offset), *v)
	}
	s.scaleMask = splat(s.register(), scaleMask)
	MOVQ(at(s.out, outLen), s.kept)
	XORQ(s.before, s.before)
	return s
}

func (s *sifter) finish(outLen int) {
	Label("done")
	MOVQ(s.kept, at(s.out, outLen))
	Store(s.before, ReturnIndex(0))
	VZEROUPPER()
	RET()
}

// sift takes a vector of rows whose scores so far are in mid, and moves those on. It counts the live rows that are
// before, and returns the mask of the undecided.
func (s *sifter) sift(mid VecVirtual, meta Mem, live GPVirtual) (undecided GPVirtual) {
	scale, lower, upper := s.register(), s.register(), s.register()
	VANDPS(meta, s.scaleMask, scale)
	VPADDD(at(s.dots, 0), s.offset, upper)
	ADDQ(U8(4*s.lanes), s.dots)
	VCVTDQ2PS(upper, upper)
	VMULPS(scale, s.step, lower)
	VFMADD231PS(lower, upper, mid)
	VANDPS(meta, s.errMask, upper)
	VCVTDQ2PS(upper, upper)
	VFMADD213PS(s.errFloor, s.errUnit, upper)
	VMOVAPS(upper, lower)
	VFNMADD213PS(mid, scale, lower)
	undecided = s.compare(lessOrEqual, lower, s.hi)
	ANDL(live.As32(), undecided.As32())
	if s.openEnded {
		return undecided
	}
	VFMADD213PS(mid, scale, upper)
	before := s.compare(lessThan, upper, s.lo)
	ANDL(live.As32(), before.As32())
	ANDNL(undecided.As32(), before.As32(), undecided.As32())
	POPCNTL(before.As32(), before.As32())
	ADDQ(before, s.before)
	return undecided
}

func (s *sifter) compare(predicate uint8, x, y VecVirtual) GPVirtual {
	mask := GP64()
	if s.lanes == 16 {
		k := K()
		VCMPPS(U8(predicate), y, x, k)
		KMOVW(k, mask.As32())
	} else {
		VCMPPS(U8(predicate), y, x, x)
		VMOVMSKPS(x, mask.As32())
	}
	return mask
}

// push appends the undecided rows to a RowQueue. There is no branch around it: none would be predicted.
func (s *sifter) push(undecided GPVirtual, rows, mid VecVirtual, meta Mem) {
	var pack func(v VecVirtual)
	if s.lanes == 16 {
		k := K()
		KMOVW(undecided.As32(), k)
		pack = func(v VecVirtual) { VPCOMPRESSD(v, k, v) }
	} else {
		shuffle := YMM()
		VPMOVZXBD(at(param("lanes"), 0).Idx(undecided, 8), shuffle)
		pack = func(v VecVirtual) { VPERMD(v, shuffle, v) }
	}
	words := s.register()
	VMOVUPS(meta, words)
	for i, v := range []VecVirtual{rows, mid, words} {
		pack(v)
		VMOVUPS(v, at(s.out, []int{queueRow, queueMid, queueMeta}[i]).Idx(s.kept, 4))
	}
	POPCNTL(undecided.As32(), undecided.As32())
	ADDQ(undecided, s.kept)
}

// A listedVector is one vector of a listed block, after its sift.
type listedVector struct {
	block     Register // the entry in the list
	side      int      // which vector of the block
	undecided GPVirtual
	base, mid VecVirtual
	meta      Mem
}

// eachListed emits the loop over a list of blocks, with and without Lifted, and with and without a lower end.
func (s *sifter) eachListed(emit func(v listedVector)) {
	meta, lifted, block, end, common := base("meta"), base("lifted"), param("list"), param("n"), s.register()
	IMUL3Q(U8(blockSize), end, end)
	ADDQ(block, end)
	VPBROADCASTD(Load(Param("base"), XMM()), common)
	for variant := range 4 {
		hasLifted, loop, other := variant&1 == 0, fmt.Sprint("loop", variant), fmt.Sprint("not", variant)
		if s.openEnded = variant&2 == 0; s.openEnded {
			CMPL(at(param("b"), boundLo), U32(minusInfinity))
			JNE(LabelRef(other))
		}
		if hasLifted {
			TESTQ(lifted, lifted)
			JEQ(LabelRef(other))
		}
		Label(loop)
		CMPQ(block, end)
		JCC(LabelRef("done"))
		offset, start := GP64(), s.register()
		MOVL(at(block, blockIndex), offset.As32())
		SHLQ(U8(6), offset)
		PREFETCHT0(at(meta, metaAhead).Idx(offset, 1))
		if hasLifted {
			PREFETCHT0(at(lifted, metaAhead).Idx(offset, 1))
		}
		VPBROADCASTD(at(block, blockBase), start)
		VADDPS(common, start, start)
		for side := range 16 / s.lanes {
			mid, live := s.register(), GP64()
			if hasLifted {
				VADDPS(at(lifted, 32*side).Idx(offset, 1), start, mid)
			} else {
				VMOVAPS(start, mid)
			}
			MOVWLZX(at(block, blockLive+side), live.As32())
			words := at(meta, 32*side).Idx(offset, 1)
			emit(listedVector{block, side, s.sift(mid, words, live), start, mid, words})
		}
		ADDQ(U8(blockSize), block)
		JMP(LabelRef(loop))
		if variant < 3 {
			Label(other)
		}
	}
}

func siftToBlocks(width vectorWidth) {
	s := newSifter(width, "siftToBlocks", blockParameters, blockQueueLen)
	var undecided GPVirtual
	s.eachListed(func(v listedVector) {
		if v.side == 0 {
			undecided = v.undecided
		} else {
			SHLL(U8(8), v.undecided.As32())
			ORL(v.undecided.As32(), undecided.As32())
		}
		if v.side+1 < 16/s.lanes {
			return
		}
		// The entry is always written, and kept if it has a row.
		entry, index := GP64(), GP32()
		LEAQ(at(s.kept, 0).Idx(s.kept, 2), entry)
		field := func(offset int) Mem { return at(s.out, blockQueueBlocks+offset).Idx(entry, blockSize/3) }
		MOVL(at(v.block, blockIndex), index)
		MOVL(index, field(blockIndex))
		MOVL(undecided.As32(), field(blockLive))
		VMOVSS(v.base.AsX(), field(blockBase))
		NEGL(undecided.As32())
		ADCQ(U8(0), s.kept)
	})
	s.finish(blockQueueLen)
}

func siftToRows(width vectorWidth) {
	s := newSifter(width, "siftToRows", blockParameters+", lanes *[2048]byte", queueLen)
	counting := GLOBL("counting"+width.suffix, RODATA|NOPTR)
	for i := range 16 {
		DATA(4*i, U32(i))
	}
	s.eachListed(func(v listedVector) {
		rows := s.register()
		VPBROADCASTD(at(v.block, blockIndex), rows)
		VPSLLD(U8(4), rows, rows)
		VPADDD(counting.Offset(32*v.side), rows, rows)
		s.push(v.undecided, rows, v.mid, v.meta)
	})
	s.finish(queueLen)
}

func siftRows(width vectorWidth) {
	s := newSifter(width, "siftRows", "in *uint32, dots []int32, out *uint32, lanes *[2048]byte", queueLen)
	in, left := param("in"), GP64()
	MOVQ(at(in, queueLen), left)
	Label("rows")
	CMPQ(left, U8(0))
	JLE(LabelRef("done"))
	count, live := GP64(), GP64()
	MOVQ(U32(s.lanes), count)
	CMPQ(left, count)
	CMOVQLT(left, count)
	MOVL(U32(0xffff), live.As32())
	BZHIL(count.As32(), live.As32(), live.As32())
	rows, mid := s.register(), s.register()
	VMOVUPS(at(in, queueMid), mid)
	undecided := s.sift(mid, at(in, queueMeta), live)
	VMOVUPS(at(in, queueRow), rows)
	s.push(undecided, rows, mid, at(in, queueMeta))
	ADDQ(U8(4*s.lanes), in)
	SUBQ(U8(s.lanes), left)
	JMP(LabelRef("rows"))
	s.finish(queueLen)
}
