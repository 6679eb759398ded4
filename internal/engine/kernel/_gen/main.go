// Command _gen writes the amd64 loops of package kernel. Their meaning is defined by that package's plain Go twins.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func main() {
	screenVNNI()
	coarseVNNI("scatteredVNNI", 1, false)
	coarseVNNI("coarseVNNI", 1, true)
	coarseVNNI("coarse4VNNI", 4, true)
	fine("fineVNNI", "int8", fineVNNI)
	ones, scales, masks := constant("ones", 0x00010001), constant("scaleMask", scaleMask), tailMasks()
	tile(avx512, bytesVNNI, ones, scales)
	tile(avx512, wordsVNNI, ones, scales)
	for _, width := range []vectorWidth{avx512, avx2} {
		screenPlain(width)
		coarsePlain(width, "scattered", false)
		coarsePlain(width, "coarse", true)
		fine("fine"+width.suffix, "int16", width.finePlain)
		siftToBlocks(width)
		siftToRows(width)
		siftRows(width)
		tile(width, bytesPlain, ones, scales)
		tile(width, wordsPlain, ones, scales)
	}
	join()
	widen()
	pack()
	combine()
	collect()
	rowSums("distancesAVX2", false, masks)
	rowSums("productsAVX2", true, masks)
	exactSums("squaredDifferencesAVX2", false, addSquaredDifference)
	exactSums("exactProductsAVX2", false, addProduct)
	exactSums("productsAndSquaresAVX2", true, addProduct)
	checksums()
	prefetchRows()
	dots(avx512, 4, masks)
	dots(avx2, 2, masks)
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
