package hdf5

import "sort"

// A btree2 is a version 2 B-tree, which keeps records in its inner nodes too.
type btree2 struct {
	file       *File
	recordSize int
	root       nodeRef
	countSize  int   // width of a child's record count
	totalSize  []int // by the child's depth, the width of its subtree's record count
}

type nodeRef struct {
	addr         uint64
	count, depth int
}

type node2 struct {
	tree              *btree2
	depth             int
	records, pointers []byte
}

func (f *File) btree2(addr uint64) (*btree2, error) {
	c, err := f.block(addr, uint64(18+f.offsetSize+f.lengthSize), "BTHD", true)
	if err != nil {
		return nil, err
	}
	c.skip(2)
	nodeSize, recordSize, depth := c.int(4), c.int(2), c.int(2)
	c.skip(2)
	if recordSize == 0 || nodeSize < 10+recordSize || depth > maxDepth {
		return nil, f.damaged(addr, "a B-tree has impossible sizes")
	}
	t := &btree2{file: f, recordSize: recordSize, root: nodeRef{c.address(), c.int(2), depth}, totalSize: []int{0}}

	// The widths of the counts are not stored: they follow from how many records fit at each depth.
	total := uint64((nodeSize - 10) / recordSize)
	t.countSize = encodedSize(total)
	for level := 1; level <= depth; level++ {
		pointer := t.pointerSize(level)
		fit := uint64(max(0, nodeSize-10-pointer) / (recordSize + pointer))
		total = (fit+1)*total + fit
		t.totalSize = append(t.totalSize, encodedSize(total))
	}
	return t, nil
}

func (t *btree2) pointerSize(depth int) int {
	return t.file.offsetSize + t.countSize + t.totalSize[depth-1]
}

func (t *btree2) node(ref nodeRef) (node2, error) {
	magic, size := "BTLF", 6+ref.count*t.recordSize
	if ref.depth > 0 {
		magic, size = "BTIN", size+(ref.count+1)*t.pointerSize(ref.depth)
	}
	c, err := t.file.block(ref.addr, uint64(size), magic, true)
	if err != nil {
		return node2{}, err
	}
	c.skip(2)
	records := c.bytes(ref.count * t.recordSize)
	return node2{t, ref.depth, records, c.rest}, nil
}

func (n node2) record(i int) []byte { return n.records[i*n.tree.recordSize:][:n.tree.recordSize] }

func (n node2) child(i int) nodeRef {
	c := n.tree.file.cursor(n.pointers[i*n.tree.pointerSize(n.depth):])
	return nodeRef{c.address(), c.int(n.tree.countSize), n.depth - 1}
}

// each visits every record under ref.
func (t *btree2) each(ref nodeRef, seen map[uint64]bool, visit func(record []byte) error) error {
	if ref.addr == undefined {
		return nil
	}
	if seen[ref.addr] {
		return t.file.damaged(ref.addr, "a B-tree loops")
	}
	seen[ref.addr] = true
	n, err := t.node(ref)
	for i := 0; err == nil && i < ref.count; i++ {
		err = visit(n.record(i))
	}
	for i := 0; err == nil && ref.depth > 0 && i <= ref.count; i++ {
		err = t.each(n.child(i), seen, visit)
	}
	return err
}

// find returns the record for which order is zero, or nil.
func (t *btree2) find(order func(record []byte) int) ([]byte, error) {
	for ref := t.root; ref.addr != undefined; {
		n, err := t.node(ref)
		if err != nil {
			return nil, err
		}
		i := sort.Search(ref.count, func(i int) bool { return order(n.record(i)) >= 0 })
		if i < ref.count && order(n.record(i)) == 0 {
			return n.record(i), nil
		}
		if ref.depth == 0 {
			break
		}
		ref = n.child(i)
	}
	return nil, nil
}
