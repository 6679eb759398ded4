// Package codes stores each row as a 16-bit code in three planes, of 4, 4 and 8 bits, and turns as few of them as
// possible into an interval that surely holds the row's score. docs/algorithm.md proves the bounds.
package codes

import (
	"math"

	"github.com/rankseek/rankseek/internal/engine/kernel"
)

// Depth is the number of planes.
const Depth = 3

// A row's offset from its centre is scale·y, and y ≈ (high-8) + (low-8)/16 + (fine-128)/4096 in each dimension.
// Zero is exact in every plane, which keeps the bounds tight for sparse rows.
const (
	zeroCode = 8<<12 | 8<<8 | 128
	largestY = (0xffff - zeroCode) / 4096.0
	lowestY  = -zeroCode / 4096.0

	smallestScale = 0x1p-100

	// A meta word holds the scale, then the norms of what the first 4 and the first 8 bits lost, in these units
	// times the root of the dimension. No dimension loses more than 0.532 and 0.0314.
	lostHighUnit = 0.54 / 255
	lostLowUnit  = 0.032 / 255
)

// Spread bounds two norms over all the rows of some planes, in units of each row's scale.
type Spread struct {
	Y    float64 `json:"y"`    // of y
	Lost float64 `json:"lost"` // of what all 16 bits lost
}

// Include widens s to cover other.
func (s *Spread) Include(other Spread) { s.Y, s.Lost = max(s.Y, other.Y), max(s.Lost, other.Lost) }

// Planes are the codes of a whole number of blocks of rows.
type Planes struct {
	kernel.Planes
	Dim    int
	Spread Spread // set by Encode
}

// Padded rounds a number of rows up to whole blocks.
func Padded(rows int) int { return (rows + kernel.BlockRows - 1) &^ (kernel.BlockRows - 1) }

// Width is the number of bytes for each row in the high plane, and in the low one.
func Width(dim int) int { return kernel.BlockBytes(dim) / kernel.BlockRows }

// Reset makes p blank planes for the given number of rows, reusing its memory.
func (p *Planes) Reset(dim, rows int, paraboloid bool) {
	rows = Padded(rows)
	p.Dim, p.Spread = dim, Spread{}
	p.High, p.Low = blank(p.High, rows*Width(dim)), blank(p.Low, rows*Width(dim))
	p.Fine, p.Meta = blank(p.Fine, rows*dim), blank(p.Meta, rows)
	if paraboloid {
		p.Lifted = blank(p.Lifted, rows)
	}
}

func blank[T any](s []T, n int) []T {
	return append(s[:0], make([]T, n+kernel.Overread)...)[:n]
}

// Encode sets a blank row to the code of the point z, as an offset from the centre.
func (p *Planes) Encode(row int, z, centre []float64) {
	dim := p.Dim
	z, centre = z[:dim], centre[:dim]
	var least, most, lifted float64
	for j, v := range z {
		lifted += v * v
		if r := v - centre[j]; r < least {
			least = r
		} else if r > most {
			most = r
		}
	}
	if p.Lifted != nil {
		p.Lifted[row] = float32(lifted)
	}
	scale := roundScaleUp(max(most/largestY, least/lowestY))
	perScale := 1 / max(float64(math.Float32frombits(scale)), smallestScale)

	at := row/kernel.BlockRows*kernel.BlockBytes(dim) + row%kernel.BlockRows*4
	high, low, fine := p.High[at:], p.Low[at:], p.Fine[row*dim:][:dim]
	var squares, lostHigh, lostLow, lostFine float64
	for j, v := range z {
		y := (v - centre[j]) * perScale
		exact := y*4096 + zeroCode
		code := int(exact + 0.5)
		high[j>>3<<6|j&3] |= byte(code >> 12 << (j & 4))
		low[j>>3<<6|j&3] |= byte(code >> 8 & 15 << (j & 4))
		fine[j] = byte(code)

		e0, e1, e2 := exact-float64(code&0xf000|0x880), exact-float64(code&0xff00|0x80), exact-float64(code)
		squares, lostHigh, lostLow, lostFine = squares+y*y, lostHigh+e0*e0, lostLow+e1*e1, lostFine+e2*e2
	}
	inUnits := func(squares, unit float64) uint32 {
		return uint32(math.Ceil(math.Sqrt(squares/float64(dim)) / 4096 / unit))
	}
	p.Meta[row] = scale | inUnits(lostHigh, lostHighUnit)<<8 | inUnits(lostLow, lostLowUnit)
	p.Spread.Include(Spread{Y: math.Sqrt(squares), Lost: math.Sqrt(lostFine) / 4096})
}

// roundScaleUp returns the bits of a scale that fits a meta word and is above x, or zero if x is.
func roundScaleUp(x float64) uint32 {
	if x == 0 {
		return 0
	}
	return (math.Float32bits(float32(max(x, smallestScale))) | ^uint32(kernel.ScaleMask)) + 1
}
