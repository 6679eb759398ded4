#include "go_asm.h"
#include "textflag.h"

// VPSHUFB looks up a byte by the low four bits of an index, and gives 0 if the index's top bit is set. So the code
// itself reads the first half of a table, and the code with its top bit flipped the second.

// MEMBERS sets the low 32 bits of out to the codes whose bit (Y2) is set in a table's halves.
#define MEMBERS(first, second, out) \
	VPSHUFB   Y0, first, Y3;  \
	VPSHUFB   Y1, second, Y4; \
	VPOR      Y3, Y4, Y3;     \
	VPAND     Y2, Y3, Y3;     \
	VPCMPEQB  Y2, Y3, Y3;     \
	VPMOVMSKB Y3, out

// VERDICTS looks up 32 codes.
#define VERDICTS(offset, all, some) \
	VMOVDQU offset(SI), Y0; \
	VPXOR   Y13, Y0, Y1;    \
	VPSRLW  $4, Y0, Y2;     \
	VPAND   Y14, Y2, Y2;    \
	VPSHUFB Y2, Y12, Y2;    \
	MEMBERS(Y8, Y9, all);   \
	MEMBERS(Y10, Y11, some)

#define SPLAT(word, x, y) \
	MOVQ         word, AX; \
	VMOVQ        AX, x;    \
	VPBROADCASTQ x, y

// func siftAVX2(t *verdictTable, codes *byte, mask, undecided *uint64, words int)
TEXT ·siftAVX2(SB), NOSPLIT, $0-40
	MOVQ           t+0(FP), AX
	MOVQ           codes+8(FP), SI
	MOVQ           mask+16(FP), DI
	MOVQ           undecided+24(FP), DX
	MOVQ           words+32(FP), CX
	VBROADCASTI128 verdictTable_all(AX), Y8
	VBROADCASTI128 verdictTable_all+16(AX), Y9
	VBROADCASTI128 verdictTable_some(AX), Y10
	VBROADCASTI128 verdictTable_some+16(AX), Y11
	SPLAT($0x8040201008040201, X12, Y12) // 1 << i
	SPLAT($0x8080808080808080, X13, Y13)
	SPLAT($0x0707070707070707, X14, Y14)

word:
	PREFETCHT0 1024(SI)
	VERDICTS(0, R8, R9)
	VERDICTS(32, R10, R11)
	SHLQ       $32, R10
	SHLQ       $32, R11
	ORQ        R10, R8
	ORQ        R11, R9
	ANDQ       (DI), R8
	ANDQ       (DI), R9
	MOVQ       R8, (DI)
	MOVQ       R9, (DX)
	ADDQ       $64, SI
	ADDQ       $8, DI
	ADDQ       $8, DX
	DECQ       CX
	JNZ        word
	VZEROUPPER
	RET

// OUTSIDE shifts four bits into R8, set for the keys that are not within [Y8, Y9]. Y3 is -1 for a negative float.
#define OUTSIDE(offset) \
	VMOVDQU   offset(SI), Y0; \
	VPCMPGTQ  Y0, Y11, Y3;    \
	VPAND     Y10, Y3, Y3;    \
	VPSRLQ    $1, Y3, Y1;     \
	VPXOR     Y1, Y0, Y0;     \
	VPSUBQ    Y3, Y0, Y0;     \
	VPCMPGTQ  Y0, Y8, Y1;     \
	VPCMPGTQ  Y9, Y0, Y2;     \
	VPOR      Y1, Y2, Y1;     \
	VMOVMSKPD Y1, AX;         \
	ORQ       AX, R8;         \
	RORQ      $4, R8

// func inRangeAVX2(values *[64]int64, lo, hi, isFloat int64) uint64
TEXT ·inRangeAVX2(SB), NOSPLIT, $0-40
	MOVQ         values+0(FP), SI
	SPLAT(lo+8(FP), X8, Y8)
	SPLAT(hi+16(FP), X9, Y9)
	SPLAT(isFloat+24(FP), X10, Y10)
	VPXOR        Y11, Y11, Y11
	XORL         R8, R8
	MOVL         $8, CX

line:
	PREFETCHT0 2048(SI)
	OUTSIDE(0)
	OUTSIDE(32)
	ADDQ       $64, SI
	DECL       CX
	JNZ        line
	NOTQ       R8
	MOVQ       R8, ret+32(FP)
	VZEROUPPER
	RET
