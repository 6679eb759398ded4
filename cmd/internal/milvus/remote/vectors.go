package remote

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/milvus-io/milvus-proto/go-api/v2/schemapb"
)

// elementBytes lists the vector types that can be mirrored.
var elementBytes = map[schemapb.DataType]int{
	schemapb.DataType_FloatVector:    4,
	schemapb.DataType_Float16Vector:  2,
	schemapb.DataType_BFloat16Vector: 2,
}

// Decode widens little-endian elements of the field's type to float32, which holds each of them exactly.
// It returns nil unless the data is a whole number of vectors.
func (f Field) Decode(data []byte) []float32 {
	size := elementBytes[f.Type]
	if size*f.Dim == 0 || len(data)%(size*f.Dim) != 0 {
		return nil
	}
	values := make([]float32, len(data)/size)
	for i := range values {
		switch f.Type {
		case schemapb.DataType_Float16Vector:
			values[i] = fromFloat16(binary.LittleEndian.Uint16(data[2*i:]))
		case schemapb.DataType_BFloat16Vector:
			values[i] = math.Float32frombits(uint32(binary.LittleEndian.Uint16(data[2*i:])) << 16)
		default:
			values[i] = math.Float32frombits(binary.LittleEndian.Uint32(data[4*i:]))
		}
	}
	return values
}

// VectorBytes returns the size of one vector on the wire.
func (f Field) VectorBytes() int { return f.Dim * elementBytes[f.Type] }

func fromFloat16(bits uint16) float32 {
	sign, exponent, fraction := uint32(bits>>15)<<31, uint32(bits>>10&0x1f), uint32(bits&0x3ff)
	switch exponent {
	case 0: // zero or subnormal
		return math.Float32frombits(sign | math.Float32bits(float32(fraction)*0x1p-24))
	case 0x1f: // infinity or NaN
		return math.Float32frombits(sign | 0xff<<23 | fraction<<13)
	}
	return math.Float32frombits(sign | (exponent+127-15)<<23 | fraction<<13)
}

// vectors returns the vector of each of n rows, or nil where it is null.
func (f Field) vectors(data *schemapb.FieldData, n int) ([][]float32, error) {
	holder := data.GetVectors()
	flat := holder.GetFloatVector().GetData()
	if f.Type != schemapb.DataType_FloatVector {
		flat = f.Decode(slices.Concat(holder.GetFloat16Vector(), holder.GetBfloat16Vector()))
	}
	valid := validity(data)
	slots, ok := valid.slots(n, len(flat)/max(f.Dim, 1))
	if !ok {
		return nil, fmt.Errorf("got %d values of field %q for %d rows of dimension %d", len(flat), f.Name, n, f.Dim)
	}
	vectors := make([][]float32, n)
	for i := range vectors {
		if valid.has(i) {
			vectors[i] = flat[slots[i]*f.Dim:][:f.Dim:f.Dim]
		}
	}
	return vectors, nil
}
