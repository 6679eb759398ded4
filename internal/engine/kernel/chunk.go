package kernel

import "math"

// A Chunk is one query's weights for some consecutive dimensions: a header, then 32 bits for each line.
type Chunk []int32

// The header of a Chunk. The integer sums start from what the codes' zero would add, negated, so that they end as the
// products with the signed codes. Sums may wrap around on the way.
const (
	chunkStart       = iota
	chunkStartHalves // the same for each half of a line's 32 bits, in 16 bits
	chunkStartSigned // the same for 8-bit codes less 128
	chunkStep
	chunkBias
	chunkFloor
	chunkUnit
	chunkHeader
)

// ChunkSize returns the length of a Chunk of so many lines.
func ChunkSize(lines int) int { return chunkHeader + lines }

// Lines returns the number of lines that the chunk multiplies.
func (c Chunk) Lines() int { return len(c) - chunkHeader }

// ByteLimits returns the largest magnitude of a weight for Bytes, and the most that codes·weights may be in magnitude
// over the first two dimensions of all the chunk's lines, or over the other two.
func (t *Tiler) ByteLimits() (weight, halfSum float64) {
	if t.ShortSums {
		return 64, math.MaxInt16 // 2·255·64 fits 16 bits, so VPMADDUBSW does not saturate
	}
	return math.MaxInt8, math.MaxInt32 / 2
}

// SetBytes lays out weights for Tiler.Bytes, four for each line. zero is the code that stands for 0.
func (c Chunk) SetBytes(weights []int16, zero int32) {
	var halves [2]int32
	for line := range c[chunkHeader:] {
		w := (*[4]int16)(weights[4*line:])
		c[chunkHeader+line] = int32(uint8(w[0])) | int32(uint8(w[1]))<<8 | int32(uint8(w[2]))<<16 | int32(w[3])<<24
		halves[0] += int32(w[0]) + int32(w[1])
		halves[1] += int32(w[2]) + int32(w[3])
	}
	c[chunkStart], c[chunkStartSigned] = -zero*(halves[0]+halves[1]), (128-zero)*(halves[0]+halves[1])
	c[chunkStartHalves] = int32(uint16(-zero*halves[0])) | -zero*halves[1]<<16
}

// SetWords lays out weights for Tiler.Words, four for each two lines. zero is the code that stands for 0.
func (c Chunk) SetWords(weights []int16, zero int32) {
	var sum int32
	for line := 0; line < c.Lines(); line += 2 {
		w := (*[4]int16)(weights[2*line:])
		c[chunkHeader+line], c[chunkHeader+line+1] = int32(uint16(w[0]))|int32(w[2])<<16, int32(uint16(w[1]))|int32(w[3])<<16
		sum += int32(w[0]) + int32(w[1]) + int32(w[2]) + int32(w[3])
	}
	c[chunkStart] = (32768 - zero) * sum
}

// SetBound sets the values that [Tile] names. All of a query's chunks have the same values but for the step.
func (c Chunk) SetBound(step, bias, floor, unit float32) {
	for i, value := range [...]float32{step, bias, floor, unit} {
		c[chunkStep+i] = int32(math.Float32bits(value))
	}
}

func (c Chunk) float(i int) float32 { return math.Float32frombits(uint32(c[i])) }
