// Command _gen writes the amd64 loops of package kernel. Their meaning is defined by that package's generic.go.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func main() {
	highAVX512()
	highAVX2()
	gather("lowAVX512", "int8", lowAVX512)
	gather("fineAVX512", "int8", fineAVX512)
	gather("lowAVX2", "int8", lowAVX2)
	gather("fineAVX2", "int16", fineAVX2)
	siftAVX512()
	siftAVX2()
	prefetch()
	Generate()
}

func function(name, signature string) {
	TEXT(name, NOSPLIT, signature)
	Pragma("noescape")
}

func base(slice string) Register { return Load(Param(slice).Base(), GP64()) }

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

// prefetchLines prefetches every line from the one that holds *from to the one that holds *last. It changes from.
func prefetchLines(label string, from, last Register) {
	ANDQ(I8(-64), from)
	Label(label)
	PREFETCHT0(at(from, 0))
	ADDQ(U8(64), from)
	CMPQ(from, last)
	JLS(LabelRef(label))
}

func prefetch() {
	function("prefetch", "func(data []byte)")
	from, last := base("data"), Load(Param("data").Len(), GP64())
	LEAQ(Mem{Base: from, Index: last, Scale: 1, Disp: -1}, last)
	prefetchLines("line", from, last)
	RET()
}
