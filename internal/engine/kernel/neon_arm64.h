// Instructions that Go's assembler lacks, on four 32-bit lanes. The operands are register numbers, destination last.
#define SDOT(m, n, d)  WORD $(0x4E809400 | (m)<<16 | (n)<<5 | (d))
#define FADD4(m, n, d) WORD $(0x4E20D400 | (m)<<16 | (n)<<5 | (d))
#define FSUB4(m, n, d) WORD $(0x4EA0D400 | (m)<<16 | (n)<<5 | (d)) // n - m
#define FMUL4(m, n, d) WORD $(0x6E20DC00 | (m)<<16 | (n)<<5 | (d))
#define FCMGE(m, n, d) WORD $(0x6E20E400 | (m)<<16 | (n)<<5 | (d)) // n >= m
#define FCMGT(m, n, d) WORD $(0x6EA0E400 | (m)<<16 | (n)<<5 | (d)) // n > m
#define SCVTF(n, d)    WORD $(0x4E21D800 | (n)<<5 | (d))

// Every lane of n times lane i of m.
#define SDOTLANE(m, i, n, d) WORD $(0x4F80E000 | ((i)&1)<<21 | (m)<<16 | ((i)>>1)<<11 | (n)<<5 | (d))

// The low or the high four 16-bit lanes of n, times 16-bit lane i of m, added to d. i is 0 or 1, and m under 16.
#define SMLAL(m, i, n, d)  WORD $(0x0F402000 | (i)<<20 | (m)<<16 | (n)<<5 | (d))
#define SMLAL2(m, i, n, d) WORD $(0x4F402000 | (i)<<20 | (m)<<16 | (n)<<5 | (d))

// The sums of neighbouring lanes of n, and then of m: of float32, and of float64.
#define FADDP4(m, n, d) WORD $(0x6E20D400 | (m)<<16 | (n)<<5 | (d))
#define FADDP2(m, n, d) WORD $(0x6E60D400 | (m)<<16 | (n)<<5 | (d))

#define FILL(from, a, b, c, d) \
	VDUP from, a.S4; VDUP from, b.S4; VDUP from, c.S4; VDUP from, d.S4
