package hdf5

// pages are the entries of a large array block, split into runs that each have a checksum.
type pages struct {
	addr             uint64
	entries, perPage uint64
	entrySize        int
	written          []byte // a bit for each page, highest bit first
	firstBit         uint64
}

func (d *Dataset) findInPages(p pages, i uint64) (chunk, error) {
	page := i / p.perPage
	if bit := p.firstBit + page; bit/8 >= uint64(len(p.written)) || p.written[bit/8]&(0x80>>(bit%8)) == 0 {
		return noChunk, nil
	}
	size := uint64(p.entrySize)
	c, err := d.file.block(p.addr+page*(p.perPage*size+4), min(p.perPage, p.entries-page*p.perPage)*size, "", true)
	if err != nil {
		return chunk{}, err
	}
	return d.entry(c, i%p.perPage, p.entrySize)
}

func (d *Dataset) findInFixedArray(i uint64) (chunk, error) {
	f := d.file
	c, err := f.block(d.addr, uint64(8+f.lengthSize+f.offsetSize), "FAHD", true)
	if err != nil {
		return chunk{}, err
	}
	c.skip(2)
	entrySize, pageBits, entries, addr := c.int(1), c.int(1), c.length(), c.address()
	if pageBits > 32 || i >= entries {
		return chunk{}, f.damaged(d.addr, "the chunk index is malformed")
	}
	if addr == undefined {
		return noChunk, nil
	}
	perPage := uint64(1) << pageBits
	size := entries * uint64(entrySize)
	if entries > perPage {
		size = ceilDiv(ceilDiv(entries, perPage), 8)
	}
	size += uint64(6 + f.offsetSize)
	if c, err = f.block(addr, size, "FADB", true); err != nil {
		return chunk{}, err
	}
	c.skip(2 + f.offsetSize)
	if entries > perPage {
		return d.findInPages(pages{addr + size + 4, entries, perPage, entrySize, c.rest, 0}, i)
	}
	return d.entry(c, i, entrySize)
}

// findInExtensibleArray looks in the index block, which holds the first few entries, and then in
// groups of data blocks that double in size: group g has 2^(g/2) blocks of 2^((g+1)/2) minEntries
// entries. The index block points at the blocks of the first groups, and at a super block for
// each later one.
func (d *Dataset) findInExtensibleArray(i uint64) (chunk, error) {
	f := d.file
	c, err := f.block(d.addr, uint64(12+6*f.lengthSize+f.offsetSize), "EAHD", true)
	if err != nil {
		return chunk{}, err
	}
	c.skip(2)
	entrySize, maxBits, inline, minEntries, minBlocks, pageBits := c.int(1), c.int(1), c.int(1), c.uint(1), c.int(1), c.int(1)
	c.skip(6 * f.lengthSize)
	addr := c.address()
	groups, nearGroups, nearBlocks := 1+maxBits-log2(minEntries), 2*log2(uint64(minBlocks)), 2*(minBlocks-1)
	if minEntries == 0 || minBlocks == 0 || pageBits > 32 || groups < nearGroups || i>>48 != 0 {
		return chunk{}, f.damaged(d.addr, "the chunk index is malformed")
	}
	if addr == undefined {
		return noChunk, nil
	}
	size := 6 + f.offsetSize + inline*entrySize + (nearBlocks+groups-nearGroups)*f.offsetSize
	if c, err = f.block(addr, uint64(size), "EAIB", true); err != nil {
		return chunk{}, err
	}
	c.skip(2 + f.offsetSize)
	if i < uint64(inline) {
		return d.entry(c, i, entrySize)
	}
	c.skip(inline * entrySize)
	i -= uint64(inline)

	group := log2(i/minEntries + 1)
	i -= (1<<group - 1) * minEntries
	p := pages{entries: minEntries << ((group + 1) / 2), perPage: 1 << pageBits, entrySize: entrySize}
	block, pageCount := int(i/p.entries), 0
	if p.entries > p.perPage {
		pageCount = int(p.entries / p.perPage)
	}
	prefix := 6 + f.offsetSize + (maxBits+7)/8 // of super blocks and data blocks

	if group < nearGroups {
		for g := range group {
			block += 1 << (g / 2)
		}
	} else {
		c.skip((nearBlocks + group - nearGroups) * f.offsetSize)
		if addr = c.address(); addr == undefined {
			return noChunk, nil
		}
		blocks := 1 << (group / 2)
		bitmap := blocks * ((pageCount + 7) / 8)
		if c, err = f.block(addr, uint64(prefix+bitmap+blocks*f.offsetSize), "EASB", true); err != nil {
			return chunk{}, err
		}
		c.skip(prefix - 4)
		p.written, p.firstBit = c.bytes(bitmap), uint64(block*pageCount)
	}
	c.skip(block * f.offsetSize)
	if addr = c.address(); addr == undefined {
		return noChunk, nil
	}
	if pageCount > 0 {
		p.addr = addr + uint64(prefix) + 4
		return d.findInPages(p, i%p.entries)
	}
	if c, err = f.block(addr, uint64(prefix)+p.entries*uint64(entrySize), "EADB", true); err != nil {
		return chunk{}, err
	}
	c.skip(prefix - 4)
	return d.entry(c, i%p.entries, entrySize)
}
