package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// A walk goes through vectors of the same length, a register at a time and with a mask for the rest.
type walk struct {
	vectorWidth
	whole Register // bytes in the full registers
	mask  Register
}

// newWalk is for vectors of so many bytes. With AVX2 it needs a register for the mask.
func newWalk(width vectorWidth, size Register, masks Mem, register Register) walk {
	w, rest := walk{width, copyOf(size), register}, copyOf(size)
	ANDQ(I8(-width.bytes()), w.whole)
	SUBQ(w.whole, rest)
	table := GP64()
	if width.lanes == 16 {
		SHRQ(U8(2), rest)
		MOVQ(I32(-1), table)
		BZHIQ(rest, table, table)
		KMOVW(table.As32(), K1)
		return w
	}
	LEAQ(masks, table)
	SUBQ(rest, table)
	VMOVUPS(at(table, 0), w.mask)
	return w
}

// each emits the body for the full registers, and again for the rest.
func (w walk) each(label string, size Register, body func(load func(vector, to Register))) {
	offset := GP64()
	XORQ(offset, offset)
	JMP(LabelRef(label + "Test"))
	Label(label)
	body(func(vector, to Register) { VMOVUPS(at(vector, 0).Idx(offset, 1), to) })
	ADDQ(U8(w.bytes()), offset)
	Label(label + "Test")
	CMPQ(offset, w.whole)
	JLT(LabelRef(label))
	CMPQ(offset, size)
	JGE(LabelRef(label + "Done"))
	body(func(vector, to Register) {
		if from := at(vector, 0).Idx(offset, 1); w.lanes == 16 {
			VMOVUPS_Z(from, K1, to)
		} else {
			VMASKMOVPS(from, w.mask, to)
		}
	})
	Label(label + "Done")
}

// rowSums emits Distances or Products, for four rows at a time.
func rowSums(name string, products bool, masks Mem) {
	outs := []string{"out"}
	parameters := "query, vectors []float32, rows []uint32, out []float32"
	if products {
		outs, parameters = append(outs, "squares"), parameters+", squares []float32"
	}
	function(name, "func("+parameters+")")
	query, size, i := base("query"), Load(Param("query").Len(), GP64()), GP64()
	SHLQ(U8(2), size)
	w := newWalk(avx2, size, masks, YMM())
	XORQ(i, i)
	Label("four")
	CMPQ(i, Load(Param("rows").Len(), GP64()))
	JGE(LabelRef("done"))
	list, vectors, rows := base("rows"), base("vectors"), make([]Register, 4)
	for k := range rows {
		rows[k] = listedRow(at(list, 4*k).Idx(i, 4), vectors, size)
	}
	sums := zeros(4*len(outs), YMM)
	w.each("values", size, func(load func(vector, to Register)) {
		q := YMM()
		load(query, q)
		for k, row := range rows {
			x := YMM()
			load(row, x)
			if products {
				VFMADD231PS(q, x, sums[k])
				VFMADD231PS(x, x, sums[4+k])
			} else {
				VSUBPS(q, x, x)
				VFMADD231PS(x, x, sums[k])
			}
		}
	})
	for k, out := range outs {
		s := sums[4*k:]
		VHADDPS(s[1], s[0], s[0])
		VHADDPS(s[3], s[2], s[2])
		VHADDPS(s[2], s[0], s[0])
		VEXTRACTF128(U8(1), s[0], s[1].AsX())
		VADDPS(s[1].AsX(), s[0].AsX(), s[0].AsX())
		VMOVUPS(s[0].AsX(), at(base(out), 0).Idx(i, 4))
	}
	ADDQ(U8(4), i)
	JMP(LabelRef("four"))
	Label("done")
	VZEROUPPER()
	RET()
}

// dots emits Floats.dots. It takes as many rows of b at a time as the registers allow, and then the rest one by one.
func dots(width vectorWidth, most int, masks Mem) {
	function("dots"+width.suffix, "func(four *uint32, n int, b []float64)")
	out, size, b := param("four"), param("n"), base("b")
	a := make([]Register, 4)
	for k := range a {
		a[k] = GP64()
		MOVQ(at(out, 8*k), a[k])
	}
	ADDQ(U8(32), out)
	SHLQ(U8(3), size)
	spare := func(i int) Register { return width.fixed(4*most + i) }
	w := newWalk(width, size, masks, spare(most+1))
	for _, count := range []int{most, 1} {
		label := fmt.Sprint("rows", count)
		Label(label)
		next, end := GP64(), Load(Param("b").Len(), GP64())
		LEAQ(at(base("b"), 0).Idx(end, 8), end)
		IMUL3Q(U8(count), size, next)
		ADDQ(b, next)
		CMPQ(next, end)
		JHI(LabelRef(label + "End"))
		rows := []Register{b}
		for j := 1; j < count; j++ {
			rows = append(rows, GP64())
			LEAQ(at(rows[j-1], 0).Idx(size, 1), rows[j])
		}
		for i := range 4 * count {
			VXORPS(width.fixed(i), width.fixed(i), width.fixed(i))
		}
		w.each(label+"Values", size, func(load func(vector, to Register)) {
			for j, row := range rows {
				load(row, spare(j))
			}
			for k, vector := range a {
				load(vector, spare(most))
				for j := range rows {
					VFMADD231PD(spare(most), spare(j), width.fixed(4*j+k))
				}
			}
		})
		for j := range rows {
			VMOVUPS(addDoubles(width, 4*j, spare(0)), at(out, 32*j))
		}
		LEAQ(at(rows[count-1], 0).Idx(size, 1), b)
		ADDQ(U32(32*count), out)
		JMP(LabelRef(label))
		Label(label + "End")
	}
	VZEROUPPER()
	RET()
}

// addDoubles adds up the lanes of each of four registers, from the given number on, into the four lanes of its result.
func addDoubles(width vectorWidth, first int, scratch Register) Register {
	for _, i := range []int{first, first + 2} {
		x, y := width.fixed(i), width.fixed(i+1)
		VUNPCKHPD(y, x, scratch)
		VUNPCKLPD(y, x, x)
		VADDPD(scratch, x, x)
		if width.lanes == 16 {
			VEXTRACTF64X4(U8(1), x, avx2.fixed(i+1))
			VADDPD(avx2.fixed(i+1), avx2.fixed(i), avx2.fixed(i))
		}
	}
	x, t, y := avx2.fixed(first), avx2.fixed(first+1), avx2.fixed(first+2)
	VPERM2F128(U8(0x21), y, x, t)
	VBLENDPD(U8(0xc), y, x, x)
	VADDPD(t, x, x)
	return x
}
