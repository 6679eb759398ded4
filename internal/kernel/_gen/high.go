package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// streamAhead is how many bytes ahead of the scan the high plane is prefetched.
const streamAhead = 4096

type highArgs struct{ groups, codes, end, size, dots, ahead Register }

func highFunction(name string) highArgs {
	function(name, "func(groups []int8, blocks []byte, blockBytes int, dots []int32)")
	a := highArgs{
		groups: base("groups"), codes: base("blocks"), dots: base("dots"), ahead: GP64(),
		end: Load(Param("blocks").Len(), GP64()), size: Load(Param("blockBytes"), GP64()),
	}
	ADDQ(a.codes, a.end)
	LEAQ(Mem{Base: a.codes, Index: a.size, Scale: 1, Disp: streamAhead}, a.ahead)
	return a
}

// eachBlocks emits a loop that takes count blocks at a time while that many are left. The body gets the end of the
// first block and a cursor in the weights, and moves a.codes to that end.
func (a highArgs) eachBlocks(count int, body func(stop, weights Register)) {
	loop, done := fmt.Sprint("blocks", count), fmt.Sprint("done", count)
	Label(loop)
	next, stop := GP64(), GP64()
	LEAQ(Mem{Base: a.codes, Index: a.size, Scale: uint8(count)}, next)
	CMPQ(next, a.end)
	JHI(LabelRef(done))
	LEAQ(Mem{Base: a.codes, Index: a.size, Scale: 1}, stop)
	body(stop, copyOf(a.groups))
	MOVQ(next, a.codes)
	ADDQ(U32(64*count), a.dots)
	JMP(LabelRef(loop))
	Label(done)
}

// step moves on by one group of 8 dimensions.
func (a highArgs) step(weights Register, count int) {
	for i := range count {
		PREFETCHT0(at(a.ahead, 64*i))
	}
	ADDQ(U32(64*count), a.ahead)
	ADDQ(U8(64), a.codes)
	ADDQ(U8(16), weights)
}

// broadcastGroup loads a group's digits: hi for the low and the high 4 bits of a byte, then lo for the same.
func broadcastGroup(weights Register, register func() VecVirtual) (digits [4]VecVirtual) {
	for k := range digits {
		digits[k] = register()
		VPBROADCASTD(at(weights, 4*k), digits[k])
	}
	return digits
}

// Two blocks at a time keep eight sums in flight. The high 4 bits are masked but not shifted: their sums are 16 times
// too large until the block ends.
func highAVX512() {
	a := highFunction("highAVX512")
	masks := [2]VecVirtual{splat(ZMM(), 0x0f0f0f0f), splat(ZMM(), 0xf0f0f0f0)}
	for _, count := range []int{2, 1} {
		a.eachBlocks(count, func(stop, weights Register) {
			sums, loop := zeros(4*count, ZMM), fmt.Sprint("group", count)
			Label(loop)
			digits := broadcastGroup(weights, ZMM)
			for block := range count {
				line, from := ZMM(), at(a.codes, 0)
				if block == 1 {
					from = from.Idx(a.size, 1)
				}
				VMOVDQU32(from, line)
				for half, mask := range masks {
					codes := ZMM()
					VPANDD(mask, line, codes)
					VPDPBUSD(digits[half], codes, sums[4*block+half])
					VPDPBUSD(digits[2+half], codes, sums[4*block+2+half])
				}
			}
			a.step(weights, count)
			CMPQ(a.codes, stop)
			JCS(LabelRef(loop))
			for block := range count {
				s := sums[4*block:]
				VPSLLD(U8(8), s[0], s[0])
				VPSLLD(U8(4), s[1], s[1])
				VPSRAD(U8(4), s[3], s[3])
				VPADDD(s[1], s[0], s[0])
				VPADDD(s[3], s[2], s[2])
				VPADDD(s[2], s[0], s[0])
				VMOVDQU32(s[0], at(a.dots, 64*block))
			}
		})
	}
	VZEROUPPER()
	RET()
}

// A group adds at most 4·15·128 to a 16-bit sum, so the sums are widened after every four groups.
func highAVX2() {
	a := highFunction("highAVX2")
	mask, digitValues := splat(YMM(), 0x0f0f0f0f), [2]VecVirtual{splat(YMM(), 0x01000100), splat(YMM(), 0x00010001)}
	a.eachBlocks(1, func(stop, weights Register) {
		totals := zeros(2, YMM)
		Label("run")
		sums := zeros(4, YMM)
		for range 4 {
			digits := broadcastGroup(weights, YMM)
			for side := range 2 {
				low, high, product := YMM(), YMM(), YMM()
				VMOVDQU(at(a.codes, 32*side), low)
				splitNibbles(low, high, mask)
				for k, digit := range digits {
					VPMADDUBSW(digit, []VecVirtual{low, high}[k%2], product)
					VPADDW(product, sums[2*side+k/2], sums[2*side+k/2])
				}
			}
			a.step(weights, 1)
			CMPQ(a.codes, stop)
			JCC(LabelRef("widen"))
		}
		Label("widen")
		for k, sum := range sums {
			VPMADDWD(digitValues[k%2], sum, sum)
			VPADDD(sum, totals[k/2], totals[k/2])
		}
		CMPQ(a.codes, stop)
		JCS(LabelRef("run"))
		VMOVDQU(totals[0], at(a.dots, 0))
		VMOVDQU(totals[1], at(a.dots, 32))
	})
	VZEROUPPER()
	RET()
}

// splitNibbles leaves the low 4 bits of each byte in low, and moves the high 4 bits to high.
func splitNibbles(low, high, mask VecVirtual) {
	and := VPAND
	if low.Size() == 64 {
		and = func(x, y, z Op) { VPANDD(x, y, z) }
	}
	VPSRLW(U8(4), low, high)
	and(mask, low, low)
	and(mask, high, high)
}
