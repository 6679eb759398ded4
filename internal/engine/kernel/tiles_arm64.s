// The NEON loops of a tile. generic_tile.go defines their results.

#include "go_asm.h"
#include "textflag.h"
#include "neon_arm64.h"

// Points a register at the weights of query k, and fills its four sums with a word of its header.
#define START(k, word, weights, a, b, c, d) \
	MOVD (Tile_Chunks+24*k)(R0), weights; MOVW (4*word)(weights), R3; ADD $(4*const_chunkHeader), weights; FILL(R3, a, b, c, d)

#define START_ALL(word) \
	MOVD t+0(FP), R0; MOVD codes+8(FP), R1; MOVD Tile_Lines(R0), R2;                \
	START(0, word, R4, V8, V9, V10, V11); START(1, word, R5, V12, V13, V14, V15);   \
	START(2, word, R6, V16, V17, V18, V19); START(3, word, R7, V20, V21, V22, V23); \
	START(4, word, R8, V24, V25, V26, V27); START(5, word, R9, V28, V29, V30, V31)

#define EACH_QUERY(DO) \
	DO(R4, 8); DO(R5, 12); DO(R6, 16); DO(R7, 20); DO(R8, 24); DO(R9, 28)

#define STORE_ALL \
	ADD $Tile_BlockDots, R0;                                                                                   \
	VST1.P [V8.S4, V9.S4, V10.S4, V11.S4], 64(R0); VST1.P [V12.S4, V13.S4, V14.S4, V15.S4], 64(R0);   \
	VST1.P [V16.S4, V17.S4, V18.S4, V19.S4], 64(R0); VST1.P [V20.S4, V21.S4, V22.S4, V23.S4], 64(R0); \
	VST1.P [V24.S4, V25.S4, V26.S4, V27.S4], 64(R0); VST1.P [V28.S4, V29.S4, V30.S4, V31.S4], 64(R0)

#define BYTES(weights, d) \
	FMOVS.P 4(weights), F4; SDOTLANE(4, 0, 0, d); SDOTLANE(4, 0, 1, d+1); SDOTLANE(4, 0, 2, d+2); SDOTLANE(4, 0, 3, d+3)

// func bytesNEON(t *Tile, codes *byte)
TEXT ·bytesNEON(SB), NOSPLIT, $0-16
	START_ALL(const_chunkStartSigned)
	VMOVI $0x80, V7.B16

line:
	VLD1.P 64(R1), [V0.B16, V1.B16, V2.B16, V3.B16]
	VEOR   V7.B16, V0.B16, V0.B16
	VEOR   V7.B16, V1.B16, V1.B16
	VEOR   V7.B16, V2.B16, V2.B16
	VEOR   V7.B16, V3.B16, V3.B16
	EACH_QUERY(BYTES)
	SUBS   $1, R2
	BNE    line

	STORE_ALL
	RET

// V0 and V2 have the line's first dimension of eight rows each, and V1 and V3 its second.
#define WORDS(weights, d) \
	FMOVS.P 4(weights), F4;                                                               \
	SMLAL(4, 0, 0, d); SMLAL2(4, 0, 0, d+1); SMLAL(4, 0, 2, d+2); SMLAL2(4, 0, 2, d+3); \
	SMLAL(4, 1, 1, d); SMLAL2(4, 1, 1, d+1); SMLAL(4, 1, 3, d+2); SMLAL2(4, 1, 3, d+3)

// func wordsNEON(t *Tile, codes *byte)
TEXT ·wordsNEON(SB), NOSPLIT, $0-16
	START_ALL(const_chunkStart)

line:
	VLD2.P 32(R1), [V0.H8, V1.H8]
	VLD2.P 32(R1), [V2.H8, V3.H8]
	EACH_QUERY(WORDS)
	SUBS   $1, R2
	BNE    line

	STORE_ALL
	RET

