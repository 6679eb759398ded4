package main

import (
	"fmt"
	"strings"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const (
	streamAhead = 8192        // how many bytes ahead of the scan a plane is prefetched
	dotsStride  = 64 * 16 * 4 // bytes from one query's dots to the next
	groupBytes  = 16          // of the weights of 8 dimensions; their codes take four times as many
)

// weightParameters declares a pointer to the weights of each query.
func weightParameters(queries int) string {
	return strings.Join([]string{"w0", "w1", "w2", "w3"}[:queries], ", ") + " *int8"
}

func weightPointers(queries int) (pointers []Register) {
	for k := range queries {
		pointers = append(pointers, param(fmt.Sprint("w", k)))
	}
	return pointers
}

// digits broadcasts four digits of a group: quarter 0 and 1 are the hi digits of its two halves, 2 and 3 the lo digits.
func digits(register func() VecVirtual, weights, group Register, quarter int) VecVirtual {
	v := register()
	VPBROADCASTD(at(weights, 4*quarter).Idx(group, 1), v)
	return v
}

// splitNibbles loads some codes, and returns the low and the high 4 bits of each byte.
func splitNibbles(register func() VecVirtual, from Mem, mask VecVirtual) [2]VecVirtual {
	low, high := register(), register()
	VMOVUPS(from, low)
	VPSRLW(U8(4), low, high)
	VANDPS(mask, low, low)
	VANDPS(mask, high, high)
	return [2]VecVirtual{low, high}
}

type screenArgs struct {
	weights                  []Register
	codes, size, dots, ahead Register
}

func screenFunction(name string, queries int) screenArgs {
	function(name, "func("+weightParameters(queries)+", high []byte, blockBytes int, dots *int32)")
	a := screenArgs{weightPointers(queries), base("high"), param("blockBytes"), param("dots"), GP64()}
	LEAQ(at(a.codes, streamAhead).Idx(a.size, 2), a.ahead)
	return a
}

// eachBlocks emits a loop that takes count blocks at a time while that many are left. The body gets the offset of
// the group in the weights, at zero, and must move through one block's groups with step.
func (a screenArgs) eachBlocks(count int, body func(group Register)) {
	loop, done := fmt.Sprint("blocks", count), fmt.Sprint("done", count)
	Label(loop)
	next, end := GP64(), base("high")
	ADDQ(Load(Param("high").Len(), GP64()), end)
	LEAQ(at(a.codes, 0).Idx(a.size, uint8(count)), next)
	CMPQ(next, end)
	JHI(LabelRef(done))
	group := GP64()
	XORQ(group, group)
	body(group)
	MOVQ(next, a.codes)
	ADDQ(U32(64*count), a.dots)
	JMP(LabelRef(loop))
	Label(done)
}

// step moves on by one group. The carry flag is set if the block has more.
func (a screenArgs) step(group Register, count int) {
	for i := range count {
		PREFETCHT0(at(a.ahead, 64*i))
	}
	ADDQ(U32(64*count), a.ahead)
	ADDQ(U8(64), a.codes)
	nextGroup(group, a.size)
}

func nextGroup(group, blockBytes Register) {
	ADDQ(U8(groupBytes), group)
	bytes := GP64()
	IMUL3Q(U8(64/groupBytes), group, bytes)
	CMPQ(bytes, blockBytes)
}

// Four queries and four blocks at a time share each load. One query waits for memory, which serves it best when it
// reads in order, so it takes the plain loop.
func screenVNNI() {
	const queries = 4
	a := screenFunction("screen4VNNI", queries)
	mask, third := splat(ZMM(), 0x0f0f0f0f), GP64()
	LEAQ(at(a.size, 0).Idx(a.size, 2), third)
	lines := []Mem{at(a.codes, 0), at(a.codes, 0).Idx(a.size, 1), at(a.codes, 0).Idx(a.size, 2), at(a.codes, 0).Idx(third, 1)}
	for _, count := range []int{4, 1} {
		a.eachBlocks(count, func(group Register) {
			loop := fmt.Sprint("group", count)
			sums := zeros(queries*count, ZMM)
			Label(loop)
			codes := make([][2]VecVirtual, count)
			for block := range codes {
				codes[block] = splitNibbles(ZMM, lines[block], mask)
			}
			for half := range 2 {
				for k, weights := range a.weights {
					hi := digits(ZMM, weights, group, half)
					for block := range codes {
						VPDPBUSD(hi, codes[block][half], sums[k*count+block])
					}
				}
			}
			a.step(group, count)
			JCS(LabelRef(loop))
			for i, sum := range sums {
				VMOVDQU32(sum, at(a.dots, i/count*dotsStride+i%count*64))
			}
		})
	}
	VZEROUPPER()
	RET()
}

// plainBlock emits the sums of one block without VNNI: for each of its sides, those of count digits, widened by their
// values and added to the side's total. step moves on by a group, and sets the carry flag if there are more.
//
// A group adds at most 4·15·128 to a 16-bit sum, so the sums are widened after every four groups.
func (w vectorWidth) plainBlock(label string, line Mem, weights, group Register, mask VecVirtual, values, totals []VecVirtual, step func()) {
	Label(label)
	sums := zeros(w.sides()*len(values), w.register)
	for range 4 {
		var quarters []VecVirtual
		for quarter := range 2 * len(values) {
			quarters = append(quarters, digits(w.register, weights, group, quarter))
		}
		for side := range w.sides() {
			codes, product := splitNibbles(w.register, line.Offset(32*side), mask), w.register()
			for quarter, four := range quarters {
				sum := sums[side*len(values)+quarter/2]
				VPMADDUBSW(four, codes[quarter%2], product)
				VPADDW(product, sum, sum)
			}
		}
		step()
		JCC(LabelRef(label + "Widen"))
	}
	Label(label + "Widen")
	for i, sum := range sums {
		VPMADDWD(values[i%len(values)], sum, sum)
		VPADDD(sum, totals[i/len(values)], totals[i/len(values)])
	}
	JCS(LabelRef(label))
}

func screenPlain(w vectorWidth) {
	a := screenFunction("screen"+w.suffix, 1)
	mask, ones := splat(w.register(), 0x0f0f0f0f), splat(w.register(), 0x00010001)
	a.eachBlocks(1, func(group Register) {
		totals := zeros(w.sides(), w.register)
		w.plainBlock("groups", at(a.codes, 0), a.weights[0], group, mask, []VecVirtual{ones}, totals, func() { a.step(group, 1) })
		for side, total := range totals {
			VMOVUPS(total, at(a.dots, 32*side))
		}
	})
	VZEROUPPER()
	RET()
}
