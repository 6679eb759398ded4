package export

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/rankseek/rankseek/loader"
)

// A binaryWriter writes rows one after another, little-endian.
type binaryWriter struct {
	w       io.Writer
	lengths bool // each row follows its length, as in fvecs
	wide    bool // float64
	buffer  []byte
}

func newNpy(w io.Writer, shape Shape) (Writer, error) {
	descr := "<f4"
	if shape.Float64 {
		descr = "<f8"
	}
	const start, size = "\x93NUMPY\x01\x00", 128 // the values start at a multiple of 64
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%d, %d), }",
		descr, shape.Rows, shape.Dim)
	head := binary.LittleEndian.AppendUint16([]byte(start), uint16(size-len(start)-2))
	head = append(head, header+strings.Repeat(" ", size-1-len(head)-len(header))+"\n"...)
	_, err := w.Write(head)
	return &binaryWriter{w: w, wide: shape.Float64}, err
}

func (b *binaryWriter) Write(row loader.Row) error {
	b.buffer = b.buffer[:0]
	if b.lengths {
		b.buffer = binary.LittleEndian.AppendUint32(b.buffer, uint32(len(row.Values)))
	}
	for _, value := range row.Values {
		switch {
		case b.wide:
			b.buffer = binary.LittleEndian.AppendUint64(b.buffer, math.Float64bits(value))
		case float64(float32(value)) != value:
			return fmt.Errorf("fvecs holds float32, which would round %v; write Parquet, Arrow, "+
				"npy or CSV instead", value)
		default:
			b.buffer = binary.LittleEndian.AppendUint32(b.buffer, math.Float32bits(float32(value)))
		}
	}
	_, err := b.w.Write(b.buffer)
	return err
}

func (b *binaryWriter) Finish() error { return nil }
