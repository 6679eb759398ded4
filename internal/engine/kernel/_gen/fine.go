package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// A rowLoop emits the part of Fine that differs between CPUs: it multiplies four rows by the weights,
// and returns for each a vector whose lanes add up to its dot.
type rowLoop func(g gatherArgs) []VecVirtual

type gatherArgs struct {
	rows                  [4]Register
	weights, offset, size Register
}

func (g gatherArgs) codes(row int) Mem { return at(g.rows[row], 0).Idx(g.offset, 1) }

// next moves on by some bytes of the rows and of the weights, and loops until the rows end.
func (g gatherArgs) next(bytes, weightBytes int) {
	ADDQ(U32(bytes), g.offset)
	ADDQ(U32(weightBytes), g.weights)
	CMPQ(g.offset, g.size)
	JLT(LabelRef("chunk"))
}

func fine(name, weightType string, loop rowLoop) {
	function(name, "func(weights []"+weightType+", plane []byte, rowBytes int, rows []uint32, ahead int, dots []int32)")
	plane, list, dots := base("plane"), base("rows"), base("dots")
	size, end := Load(Param("rowBytes"), GP64()), Load(Param("rows").Len(), GP64())
	LEAQ(at(list, 0).Idx(end, 4), end)
	fetched := copyOf(list)
	address := func(entry Mem) Register { return listedRow(entry, plane, size) }

	Label("four")
	CMPQ(list, end)
	JCC(LabelRef("done"))
	horizon := Load(Param("ahead"), GP64())
	LEAQ(at(list, 0).Idx(horizon, 4), horizon)
	CMPQ(horizon, end)
	CMOVQHI(end, horizon)
	CMPQ(fetched, horizon)
	JCC(LabelRef("multiply"))
	Label("fetch")
	from, last := address(at(fetched, 0)), GP64()
	LEAQ(at(from, -1).Idx(size, 1), last)
	// The count of prefetches must not depend on the row's alignment, or the branch would be mispredicted.
	Label("line")
	PREFETCHT0(at(from, 0))
	ADDQ(U8(64), from)
	CMPQ(from, last)
	JLS(LabelRef("line"))
	PREFETCHT0(at(from, -1))
	ADDQ(U8(4), fetched)
	CMPQ(fetched, horizon)
	JCS(LabelRef("fetch"))

	Label("multiply")
	g := gatherArgs{weights: base("weights"), offset: GP64(), size: size}
	for i := range g.rows {
		g.rows[i] = address(at(list, 4*i))
	}
	XORQ(g.offset, g.offset)
	VMOVDQU(addLanes(loop(g)), at(dots, 0))
	ADDQ(U8(16), list)
	ADDQ(U8(16), dots)
	JMP(LabelRef("four"))

	Label("done")
	VZEROUPPER()
	RET()
}

// addLanes adds up the lanes of each of four vectors, into the four lanes of its result.
func addLanes(v []VecVirtual) Register {
	register := YMM
	if v[0].Size() == 64 {
		register = ZMM
	}
	t := register()
	for _, i := range []int{0, 2} {
		VPUNPCKHDQ(v[i+1], v[i], t)
		VPUNPCKLDQ(v[i+1], v[i], v[i])
		VPADDD(t, v[i], v[i])
	}
	sum := v[0]
	VPUNPCKHQDQ(v[2], sum, t)
	VPUNPCKLQDQ(v[2], sum, sum)
	VPADDD(t, sum, sum)
	if sum.Size() == 64 {
		VEXTRACTI64X4(U8(1), sum, t.AsY())
		VPADDD(t.AsY(), sum.AsY(), sum.AsY())
		VEXTRACTI32X4(U8(1), sum.AsY(), t.AsX())
	} else {
		VEXTRACTI128(U8(1), sum, t.AsX())
	}
	VPADDD(t.AsX(), sum.AsX(), sum.AsX())
	return sum.AsX()
}

func fineVNNI(g gatherArgs) []VecVirtual {
	hi, lo := zeros(4, ZMM), zeros(4, ZMM)
	Label("chunk")
	hiDigits, loDigits := ZMM(), ZMM()
	VMOVDQU32(at(g.weights, 0), hiDigits)
	VMOVDQU32(at(g.weights, 64), loDigits)
	for row := range g.rows {
		codes := ZMM()
		VMOVDQU32(g.codes(row), codes)
		VPDPBUSD(hiDigits, codes, hi[row])
		VPDPBUSD(loDigits, codes, lo[row])
	}
	g.next(64, 128)
	for row := range hi {
		joinDigits(hi[row], lo[row])
	}
	return hi
}

// VPMADDUBSW would saturate on 8-bit codes, so they are widened and meet the 16-bit weights.
func (w vectorWidth) finePlain(g gatherArgs) []VecVirtual {
	totals := zeros(4, w.register)
	Label("chunk")
	weights := w.register()
	VMOVUPS(at(g.weights, 0), weights)
	for row, total := range totals {
		codes := w.register()
		VPMOVZXBW(g.codes(row), codes)
		VPMADDWD(weights, codes, codes)
		VPADDD(codes, total, total)
	}
	g.next(w.bytes()/2, w.bytes())
	return totals
}