// Takes the dots of one block through the formulas of Tile. Where a term does not count, it is zero.
//
// func testTileNEON(t *Tile, block int)
TEXT ·testTileNEON(SB), NOSPLIT, $0-16
	MOVD  t+0(FP), R0
	MOVD  block+8(FP), R1
	MOVWU Tile_Flags(R0), R2
	MOVWU Tile_ErrMask(R0), R3
	TST   $const_PerRow, R2
	CSEL  NE, R3, ZR, R3
	VDUP  R3, V22.S4
	MOVW  $0xffff0000, R3
	VDUP  R3, V23.S4
	ADD   $Tile_BlockDots, R0, R4
	ADD   $Tile_Sums, R0, R5
	ADD   R1<<6, R5
	ADD   R1<<1, R0, R6         // the masks, less their fields' offsets
	ADD   $Tile_Chunks, R0, R7
	MOVD  R0, R8                // the bracket, likewise
	MOVD  $const_TileQueries, R9

query:
	MOVD.P 24(R7), R3
	ADD    $(4*const_chunkStep), R3
	VLD4R  (R3), [V16.S4, V17.S4, V18.S4, V19.S4] // step, bias, floor, unit
	MOVW   Tile_Lo(R8), R3
	VDUP   R3, V20.S4
	MOVW   Tile_Hi(R8), R3
	VDUP   R3, V21.S4
	VMOVQ  $0x200000001, $0x800000004, V25        // each lane's bit
	FILL(ZR, V26, V27, V28, V29)
	MOVD   Tile_Meta(R0), R10
	MOVD   Tile_Errs(R0), R11
	MOVD   Tile_Lifted(R0), R12
	ADD    R1<<6, R10
	ADD    R1<<6, R11
	ADD    R1<<6, R12
	MOVD   $4, R13

four:
	VMOV V17.B16, V0.B16
	TST  $const_Continue, R2
	BEQ  add
	VLD1 (R5), [V0.S4]

add:
	VLD1.P 16(R4), [V1.S4]
	SCVTF(1, 1)
	VFMLA  V16.S4, V1.S4, V0.S4
	TST    $const_TestUpper, R2
	BEQ    store
	VLD1.P 16(R10), [V2.S4]
	VAND   V23.B16, V2.B16, V2.B16 // scale
	VLD1.P 16(R11), [V3.S4]
	VAND   V22.B16, V3.B16, V3.B16
	SCVTF(3, 3)                    // e
	VMOV   V18.B16, V4.B16
	VFMLA  V19.S4, V3.S4, V4.S4    // radius, in units of the scale
	TST    $const_TestLower, R2
	BNE    compare
	VFMLS  V19.S4, V3.S4, V0.S4
	VMOV   V28.B16, V4.B16

compare:
	VLD1.P 16(R12), [V5.S4]
	VFMLA  V2.S4, V0.S4, V5.S4
	VMOV   V5.B16, V0.B16
	VMOV   V5.B16, V6.B16
	VFMLS  V2.S4, V4.S4, V5.S4
	VFMLA  V2.S4, V4.S4, V6.S4
	FCMGE(5, 21, 5)
	FCMGT(6, 20, 6)
	VBIT   V25.B16, V5.B16, V26.B16
	VBIT   V25.B16, V6.B16, V27.B16
	VSHL   $4, V25.S4, V25.S4

store:
	VST1.P [V0.S4], 16(R5)
	SUBS   $1, R13
	BNE    four

	TST   $const_TestUpper, R2
	BEQ   next
	VADDV V26.S4, V26
	VMOV  V26.S[0], R3
	MOVH  R3, Tile_NotAfter(R6)
	TST   $const_TestLower, R2
	BEQ   next
	VADDV V27.S4, V27
	VMOV  V27.S[0], R3
	MOVH  R3, Tile_Before(R6)

next:
	ADD  $(64*const_TileBlocks), R5 // with the four vectors, to the next query's sums
	ADD  $(2*const_TileBlocks), R6
	ADD  $4, R8
	SUBS $1, R9
	BNE  query
	RET
