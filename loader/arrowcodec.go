package loader

import (
	"bytes"
	"errors"
	"io"

	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
)

// codecs holds the decompressors that all the columns of a file share.
type codecs struct {
	lz4  *lz4.Reader
	zstd *zstd.Decoder
}

// unpack decompresses a buffer that should come to size bytes. A small one is decoded at once,
// so that a table of a thousand columns does not keep a thousand decompressors.
func (c *codecs) unpack(codec int64, packed io.Reader, size int64) (io.Reader, error) {
	small := size <= 1<<20
	if !small {
		c = &codecs{}
	}
	var r io.Reader
	var err error
	switch codec {
	case 0:
		if c.lz4 == nil {
			c.lz4 = lz4.NewReader(nil)
		}
		c.lz4.Reset(packed)
		r = c.lz4
	case 1:
		if c.zstd == nil { // without concurrency it starts no goroutine, and needs no closing
			c.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxZstdWindow))
		}
		if r = c.zstd; err == nil {
			err = c.zstd.Reset(packed)
		}
	default:
		err = errors.New("its compression is neither lz4 nor zstd")
	}
	if !small || err != nil {
		return r, err
	}
	data := make([]byte, size)
	_, err = io.ReadFull(r, data)
	return bytes.NewReader(data), err
}
