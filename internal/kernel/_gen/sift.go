package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// Offsets in kernel's Bound, Batch and Queue, which that package's tests exercise field by field.
const (
	boundOffset, boundStep, boundErrMask, boundErrUnit, boundErrFloor, boundLo, boundHi = 0, 4, 8, 12, 16, 20, 24

	batchLive, batchLiveLen, batchDots, batchRow, batchMid, batchMeta = 0, 8, 24, 48, 72, 96
	batchFirstRow, batchBase                                          = 120, 124

	queueRows                               = 4096
	queueRow, queueMid, queueMeta, queueLen = 0, 4 * queueRows, 8 * queueRows, 12 * queueRows

	scaleMask = 0xffff0000
	metaAhead = 512 // bytes

	lessThan, lessOrEqual = 1, 2
)

// siftState is what the two sift loops share. i is the offset in bytes into each column.
type siftState struct {
	register                                            func() VecVirtual
	live, dots, row, mid, meta, out, i, n, kept, before Register
	offset, step, errMask, errUnit, errFloor, lo, hi    VecVirtual
	firstRow, base, scaleMask                           VecVirtual
}

func newSift(name, moreParameters string, register func() VecVirtual) *siftState {
	function(name, "func(b, in, out *uint32"+moreParameters+") int")
	s := &siftState{register: register, i: GP64(), before: GP64(), out: Load(Param("out"), GP64())}
	bound, in := Load(Param("b"), GP64()), Load(Param("in"), GP64())
	word := func(from Register, offset int) Register {
		r := GP64()
		MOVQ(at(from, offset), r)
		return r
	}
	lanes := func(from Register, offset int) VecVirtual {
		v := register()
		VPBROADCASTD(at(from, offset), v)
		return v
	}
	s.offset, s.step, s.errMask = lanes(bound, boundOffset), lanes(bound, boundStep), lanes(bound, boundErrMask)
	s.errUnit, s.errFloor = lanes(bound, boundErrUnit), lanes(bound, boundErrFloor)
	s.lo, s.hi = lanes(bound, boundLo), lanes(bound, boundHi)
	s.firstRow, s.base, s.scaleMask = lanes(in, batchFirstRow), lanes(in, batchBase), splat(register(), scaleMask)
	s.live, s.dots, s.row = word(in, batchLive), word(in, batchDots), word(in, batchRow)
	s.mid, s.meta, s.n = word(in, batchMid), word(in, batchMeta), word(in, batchLiveLen)
	s.kept = word(s.out, queueLen)
	ADDQ(s.live, s.n)
	XORQ(s.i, s.i)
	XORQ(s.before, s.before)
	Label("rows")
	CMPQ(s.live, s.n)
	JCC(LabelRef("done"))
	return s
}

func (s *siftState) column(pointer Register) Mem { return at(pointer, 0).Idx(s.i, 1) }

// intervals returns the rows' new approximate scores, and the two ends of their intervals.
func (s *siftState) intervals() (mid, lower, upper VecVirtual) {
	mid, lower, upper = s.register(), s.register(), s.register()
	scale := s.register()
	PREFETCHT0(s.column(s.meta).Offset(metaAhead))
	PREFETCHT0(s.column(s.mid).Offset(metaAhead))
	VANDPS(s.column(s.meta), s.scaleMask, scale)
	VMOVUPS(s.column(s.dots), upper)
	VPSUBD(s.offset, upper, upper)
	VCVTDQ2PS(upper, upper)
	VMULPS(scale, s.step, lower)
	VMULPS(lower, upper, upper)
	VADDPS(s.column(s.mid), s.base, mid)
	VADDPS(upper, mid, mid)
	VANDPS(s.column(s.meta), s.errMask, upper)
	VCVTDQ2PS(upper, upper)
	VMULPS(s.errUnit, upper, upper)
	VADDPS(s.errFloor, upper, upper)
	VMULPS(scale, upper, upper)
	VSUBPS(upper, mid, lower)
	VADDPS(upper, mid, upper)
	return mid, lower, upper
}

// finish counts the rows before, appends the undecided ones with pack, and closes the loop and the function.
func (s *siftState) finish(before, undecided GPVirtual, mid VecVirtual, prepare func(), pack func(VecVirtual)) {
	POPCNTL(before.As32(), before.As32())
	ADDQ(before, s.before)
	TESTL(undecided.As32(), undecided.As32())
	JEQ(LabelRef("next"))
	prepare()
	v := s.register()
	store := func(v VecVirtual, offset int) {
		pack(v)
		VMOVUPS(v, at(s.out, offset).Idx(s.kept, 4))
	}
	store(mid, queueMid)
	VPADDD(s.column(s.row), s.firstRow, v)
	store(v, queueRow)
	VMOVUPS(s.column(s.meta), v)
	store(v, queueMeta)
	POPCNTL(undecided.As32(), undecided.As32())
	ADDQ(undecided, s.kept)
	Label("next")
	ADDQ(U8(mid.Size()), s.i)
	ADDQ(U8(mid.Size()/32), s.live)
	JMP(LabelRef("rows"))
	Label("done")
	MOVQ(s.kept, at(s.out, queueLen))
	Store(s.before, ReturnIndex(0))
	VZEROUPPER()
	RET()
}

// split turns the masks of two comparisons into those of the live rows that are before, and undecided.
func (s *siftState) split(live, before, undecided GPVirtual) {
	ANDL(live.As32(), before.As32())
	XORL(before.As32(), live.As32())
	ANDL(live.As32(), undecided.As32())
}

func siftAVX512() {
	s := newSift("siftAVX512", "", ZMM)
	mid, lower, upper := s.intervals()
	live, before, undecided, k := GP64(), GP64(), GP64(), K()
	VCMPPS(U8(lessThan), s.lo, upper, k)
	KMOVW(k, before.As32())
	VCMPPS(U8(lessOrEqual), s.hi, lower, k)
	KMOVW(k, undecided.As32())
	MOVWLZX(at(s.live, 0), live.As32())
	s.split(live, before, undecided)
	s.finish(before, undecided, mid, func() { KMOVW(undecided.As32(), k) }, func(v VecVirtual) { VPCOMPRESSD(v, k, v) })
}

func siftAVX2() {
	s := newSift("siftAVX2", ", lanes *[2048]byte", YMM)
	mid, lower, upper := s.intervals()
	live, before, undecided, shuffle := GP64(), GP64(), GP64(), YMM()
	VCMPPS(U8(lessThan), s.lo, upper, upper)
	VMOVMSKPS(upper, before.As32())
	VCMPPS(U8(lessOrEqual), s.hi, lower, lower)
	VMOVMSKPS(lower, undecided.As32())
	MOVBLZX(at(s.live, 0), live.As32())
	s.split(live, before, undecided)
	s.finish(before, undecided, mid,
		func() { VPMOVZXBD(at(Load(Param("lanes"), GP64()), 0).Idx(undecided, 8), shuffle) },
		func(v VecVirtual) { VPERMD(v, shuffle, v) })
}
