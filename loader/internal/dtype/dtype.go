// Package dtype decodes the numbers of binary arrays.
package dtype

import (
	"encoding/binary"
	"math"
	"slices"
)

// A Type is that of the values in a binary array.
type Type struct {
	// Kind is numpy's letter: 'f', 'i', 'u' or 'b' (boolean); 'S' and 'U' for text of bytes and of
	// code points; 'V' for bytes of no stated meaning. 'B' is bfloat16, for which numpy has none.
	Kind      byte
	Size      int
	BigEndian bool
}

// Named gives the types that raw bytes can be said to hold. All are little-endian.
var Named = map[string]Type{
	"float16": {Kind: 'f', Size: 2}, "bfloat16": {Kind: 'B', Size: 2},
	"float32": {Kind: 'f', Size: 4}, "float64": {Kind: 'f', Size: 8},
	"int8": {Kind: 'i', Size: 1}, "uint8": {Kind: 'u', Size: 1},
}

// IsText reports whether the values are strings.
func (e Type) IsText() bool { return e.Kind == 'S' || e.Kind == 'U' }

// IsInteger reports whether the values are integers.
func (e Type) IsInteger() bool { return e.Kind == 'i' || e.Kind == 'u' }

// Decode converts len(dst) values. It may reorder the bytes of src.
func (e Type) Decode(dst []float64, src []byte) {
	src = src[:len(dst)*e.Size]
	if e.BigEndian {
		for value := range slices.Chunk(src, e.Size) {
			slices.Reverse(value)
		}
	}
	switch {
	case e.Kind == 'f' && e.Size == 4:
		for i := range dst {
			dst[i] = float64(math.Float32frombits(binary.LittleEndian.Uint32(src[4*i : 4*i+4])))
		}
	case e.Kind == 'f' && e.Size == 8:
		for i := range dst {
			dst[i] = math.Float64frombits(binary.LittleEndian.Uint64(src[8*i : 8*i+8]))
		}
	case e.Kind == 'f':
		for i := range dst {
			dst[i] = Half(binary.LittleEndian.Uint16(src[2*i:]))
		}
	case e.Kind == 'B': // the upper half of a float32
		for i := range dst {
			dst[i] = float64(math.Float32frombits(uint32(binary.LittleEndian.Uint16(src[2*i:])) << 16))
		}
	case e.Kind == 'i':
		for i := range dst {
			dst[i] = float64(SignExtend(LittleEndian(src[i*e.Size:][:e.Size]), e.Size))
		}
	case e.Size == 1:
		for i, value := range src {
			dst[i] = float64(value)
		}
	default:
		for i := range dst {
			dst[i] = float64(LittleEndian(src[i*e.Size:][:e.Size]))
		}
	}
}

// Integer converts one value of an integer type, keeping all its bits: an unsigned one beyond int64
// comes out negative. It may reorder the bytes of src.
func (e Type) Integer(src []byte) int64 {
	if e.BigEndian {
		slices.Reverse(src)
	}
	if e.Kind == 'i' {
		return SignExtend(LittleEndian(src), e.Size)
	}
	return int64(LittleEndian(src))
}

// ExactBelow is the bound below which a float type holds every integer, and 0 for other types.
func (e Type) ExactBelow() float64 {
	if e.Kind != 'f' {
		return 0
	}
	return map[int]float64{2: 1 << 11, 4: 1 << 24, 8: 1 << 53}[e.Size]
}

// LittleEndian reads an unsigned integer of up to 8 bytes.
func LittleEndian(src []byte) (value uint64) {
	for i, b := range src {
		value |= uint64(b) << (8 * i)
	}
	return value
}

// SignExtend reads the low size bytes of value as a signed integer.
func SignExtend(value uint64, size int) int64 { return int64(value<<(64-8*size)) >> (64 - 8*size) }

// Half widens an IEEE 754 binary16, subnormals included.
func Half(half uint16) float64 {
	sign, magnitude := uint64(half>>15)<<63, uint64(half&0x7fff)
	switch magnitude >> 10 {
	case 0:
		return math.Float64frombits(sign | math.Float64bits(float64(magnitude)*0x1p-24))
	case 31:
		return math.Float64frombits(sign | 0x7ff<<52 | magnitude<<42)
	}
	return math.Float64frombits(sign | (magnitude<<42 + (1023-15)<<52))
}
