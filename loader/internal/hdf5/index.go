package hdf5

import "cmp"

// Types of chunk index. Layouts before version 4 know only the first.
const (
	indexTree = iota
	indexSingle
	indexImplicit
	indexFixedArray
	indexExtensibleArray
	indexTree2
)

// A chunk is where one tile of a data set is stored.
type chunk struct {
	addr, size uint64
	skipped    uint64 // bit i is set if filter i was not applied
}

var noChunk = chunk{addr: undefined}

func (d *Dataset) parseChunkIndex(c *cursor) error {
	flags, rank := c.int(1), c.int(1)
	d.parseChunkShape(c, rank, c.int(1))
	d.rawEdges = flags&1 != 0
	switch d.index = c.int(1); d.index {
	case indexSingle:
		d.single.size = d.chunkBytes()
		if flags&2 != 0 {
			d.single.size, d.single.skipped = c.length(), c.uint(4)
		}
	case indexImplicit:
	case indexFixedArray: // the parameters skipped here are repeated in the index's own header
		c.skip(1)
	case indexExtensibleArray:
		c.skip(5)
	case indexTree2:
		c.skip(6)
	default:
		return unsupported("chunk index type %d", d.index)
	}
	d.addr = c.address()
	d.single.addr = d.addr
	return nil
}

// findChunk looks up a chunk by its place in the grid of chunks. One that was never written is noChunk.
func (d *Dataset) findChunk(at position) (chunk, error) {
	if d.addr == undefined {
		return noChunk, nil
	}
	// Arrays number the chunks of the largest extent, with an unlimited dimension slowest.
	number := at[0]*ceilDiv(d.limit[1], d.chunkShape[1]) + at[1]
	if d.limit[1] == undefined {
		number = at[1]*ceilDiv(d.limit[0], d.chunkShape[0]) + at[0]
	}
	switch d.index {
	case indexSingle:
		return d.single, nil
	case indexImplicit:
		return chunk{addr: d.addr + number*d.chunkBytes(), size: d.chunkBytes()}, nil
	case indexFixedArray:
		return d.findInFixedArray(number)
	case indexExtensibleArray:
		return d.findInExtensibleArray(number)
	case indexTree2:
		return d.findInTree2(at)
	}
	return d.findInTree(at)
}

// comparePosition orders the position stored at c against want.
func (d *Dataset) comparePosition(c *cursor, want position) int {
	for i := range d.Shape {
		if order := cmp.Compare(c.uint(8), want[i]); order != 0 {
			return order
		}
	}
	return 0
}

// entry decodes the i-th of the index entries at c. Only filtered chunks store their size.
func (d *Dataset) entry(c *cursor, i uint64, entrySize int) (chunk, error) {
	c.skip(int(i) * entrySize)
	found := chunk{addr: c.address(), size: d.chunkBytes()}
	if entrySize > d.file.offsetSize {
		found.size, found.skipped = c.uint(entrySize-d.file.offsetSize-4), c.uint(4)
	}
	if c.short {
		return chunk{}, d.file.damaged(d.addr, "the chunk index is malformed")
	}
	return found, nil
}

func (d *Dataset) findInTree2(at position) (chunk, error) {
	tree, err := d.file.btree2(d.addr)
	if err != nil {
		return chunk{}, err
	}
	entrySize := tree.recordSize - 8*len(d.Shape)
	record, err := tree.find(func(record []byte) int {
		c := d.file.cursor(record)
		c.skip(entrySize)
		return d.comparePosition(c, at)
	})
	if record == nil {
		return noChunk, err
	}
	return d.entry(d.file.cursor(record), 0, entrySize)
}
