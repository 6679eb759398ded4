package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The layout of kernel.Block.
const blockIndex, blockLive, blockBase, blockSize = 0, 4, 8, 12

type coarseArgs struct {
	weights []Register
	i       Register // the place in the list
}

// coarseFunction emits a function whose body takes count listed blocks at a time. It reads its parameters again
// whenever it needs them, since the body wants the registers.
func coarseFunction(name string, queries, count int, setUp func(), body func(a coarseArgs) (dots []VecVirtual)) {
	function(name, "func("+weightParameters(queries)+", high, low *byte, blockBytes int, list *uint32, n, listed, ahead int, dots *int32)")
	a := coarseArgs{weightPointers(queries), GP64()}
	XORQ(a.i, a.i)
	setUp()
	Label("blocks")
	CMPQ(a.i, param("n"))
	JGE(LabelRef("done"))
	sums, dots := body(a), GP64()
	IMUL3Q(U8(64), a.i, dots)
	ADDQ(param("dots"), dots)
	each := len(sums) / queries
	for i, sum := range sums {
		VMOVUPS(sum, at(dots, i/each*dotsStride+i%each*int(sum.Size())))
	}
	ADDQ(U8(count), a.i)
	JMP(LabelRef("blocks"))
	Label("done")
	VZEROUPPER()
	RET()
}

// block returns the address in a plane of the block some places on in the list, or of the last one listed.
// A prefetched block is also the parameter ahead places further on.
func (a coarseArgs) block(plane string, places int, prefetched bool) Register {
	r, last := GP64(), param("listed")
	LEAQ(at(a.i, places), r)
	if prefetched {
		ADDQ(param("ahead"), r)
	}
	DECQ(last)
	CMPQ(r, last)
	CMOVQGT(last, r)
	IMUL3Q(U8(blockSize), r, r)
	MOVL(at(param("list"), blockIndex).Idx(r, 1), r.As32())
	IMULQ(param("blockBytes"), r)
	ADDQ(param(plane), r)
	return r
}

// joinDigits sets hi to 256 hi + lo.
func joinDigits(hi, lo VecVirtual) {
	VPSLLD(U8(8), hi, hi)
	VPADDD(lo, hi, hi)
}

// The two planes are joined into bytes in registers, so 8-bit codes cost no more products than 4-bit ones.
// If streamed, the blocks are taken to be consecutive, and both planes are prefetched.
func coarseVNNI(name string, queries int, streamed bool) {
	const firstIfIn = 0xe4 // of VPTERNLOGD: the destination's bit where the mask has one, else the other operand's
	count := min(queries, 2)
	var mask VecVirtual
	coarseFunction(name, queries, count, func() { mask = splat(ZMM(), 0xf0f0f0f0) }, func(a coarseArgs) []VecVirtual {
		group := GP64()
		var high, low, ahead []Mem
		for i := range count {
			high = append(high, at(a.block("high", i, false), 0).Idx(group, 4))
			low = append(low, at(a.block("low", i, false), 0).Idx(group, 4))
			if !streamed {
				ahead = append(ahead, at(a.block("low", i, true), 0).Idx(group, 4), at(a.block("high", i, true), 0).Idx(group, 4))
			}
		}
		// The loop goes through its blocks side by side, but memory serves lines faster in the order of their addresses.
		for _, plane := range []Mem{high[0], low[0]} {
			for i := 0; streamed && i < count; i++ {
				ahead = append(ahead, at(plane.Base, streamAhead+64*i).Idx(group, uint8(4*count)))
			}
		}
		// sums[quarter] has the sums of each query and block. With four queries the halves of a digit share theirs.
		var sums [4][]VecVirtual
		for quarter := range sums {
			if sums[quarter] = sums[quarter&^1]; quarter%2 == 0 || queries == 1 {
				sums[quarter] = zeros(queries*count, ZMM)
			}
		}
		size := param("blockBytes")
		XORQ(group, group)
		Label("group")
		codes := make([][2]VecVirtual, count)
		for i := range codes {
			h, l, first, shifted := ZMM(), ZMM(), ZMM(), ZMM()
			VMOVDQU32(high[i], h)
			VMOVDQU32(low[i], l)
			VPSLLW(U8(4), h, first)
			VPSRLW(U8(4), l, shifted)
			VPTERNLOGD(U8(firstIfIn), mask, l, first)
			VPTERNLOGD(U8(firstIfIn), mask, shifted, h)
			codes[i] = [2]VecVirtual{first, h}
		}
		for _, quarter := range []int{0, 2, 1, 3} {
			for k, weights := range a.weights {
				four := digits(ZMM, weights, group, quarter)
				for i := range codes {
					VPDPBUSD(four, codes[i][quarter%2], sums[quarter][k*count+i])
				}
			}
		}
		for _, line := range ahead {
			PREFETCHT0(line)
		}
		nextGroup(group, size)
		JCS(LabelRef("group"))
		for i, hi := range sums[0] {
			if queries == 1 {
				VPADDD(sums[1][i], hi, hi)
				VPADDD(sums[3][i], sums[2][i], sums[2][i])
			}
			joinDigits(hi, sums[2][i])
		}
		return sums[0]
	})
}

// VPMADDUBSW would saturate on 8-bit codes, so the planes are taken one after the other.
func coarsePlain(w vectorWidth, name string, streamed bool) {
	var mask VecVirtual
	var values []VecVirtual
	setUp := func() {
		mask, values = splat(w.register(), 0x0f0f0f0f), []VecVirtual{splat(w.register(), 0x01000100), splat(w.register(), 0x00010001)}
	}
	coarseFunction(name+w.suffix, 1, 1, setUp, func(a coarseArgs) []VecVirtual {
		totals, size := zeros(w.sides(), w.register), param("blockBytes")
		for _, plane := range []string{"high", "low"} {
			codes, group := a.block(plane, 0, false), GP64()
			ahead := at(codes, streamAhead)
			if !streamed {
				ahead = at(a.block(plane, 0, true), 0)
			}
			XORQ(group, group)
			w.plainBlock(plane+"Groups", at(codes, 0).Idx(group, 4), a.weights[0], group, mask, values, totals, func() {
				PREFETCHT0(ahead.Idx(group, 4))
				nextGroup(group, size)
			})
			if plane == "high" {
				for _, total := range totals {
					VPSLLD(U8(4), total, total)
				}
			}
		}
		return totals
	})
}
