package hdf5

import "sort"

// A treeNode is a node of a version 1 B-tree: keys and children in turn, and a last key.
type treeNode struct {
	file         *File
	level, count int
	keySize      int
	entries      []byte
}

func (f *File) treeNode(addr uint64, keySize int) (treeNode, error) {
	c, err := f.block(addr, 8, "TREE", false)
	if err != nil {
		return treeNode{}, err
	}
	c.skip(1)
	node := treeNode{file: f, level: c.int(1), count: c.int(2), keySize: keySize}
	c, err = f.block(addr+uint64(8+2*f.offsetSize), uint64(node.count*(keySize+f.offsetSize)), "", false)
	if err != nil {
		return treeNode{}, err
	}
	node.entries = c.rest
	return node, nil
}

func (n treeNode) key(i int) *cursor {
	return n.file.cursor(n.entries[i*(n.keySize+n.file.offsetSize):])
}

func (n treeNode) child(i int) uint64 {
	c := n.key(i)
	c.skip(n.keySize)
	return c.address()
}

// eachTreeLeaf visits the symbol nodes under a group's B-tree.
func (f *File) eachTreeLeaf(addr uint64, seen map[uint64]bool, depth int, visit func(addr uint64) error) error {
	node, err := f.treeNode(addr, f.lengthSize)
	for i := 0; err == nil && i < node.count; i++ {
		child := node.child(i)
		if seen[child] || depth > maxDepth {
			return f.damaged(addr, "a B-tree loops")
		}
		seen[child] = true
		if node.level == 0 {
			err = visit(child)
		} else {
			err = f.eachTreeLeaf(child, seen, depth+1, visit)
		}
	}
	return err
}

// findInTree looks up a chunk in a version 1 B-tree, whose keys give each chunk's first element.
func (d *Dataset) findInTree(at position) (chunk, error) {
	want := position{at[0] * d.chunkShape[0], at[1] * d.chunkShape[1]}
	addr := d.addr
	for range maxDepth {
		node, err := d.file.treeNode(addr, 8+8*(len(d.Shape)+1))
		if err != nil {
			return chunk{}, err
		}
		order := func(i int) int {
			c := node.key(i)
			c.skip(8)
			return d.comparePosition(c, want)
		}
		i := sort.Search(node.count, func(i int) bool { return order(i) > 0 }) - 1
		if i < 0 || node.level == 0 && order(i) != 0 {
			return noChunk, nil
		}
		if addr = node.child(i); node.level == 0 {
			key := node.key(i)
			return chunk{addr: addr, size: key.uint(4), skipped: key.uint(4)}, nil
		}
	}
	return chunk{}, d.file.damaged(addr, "a B-tree loops")
}
