package hdf5

import (
	"fmt"
	"io"
	"slices"
)

// maxBandBytes bounds the rows held at once. Chunks that are taller than this allows, such as
// one chunk for each column, are decoded once for every band that crosses them.
const maxBandBytes = 256 << 20

// A bandReader turns chunks into rows, by assembling the chunks that lie side by side.
type bandReader struct {
	d        *Dataset
	maxBytes uint64
	row      uint64 // the first one not yet assembled
	band     []byte
	unread   []byte
	pipeline pipeline
}

func newBandReader(d *Dataset) *bandReader { return &bandReader{d: d, maxBytes: maxBandBytes} }

func (r *bandReader) Read(p []byte) (int, error) {
	if len(r.unread) == 0 {
		if err := r.assemble(); err != nil {
			return 0, err
		}
	}
	n := copy(p, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}

func (r *bandReader) assemble() error {
	d := r.d
	size := uint64(d.Type.Size)
	rowBytes := d.shape[1] * size
	if r.row == d.shape[0] || rowBytes == 0 {
		return io.EOF
	}
	if rowBytes > maxBandBytes {
		return fmt.Errorf("a row of %d bytes is beyond the limit of %d", rowBytes, maxBandBytes)
	}
	tile := d.chunkShape
	if d.layout != chunked { // contiguous data that was never written
		tile = position{1, d.shape[1]}
	}
	skip := r.row % tile[0]
	rows := min(tile[0]-skip, d.shape[0]-r.row, max(1, r.maxBytes/rowBytes))
	r.band = resize(r.band, rows*rowBytes)

	for column := uint64(0); column < d.shape[1]; column += tile[1] {
		overhangs := r.row-skip+tile[0] > d.shape[0] || column+tile[1] > d.shape[1]
		data, err := r.chunk(position{r.row / tile[0], column / tile[1]}, overhangs)
		if err != nil {
			return err
		}
		width := min(tile[1], d.shape[1]-column) * size
		for i := range rows {
			dst := r.band[i*rowBytes+column*size:][:width]
			switch {
			case data != nil:
				copy(dst, data[(skip+i)*tile[1]*size:])
			case d.fill == nil:
				clear(dst)
			default:
				for len(dst) > 0 {
					dst = dst[copy(dst, d.fill):]
				}
			}
		}
	}
	r.row += rows
	r.unread = r.band
	return nil
}

// chunk returns a decoded chunk, valid until the next call, or nil if it was never written.
func (r *bandReader) chunk(at position, overhangs bool) ([]byte, error) {
	d, f := r.d, r.d.file
	found, err := d.findChunk(at)
	if err != nil || found.addr == undefined {
		return nil, err
	}
	if err := f.within(found.addr, found.size); err != nil {
		return nil, err
	}
	if found.size > 2*d.chunkBytes()+1024 {
		return nil, f.damaged(found.addr, "a chunk of %d bytes is stored in %d", d.chunkBytes(), found.size)
	}
	p := &r.pipeline
	p.data = resize(p.data, found.size)
	if err := f.readInto(p.data, found.addr); err != nil {
		return nil, err
	}
	if !overhangs || !d.rawEdges {
		if err := p.undo(d.filters, found.skipped, d.chunkBytes()); err != nil {
			return nil, f.damaged(found.addr, "%v", err)
		}
	}
	if uint64(len(p.data)) != d.chunkBytes() {
		return nil, f.damaged(found.addr, "expected a chunk of %d bytes, found %d", d.chunkBytes(), len(p.data))
	}
	return p.data, nil
}

func resize(buffer []byte, size uint64) []byte { return slices.Grow(buffer[:0], int(size))[:size] }
