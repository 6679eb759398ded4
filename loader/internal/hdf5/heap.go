package hdf5

// A fractalHeap holds the links or attributes of an object that has many. Its blocks form a
// table of a fixed width, in which the block size doubles with each row after the second.
type fractalHeap struct {
	file                   *File
	width                  uint64
	startSize, maxDirect   uint64
	offsetSize, lengthSize int // of the fields of an object's id
	root                   uint64
	rootRows               int // 0: the root is a direct block
}

// eachDense visits the objects of a fractal heap through the B-tree that indexes them by name.
// An object's id starts at byte idAt of its record.
func (f *File) eachDense(heapAddr, treeAddr uint64, idAt int, visit func(data []byte) error) error {
	if heapAddr == undefined {
		return nil
	}
	heap, err := f.fractalHeap(heapAddr)
	if err != nil {
		return err
	}
	tree, err := f.btree2(treeAddr)
	if err != nil {
		return err
	}
	var total uint64
	return tree.each(tree.root, map[uint64]bool{}, func(record []byte) error {
		id := f.cursor(record)
		id.skip(idAt)
		if id.int(1)>>4 != 0 {
			return nil // kept outside the blocks: thousands of bytes, so no name or short text
		}
		data, err := heap.object(id.uint(heap.offsetSize), id.uint(heap.lengthSize))
		if err != nil {
			return err
		}
		if total += uint64(len(data)); total > f.size {
			return f.damaged(heapAddr, "the objects of a heap overlap")
		}
		return visit(data)
	})
}

func (f *File) fractalHeap(addr uint64) (*fractalHeap, error) {
	c, err := f.block(addr, 9, "FRHP", false)
	if err != nil {
		return nil, err
	}
	if c.skip(3); c.int(2) != 0 {
		return nil, unsupported("compressed groups")
	}
	if c, err = f.block(addr, uint64(22+12*f.lengthSize+3*f.offsetSize), "FRHP", true); err != nil {
		return nil, err
	}
	c.skip(6)
	maxObject := c.uint(4)
	c.skip(10*f.lengthSize + 2*f.offsetSize)
	h := &fractalHeap{file: f, width: c.uint(2), startSize: c.length(), maxDirect: c.length()}
	h.offsetSize = (c.int(2) + 7) / 8
	h.lengthSize = min((log2(h.maxDirect)+7)/8, encodedSize(maxObject))
	c.skip(2)
	h.root, h.rootRows = c.address(), c.int(2)
	if h.width == 0 || h.startSize == 0 || h.rootRows > 64 {
		return nil, f.damaged(addr, "a heap has impossible sizes")
	}
	return h, nil
}

func (h *fractalHeap) object(offset, length uint64) ([]byte, error) {
	f := h.file
	addr, rows := h.root, h.rootRows
	for rows > 0 {
		row, size := 0, h.startSize
		for ; row < rows && offset >= product(size, h.width); row++ {
			offset -= size * h.width
			if row > 0 {
				size = product(size, 2)
			}
		}
		prefix := 1 + f.offsetSize + h.offsetSize
		c, err := f.block(addr, uint64(4+prefix+rows*int(h.width)*f.offsetSize), "FHIB", true)
		if err != nil {
			return nil, err
		}
		c.skip(prefix + (row*int(h.width)+int(offset/size))*f.offsetSize)
		child := c.address()
		if c.short {
			return nil, f.damaged(addr, "an object lies outside its heap")
		}
		addr, offset, rows = child, offset%size, 0
		if size > h.maxDirect {
			rows = row - log2(h.width)
		}
	}
	return f.read(addr+offset, length)
}

// globalObject returns one object of a global heap collection, where strings of variable length
// lie. Neighbouring strings share a collection, so the last one is kept.
func (f *File) globalObject(addr uint64, index int) (data []byte, err error) {
	if f.collection == nil || f.collectionAddr != addr {
		f.collectionAddr = addr
		if f.collection, err = f.readCollection(addr); err != nil {
			return nil, err
		}
	}
	data, ok := f.collection[index]
	if !ok {
		return nil, f.damaged(addr, "a string is missing from its heap")
	}
	return data, nil
}

func (f *File) readCollection(addr uint64) (map[int][]byte, error) {
	header := pad8(8 + f.lengthSize)
	c, err := f.block(addr, uint64(header), "GCOL", false)
	if err != nil {
		return nil, err
	}
	c.skip(4)
	if c, err = f.block(addr, c.length(), "", false); err != nil {
		return nil, err
	}
	objects := map[int][]byte{}
	for c.skip(header); len(c.rest) >= header; {
		id := c.int(2)
		c.skip(6)
		size := int(c.length())
		c.skip(header - 8 - f.lengthSize)
		data := c.bytes(size)
		if id == 0 || c.short {
			break
		}
		objects[id] = data
		c.skip(pad8(size) - size)
	}
	return objects, nil
}
