package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The layout of kernel.Eight.
const eightRows, eightSums, eightSquares = 0, 8 * 24, 8*24 + 64

// listedRow returns the address of a row that a list names.
func listedRow(entry Mem, vectors, size Register) Register {
	r := GP64()
	MOVL(entry, r.As32())
	IMULQ(size, r)
	ADDQ(vectors, r)
	return r
}

// prefetchRows emits PrefetchRows. The count of prefetches does not depend on a row's alignment, or the branch would be
// mispredicted.
func prefetchRows() {
	function("prefetchRows", "func(vectors []byte, rowBytes, most int, rows []uint32)")
	vectors, size, most, list := base("vectors"), param("rowBytes"), param("most"), base("rows")
	left := Load(Param("rows").Len(), GP64())
	Label("row")
	DECQ(left)
	JLT(LabelRef("done"))
	row, offset := listedRow(at(list, 0), vectors, size), GP64()
	XORQ(offset, offset)
	Label("line")
	PREFETCHT0(at(row, 0).Idx(offset, 1))
	ADDQ(U8(64), offset)
	CMPQ(offset, most)
	JLT(LabelRef("line"))
	PREFETCHT0(at(row, -1).Idx(most, 1))
	ADDQ(U8(4), list)
	JMP(LabelRef("row"))
	Label("done")
	RET()
}

// checksums emits Checksums. One row's checksum waits for each step in turn, so four go side by side.
func checksums() {
	function("checksumsSSE42", "func(vectors []byte, rowBytes int, rows, out []uint32)")
	size, whole, i := param("rowBytes"), param("rowBytes"), GP64()
	ANDQ(I8(-8), whole)
	XORQ(i, i)
	Label("four")
	CMPQ(i, Load(Param("rows").Len(), GP64()))
	JGE(LabelRef("done"))
	var rows, sums [4]Register
	list, vectors := base("rows"), base("vectors")
	for k := range rows {
		rows[k] = listedRow(at(list, 4*k).Idx(i, 4), vectors, size)
	}
	for k := range sums {
		sums[k] = GP64()
		MOVL(U32(0xffffffff), sums[k].(GPVirtual).As32())
	}
	offset := GP64()
	XORQ(offset, offset)
	JMP(LabelRef("test"))
	Label("eight")
	for k, row := range rows {
		CRC32Q(at(row, 0).Idx(offset, 1), sums[k])
	}
	ADDQ(U8(8), offset)
	Label("test")
	CMPQ(offset, whole)
	JLT(LabelRef("eight"))
	CMPQ(offset, size)
	JGE(LabelRef("store"))
	for k, row := range rows {
		CRC32L(at(row, 0).Idx(offset, 1), sums[k].(GPVirtual).As32())
	}
	Label("store")
	out := base("out")
	for k, sum := range sums {
		NOTL(sum.(GPVirtual).As32())
		MOVL(sum.(GPVirtual).As32(), at(out, 4*k).Idx(i, 4))
	}
	ADDQ(U8(4), i)
	JMP(LabelRef("four"))
	Label("done")
	RET()
}

// exactSums emits Floats.exact for one kind of sum. Each lane is a row, and takes its dimensions in order, with a
// rounding after every product.
func exactSums(name string, squares bool, add func(x, q, sum VecVirtual)) {
	function(name, "func(e *uint32, query []float64)")
	e, query, size, offset := param("e"), base("query"), Load(Param("query").Len(), GP64()), GP64()
	SHLQ(U8(2), size)
	var rows [8]Register
	for k := range rows {
		rows[k] = GP64()
		MOVQ(at(e, eightRows+24*k), rows[k])
	}
	sums := zeros(4, YMM)
	XORQ(offset, offset)
	Label("four")
	v := []VecVirtual{YMM(), YMM(), YMM(), YMM()}
	for k := range v {
		VMOVUPS(at(rows[k], 0).Idx(offset, 1), v[k].AsX())
		VINSERTF128(U8(1), at(rows[4+k], 0).Idx(offset, 1), v[k], v[k])
	}
	for j, values := range transpose(v) {
		q := YMM()
		VBROADCASTSD(at(query, 8*j).Idx(offset, 2), q)
		for half := range 2 {
			if half == 1 {
				VEXTRACTF128(U8(1), values, values.AsX())
			}
			x := YMM()
			VCVTPS2PD(values.AsX(), x)
			if squares {
				square := YMM()
				VMULPD(x, x, square)
				VADDPD(square, sums[2+half], sums[2+half])
			}
			add(x, q, sums[half])
		}
	}
	ADDQ(U8(16), offset)
	CMPQ(offset, size)
	JLT(LabelRef("four"))
	for i, sum := range sums {
		VMOVUPS(sum, at(e, []int{eightSums, eightSquares}[i/2]+32*(i%2)))
	}
	VZEROUPPER()
	RET()
}

func addProduct(x, q, sum VecVirtual) {
	VMULPD(q, x, x)
	VADDPD(x, sum, sum)
}

func addSquaredDifference(x, q, sum VecVirtual) {
	VSUBPD(q, x, x)
	addProduct(x, x, sum)
}
