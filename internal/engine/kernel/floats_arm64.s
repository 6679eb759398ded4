// The NEON loops over floats, each for a multiple of 32 bytes. floats.go defines their results.

#include "textflag.h"
#include "neon_arm64.h"

// Adds up the lanes of two registers, into the first lane of the first.
#define SUM(a, b) \
	FADD4(b, a, a); FADDP4(a, a, a); FADDP4(a, a, a)

// func distanceNEON(query, row *float32, n int) float32
TEXT ·distanceNEON(SB), NOSPLIT, $0-28
	MOVD query+0(FP), R0
	MOVD row+8(FP), R1
	MOVD n+16(FP), R2
	FILL(ZR, V16, V17, V18, V19)
	CBZ  R2, done

eight:
	VLD1.P 32(R0), [V0.S4, V1.S4]
	VLD1.P 32(R1), [V2.S4, V3.S4]
	FSUB4(0, 2, 2)
	FSUB4(1, 3, 3)
	VFMLA  V2.S4, V2.S4, V16.S4
	VFMLA  V3.S4, V3.S4, V17.S4
	SUBS   $8, R2
	BNE    eight

done:
	SUM(16, 17)
	FMOVS F16, ret+24(FP)
	RET

// func productNEON(query, row *float32, n int) (product, square float32)
TEXT ·productNEON(SB), NOSPLIT, $0-32
	MOVD query+0(FP), R0
	MOVD row+8(FP), R1
	MOVD n+16(FP), R2
	FILL(ZR, V16, V17, V18, V19)
	CBZ  R2, done

eight:
	VLD1.P 32(R0), [V0.S4, V1.S4]
	VLD1.P 32(R1), [V2.S4, V3.S4]
	VFMLA  V0.S4, V2.S4, V16.S4
	VFMLA  V1.S4, V3.S4, V17.S4
	VFMLA  V2.S4, V2.S4, V18.S4
	VFMLA  V3.S4, V3.S4, V19.S4
	SUBS   $8, R2
	BNE    eight

done:
	SUM(16, 17)
	SUM(18, 19)
	FMOVS F16, product+24(FP)
	FMOVS F18, square+28(FP)
	RET

#define DOT(vector, a, b) \
	VLD1.P 32(vector), [V2.D2, V3.D2]; VFMLA V0.D2, V2.D2, a.D2; VFMLA V1.D2, V3.D2, b.D2

// func fourDotsNEON(a *[4]*float64, b *float64, n int, out *[4]float64)
TEXT ·fourDotsNEON(SB), NOSPLIT, $0-32
	MOVD a+0(FP), R0
	LDP  (R0), (R4, R5)
	LDP  16(R0), (R6, R7)
	MOVD b+8(FP), R1
	MOVD n+16(FP), R2
	MOVD out+24(FP), R3
	FILL(ZR, V16, V17, V18, V19)
	FILL(ZR, V20, V21, V22, V23)
	CBZ  R2, done

four:
	VLD1.P 32(R1), [V0.D2, V1.D2]
	DOT(R4, V16, V17)
	DOT(R5, V18, V19)
	DOT(R6, V20, V21)
	DOT(R7, V22, V23)
	SUBS   $4, R2
	BNE    four

done:
	FADDP2(17, 16, 16)
	FADDP2(19, 18, 18)
	FADDP2(21, 20, 20)
	FADDP2(23, 22, 22)
	FADDP2(18, 16, 0)
	FADDP2(22, 20, 1)
	VST1 [V0.D2, V1.D2], (R3)
	RET
