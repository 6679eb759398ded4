// Command _gen writes the amd64 loops of package kernel. Their meaning is defined by that package's generic.go.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func main() {
	screenAVX512("screenAVX512", 1)
	screenAVX512("screen4AVX512", 4)
	screenAVX2()
	coarseAVX512("scatteredAVX512", 1, false)
	coarseAVX512("coarseAVX512", 1, true)
	coarseAVX512("coarse4AVX512", 4, true)
	coarseAVX2("scatteredAVX2", false)
	coarseAVX2("coarseAVX2", true)
	fine("fineAVX512", "int8", fineAVX512)
	fine("fineAVX2", "int16", fineAVX2)
	for _, width := range []vectorWidth{{"AVX512", ZMM, 16}, {"AVX2", YMM, 8}} {
		siftToBlocks(width)
		siftToRows(width)
		siftRows(width)
	}
	prefetch()
	Generate()
}

func function(name, signature string) {
	TEXT(name, NOSPLIT, signature)
	Pragma("noescape")
}

func base(slice string) Register { return Load(Param(slice).Base(), GP64()) }

func param(name string) Register { return Load(Param(name), GP64()) }

func at(pointer Register, offset int) Mem { return Mem{Base: pointer, Disp: offset} }

func copyOf(r Register) Register {
	c := GP64()
	MOVQ(r, c)
	return c
}

// splat fills every 32-bit lane of v with a constant.
func splat(v VecVirtual, value uint32) VecVirtual {
	r := GP32()
	MOVL(U32(value), r)
	VMOVD(r, v.AsX())
	VPBROADCASTD(v.AsX(), v)
	return v
}

// zeros returns n cleared registers of one width.
func zeros(n int, register func() VecVirtual) []VecVirtual {
	vs := make([]VecVirtual, n)
	for i := range vs {
		vs[i] = register()
		if vs[i].Size() == 64 {
			VPXORD(vs[i], vs[i], vs[i])
		} else {
			VPXOR(vs[i], vs[i], vs[i])
		}
	}
	return vs
}

func prefetch() {
	function("prefetch", "func(data []byte)")
	from, last := base("data"), Load(Param("data").Len(), GP64())
	LEAQ(at(from, -1).Idx(last, 1), last)
	ANDQ(I8(-64), from)
	Label("line")
	PREFETCHT0(at(from, 0))
	ADDQ(U8(64), from)
	CMPQ(from, last)
	JLS(LabelRef("line"))
	RET()
}
