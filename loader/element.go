package loader

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
)

// An element is the type of the values in a binary array. Its kind is numpy's letter.
type element struct {
	kind      byte // 'f', 'i', 'u' or 'b' (boolean); 'S' and 'U' are text of bytes and of code points
	size      int
	bigEndian bool
}

func (e element) isText() bool    { return e.kind == 'S' || e.kind == 'U' }
func (e element) isInteger() bool { return e.kind == 'i' || e.kind == 'u' }

// decode converts len(dst) values. It may reorder the bytes of src.
func (e element) decode(dst []float64, src []byte) {
	src = src[:len(dst)*e.size]
	if e.bigEndian {
		for value := range slices.Chunk(src, e.size) {
			slices.Reverse(value)
		}
	}
	switch {
	case e.kind == 'f' && e.size == 4:
		for i := range dst {
			dst[i] = float64(math.Float32frombits(binary.LittleEndian.Uint32(src[4*i : 4*i+4])))
		}
	case e.kind == 'f' && e.size == 8:
		for i := range dst {
			dst[i] = math.Float64frombits(binary.LittleEndian.Uint64(src[8*i : 8*i+8]))
		}
	case e.kind == 'f':
		for i := range dst {
			dst[i] = halfToFloat(binary.LittleEndian.Uint16(src[2*i:]))
		}
	case e.kind == 'i':
		for i := range dst {
			dst[i] = float64(signExtend(littleEndian(src[i*e.size:][:e.size]), e.size))
		}
	case e.size == 1:
		for i, value := range src {
			dst[i] = float64(value)
		}
	default:
		for i := range dst {
			dst[i] = float64(littleEndian(src[i*e.size:][:e.size]))
		}
	}
}

// integer converts one value of an integer type, without loss. It may reorder the bytes of src.
func (e element) integer(src []byte) (int64, error) {
	if e.bigEndian {
		slices.Reverse(src)
	}
	if e.kind == 'i' {
		return signExtend(littleEndian(src), e.size), nil
	}
	return signedID(littleEndian(src))
}

func signedID(id uint64) (int64, error) {
	if id > math.MaxInt64 {
		return 0, fmt.Errorf("the id %d is beyond int64; --id-type string keeps it", id)
	}
	return int64(id), nil
}

func littleEndian(src []byte) (value uint64) {
	for i, b := range src {
		value |= uint64(b) << (8 * i)
	}
	return value
}

func signExtend(value uint64, size int) int64 { return int64(value<<(64-8*size)) >> (64 - 8*size) }

// halfToFloat widens an IEEE 754 binary16, subnormals included.
func halfToFloat(half uint16) float64 {
	sign, magnitude := uint64(half>>15)<<63, uint64(half&0x7fff)
	switch magnitude >> 10 {
	case 0:
		return math.Float64frombits(sign | math.Float64bits(float64(magnitude)*0x1p-24))
	case 31:
		return math.Float64frombits(sign | 0x7ff<<52 | magnitude<<42)
	}
	return math.Float64frombits(sign | (magnitude<<42 + (1023-15)<<52))
}
