package input

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

const (
	maxCompressionLayers = 3

	// MaxZstdWindow is what the zstd tool itself accepts unless told otherwise.
	MaxZstdWindow = 1 << 27
)

// Decompress replaces the content with what its layers of gzip and zstd hold. It leaves alone what
// isRaw recognises: a big-ann file starts with its row count, which can spell any magic number.
func (in *File) Decompress(isRaw func(head []byte, size int64) bool) error {
	for layer := 0; ; layer++ {
		head, err := in.Head()
		if err != nil {
			return err
		}
		isGzip := bytes.HasPrefix(head, []byte("\x1f\x8b\x08"))
		isZstd := bytes.HasPrefix(head, []byte("\x28\xb5\x2f\xfd")) ||
			bytes.HasPrefix(head, []byte("\x50\x2a\x4d\x18"))
		if !isGzip && !isZstd || isRaw(head, in.Size) {
			return nil
		}
		if layer == maxCompressionLayers {
			return fmt.Errorf("it is compressed more than %d times over", maxCompressionLayers)
		}
		packed := &countingReader{r: in.R}
		unpacked := &decompressor{packed: packed, name: "zstd"}
		if isGzip {
			unpacked.name = "gzip"
			unpacked.r, err = gzip.NewReader(packed)
		} else {
			var decoder *zstd.Decoder
			decoder, err = zstd.NewReader(packed, zstd.WithDecoderConcurrency(1),
				zstd.WithDecoderMaxWindow(MaxZstdWindow))
			if err == nil {
				unpacked.r = decoder
				in.closers = append(in.closers, decoder.IOReadCloser().Close)
			}
		}
		if err != nil {
			return unpacked.explain(err)
		}
		in.At, in.Size = nil, -1
		in.buffer(unpacked)
	}
}

type countingReader struct {
	r io.Reader
	n int64
}

func (c *countingReader) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	c.n += int64(n)
	return n, err
}

// A decompressor words the errors of a compressed stream, and repeats the first, so that no
// buffer above it can mistake a broken stream for a short one.
type decompressor struct {
	r      io.Reader
	packed *countingReader
	name   string
	err    error
}

func (d *decompressor) Read(p []byte) (n int, err error) {
	if d.err == nil {
		if n, d.err = d.r.Read(p); d.err != nil && !errors.Is(d.err, io.EOF) {
			d.err = d.explain(d.err)
		}
	}
	return n, d.err
}

func (d *decompressor) explain(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		return fmt.Errorf("cut short: expected more %s data after the %d bytes found", d.name, d.packed.n)
	}
	return fmt.Errorf("cannot decompress the %s data before byte %d: %w", d.name, d.packed.n, err)
}
