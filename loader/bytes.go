package loader

import (
	"fmt"
	"math"

	"github.com/rankseek/rankseek/loader/internal/dtype"
	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/say"
)

// byteRows puts together the values of rows that a format delivers as bytes, one number for each.
// Doing it here serves every format: a binary cell, base64, a list or a matrix of uint8.
type byteRows struct {
	input.Source
	element dtype.Type
	width   int // bytes that each number stands for: 2 where bfloat16 was saved as uint16
	numbers []float64
	raw     []byte
}

// fromBytes applies Options.Bytes to a source, whose rows must be vectors and not a table's columns.
func (p *part) fromBytes(s input.Source, vectors bool) (input.Source, error) {
	info, option := &p.file.Info, say.Bytes.To(p.opt.Bytes)
	if info.Floats || !vectors {
		return nil, fmt.Errorf("its values are numbers already, not bytes; leave out %s", option)
	}
	b := &byteRows{Source: s, element: dtype.Named[p.opt.Bytes], width: 1, numbers: make([]float64, info.Dim)}
	if info.Bits == 16 && b.element.Size == 2 {
		b.width = 2
	}
	b.raw = make([]byte, info.Dim*b.width)
	if len(b.raw)%b.element.Size != 0 {
		return nil, fmt.Errorf("its vectors have %d bytes, which is no whole number of values for %s",
			len(b.raw), option)
	}
	info.Dim = len(b.raw) / b.element.Size
	return b, nil
}

func (b *byteRows) Next(row *input.Row) error {
	values := row.Values
	row.Values = b.numbers
	err := b.Source.Next(row)
	if row.Values = values; err != nil {
		for i := range values {
			values[i] = math.NaN() // for a row that is to be filled
		}
		return err
	}
	limit := float64(int(1) << (8 * b.width))
	for i, number := range b.numbers {
		if number != math.Trunc(number) || number < -limit/2 || number >= limit { // signed or not
			return fmt.Errorf("value %d is %v, which is not a byte; %v is only for bytes", i+1, number, say.Bytes)
		}
		if b.raw[i*b.width] = byte(int(number)); b.width == 2 {
			b.raw[2*i+1] = byte(int(number) >> 8)
		}
	}
	b.element.Decode(values, b.raw)
	return nil
}
